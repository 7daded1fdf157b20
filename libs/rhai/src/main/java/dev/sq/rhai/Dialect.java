package dev.sq.rhai;

/** Which Rhai an engine speaks. */
public enum Dialect {
    /** Rhai 1.x. */
    CURRENT,
    /**
     * As in Rhai's releases of 2020: {@code f!()} and closures get copies of variables, and {@code export} takes a list, in
     * which sub-modules may be renamed.
     */
    CLASSIC
}
