package dev.sq.internal.schema.load;

import java.io.IOException;

/** The input is wrong or ambiguous. The message says where, and what to do. */
public final class LoadException extends IOException {
    private static final int SHOWN_CHARACTERS = 60;

    LoadException(String message) {
        super(message);
    }

    LoadException(long line, String problem) {
        this("line " + line + ": " + problem);
    }

    /** Adds the place, which the code that reads a single value does not know. */
    LoadException at(long line) {
        return new LoadException(line, String.valueOf(getMessage()));
    }

    static String quote(String text) {
        return "\"" + (text.length() > SHOWN_CHARACTERS ? text.substring(0, SHOWN_CHARACTERS) + "..." : text) + "\"";
    }
}
