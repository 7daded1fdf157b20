package dev.sq.internal.schema.load;

/** The bounds that keep memory flat, whatever the input. */
final class Limits {
    static final int CELL_CHARACTERS = 1024 * 1024;
    static final int ROW_CHARACTERS = 4 * 1024 * 1024;
    static final int COLUMNS = 2_000;
    static final int NAME_CHARACTERS = 1_000;
    static final int NESTING = 64;

    /** Of a number or a date. */
    static final int SPELLING_CHARACTERS = 100;

    /** The header lies within this many lines, and this many characters. */
    static final int HEADER_LINES = 100;

    static final int HEADER_CHARACTERS = 256 * 1024;

    private Limits() {}
}
