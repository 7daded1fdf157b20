package dev.sq.internal.pipeline;

/** One message cannot be processed, for a reason that trying again would not change. */
public final class Rejected extends Exception {
    Rejected(String reason) {
        super(reason, null, false, false);
    }

    static Rejected tooMuchOutput(long maxBytes) {
        return new Rejected("one message gave more than " + maxBytes + " bytes");
    }

    public String reason() {
        return String.valueOf(getMessage());
    }
}
