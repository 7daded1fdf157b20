package dev.sq.internal.lake.catalog;

import org.jspecify.annotations.Nullable;

/** The lake cannot do what was asked. The message is for the user. */
public final class LakeException extends RuntimeException {
    /** Whose fault it is. */
    public enum Reason {
        INVALID,
        NOT_FOUND,
        /** This process cannot do it now; another may, or this one later. */
        UNAVAILABLE
    }

    private final Reason reason;

    private LakeException(Reason reason, String message, @Nullable Throwable cause) {
        super(message, cause);
        this.reason = reason;
    }

    public static LakeException invalid(String message) {
        return new LakeException(Reason.INVALID, message, null);
    }

    public static LakeException notFound(String message) {
        return new LakeException(Reason.NOT_FOUND, message, null);
    }

    public static LakeException unavailable(String message) {
        return unavailable(message, null);
    }

    public static LakeException unavailable(String message, @Nullable Throwable cause) {
        return new LakeException(Reason.UNAVAILABLE, message, cause);
    }

    public Reason reason() {
        return reason;
    }
}
