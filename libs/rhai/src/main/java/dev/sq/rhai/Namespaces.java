package dev.sq.rhai;

/** What the functions of a module that is made from a script can reach. */
public enum Namespaces {
    /** The module's own functions, imports and constants, and then the calling script's functions. */
    MERGED,
    /** Only the calling script's functions, so not each other. */
    INDEPENDENT
}
