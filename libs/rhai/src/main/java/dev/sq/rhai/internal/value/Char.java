package dev.sq.rhai.internal.value;

/** One Unicode code point. */
public record Char(int codePoint) {
    @Override
    public String toString() {
        return Character.toString(codePoint);
    }
}
