package dev.sq.internal.app.cli.common;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.util.Map;

/** The streams and variables that a command works with. */
public record Terminal(InputStream in, OutputStream out, OutputStream err, Map<String, String> environment) {
    /** Writes a line of the result. */
    public void print(Object line) throws IOException {
        out.write((line + "\n").getBytes(UTF_8));
    }

    /** Writes a line of progress, or an error. */
    public void note(String line) {
        try {
            err.write((line + "\n").getBytes(UTF_8));
        } catch (IOException nowhereToSaySo) {
            // The exit status still tells.
        }
    }

    /** Blanks the control characters with which a text could drive the terminal. */
    public static String printable(String lines) {
        return lines.replaceAll("[\\p{Cc}&&[^\\n]]", " ");
    }
}
