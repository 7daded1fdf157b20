package dev.sq.internal.access;

/** A call is turned away before it has any effect. The message never holds a token. */
public final class Denied extends RuntimeException {
    public enum Reason {
        /** The token is missing, unknown, revoked or expired. */
        UNAUTHENTICATED,
        FORBIDDEN,
        TOO_FAST,
        OVER_QUOTA,
        /** The tokens cannot be read just now. */
        UNAVAILABLE
    }

    private final Reason reason;

    public Denied(Reason reason, String message) {
        super(message, null, false, false);
        this.reason = reason;
    }

    public Reason reason() {
        return reason;
    }
}
