package dev.sq.rhai.internal.value;

/** The value {@code ()}. */
public enum Unit {
    UNIT
}
