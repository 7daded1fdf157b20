package dev.sq.internal.pipeline;

/** One message cannot be processed, for a reason that trying again would not change. */
public final class Rejected extends Exception {
    Rejected(String reason) {
        super(reason, null, false, false);
    }

    public String reason() {
        return String.valueOf(getMessage());
    }
}
