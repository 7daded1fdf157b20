package dev.sq.internal.app.cli.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;

/** Reads a small file that someone has typed, to the same text however it was saved. */
public final class TextFiles {
    private static final int MAX_BYTES = 1024 * 1024;

    private TextFiles() {}

    public static String read(Path file) throws IOException {
        if (!Files.isRegularFile(file)) {
            throw new IOException("there is no file " + file);
        } else if (Files.size(file) > MAX_BYTES) {
            throw new IOException(file + " has more than " + MAX_BYTES + " bytes");
        }
        StringBuilder text = new StringBuilder();
        try (InputStream in = Files.newInputStream(file)) {
            Lines lines = Lines.text(in, null);
            for (byte[] line = lines.next(); line != null; line = lines.next()) {
                text.append(new String(line, UTF_8)).append('\n');
            }
        } catch (IOException notText) {
            throw new IOException(
                    file + ": " + String.valueOf(notText.getMessage()).replaceFirst(";.*", "; save it as UTF-8"),
                    notText);
        }
        return text.toString();
    }
}
