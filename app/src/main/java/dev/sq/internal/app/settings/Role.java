package dev.sq.internal.app.settings;

/** What a process does. */
public enum Role {
    BROKER,
    PIPELINE
}
