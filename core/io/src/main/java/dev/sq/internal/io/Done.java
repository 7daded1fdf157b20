package dev.sq.internal.io;

/** The result of work that has no other. */
public enum Done {
    DONE
}
