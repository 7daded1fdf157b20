package dev.sq.rhai.internal;

/** The text of a script, and the name that errors give it. */
public record Source(String name, String text) {
    /** Drops a byte-order mark and makes line ends uniform, so that a script means the same however it was saved. */
    public Source {
        text = (text.startsWith("\uFEFF") ? text.substring(1) : text)
                .replace("\r\n", "\n")
                .replace('\r', '\n');
    }

    /** A line without its end, counting from 1. */
    public String line(int number) {
        return text.lines().skip(number - 1L).findFirst().orElse("");
    }
}
