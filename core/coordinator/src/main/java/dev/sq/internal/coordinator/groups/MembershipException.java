package dev.sq.internal.coordinator.groups;

/** A classic group refuses a call because of who makes it, or when. */
public final class MembershipException extends Exception {
    /** What the caller must put right. */
    public enum Reason {
        UNKNOWN_MEMBER,
        WRONG_GENERATION,
        REBALANCING,
        INSTANCE_REPLACED,
        NO_COMMON_PROTOCOL,
        BAD_SESSION_TIMEOUT
    }

    private final Reason reason;

    MembershipException(Reason reason) {
        super(reason.name(), null, false, false);
        this.reason = reason;
    }

    public Reason reason() {
        return reason;
    }
}
