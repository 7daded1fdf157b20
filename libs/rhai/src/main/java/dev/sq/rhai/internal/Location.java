package dev.sq.rhai.internal;

/** A place in a script. Lines and columns count from 1, and a column is a code point. */
public record Location(Source source, int line, int column) {}
