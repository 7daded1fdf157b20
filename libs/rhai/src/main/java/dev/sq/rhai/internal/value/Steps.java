package dev.sq.rhai.internal.value;

/** Something that only a {@code for} loop can use, such as a stepped range or the bits of a number. */
public record Steps(Iterable<Object> values) {}
