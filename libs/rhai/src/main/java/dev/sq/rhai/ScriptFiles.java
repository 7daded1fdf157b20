package dev.sq.rhai;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;

/** Reads scripts as editors save them: in UTF-8, or in UTF-16 or UTF-32 with or without a byte-order mark. */
final class ScriptFiles {
    private static final int MAX_BYTES_PER_CHARACTER = 4;

    private ScriptFiles() {}

    static String read(Path file, Limits limits) throws IOException {
        byte[] bytes;
        int most = limits.maxScriptLength() * MAX_BYTES_PER_CHARACTER;
        try (InputStream in = Files.newInputStream(file)) {
            bytes = in.readNBytes(most + 1);
        }
        if (bytes.length > most) {
            throw new IOException("it is longer than " + limits.maxScriptLength() + " characters");
        }
        Charset charset = charset(bytes);
        ByteBuffer input = ByteBuffer.wrap(bytes);
        try {
            return charset.newDecoder().decode(input).toString();
        } catch (CharacterCodingException malformed) {
            long line = new String(bytes, 0, input.position(), charset)
                            .chars()
                            .filter(character -> character == '\n')
                            .count()
                    + 1;
            throw new IOException("line " + line + " is not valid " + charset + "; save the file as UTF-8", malformed);
        }
    }

    /** A script starts with a mark or with ASCII, so the zero bytes at its start tell. */
    private static Charset charset(byte[] bytes) {
        String start = HexFormat.of().formatHex(bytes, 0, Math.min(bytes.length, 4));
        if (start.matches("0000....|....0000")) {
            return Charset.forName(start.startsWith("0000") ? "UTF-32BE" : "UTF-32LE");
        }
        return start.matches("(feff|00..).*")
                ? StandardCharsets.UTF_16BE
                : start.matches("(fffe|..00).*") ? StandardCharsets.UTF_16LE : UTF_8;
    }
}
