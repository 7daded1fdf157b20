package dev.sq.internal.app.settings;

/** What a process does. */
public enum Role {
    BROKER,
    PIPELINE,
    /** Writes the lake, and answers queries too. */
    LAKE,
    /** Only answers queries. */
    QUERY
}
