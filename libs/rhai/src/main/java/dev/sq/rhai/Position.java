package dev.sq.rhai;

import dev.sq.rhai.internal.Location;

/**
 * A place in a script. Lines and columns count from 1, and a column is a code point.
 *
 * @param source the name under which the script was compiled
 * @param text the whole line
 */
public record Position(String source, int line, int column, String text) {
    static Position of(Location location) {
        return new Position(
                location.source().name(),
                location.line(),
                location.column(),
                location.source().line(location.line()));
    }

    @Override
    public String toString() {
        return source + ":" + line + ":" + column;
    }
}
