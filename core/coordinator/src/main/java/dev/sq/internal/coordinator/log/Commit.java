package dev.sq.internal.coordinator.log;

/** The next offset that a group will read, and the text that its client keeps with it. */
public record Commit(long offset, String note) {
    public static final Commit NONE = new Commit(-1, "");
}
