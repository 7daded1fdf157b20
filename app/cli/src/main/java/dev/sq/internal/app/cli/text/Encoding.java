package dev.sq.internal.app.cli.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedInputStream;
import java.io.IOException;
import java.nio.charset.Charset;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Tells the encodings of Unicode apart. Code pages look alike, so one is never guessed. */
final class Encoding {
    private static final int SAMPLE_BYTES = 4096;

    private Encoding() {}

    /** Leaves {@code input} where it was. A byte-order mark overrules {@code declared}. */
    static Charset detect(BufferedInputStream input, @Nullable Charset declared) throws IOException {
        input.mark(SAMPLE_BYTES);
        // Only what has arrived, since someone may be typing.
        byte[] start = new byte[SAMPLE_BYTES];
        int count = Math.max(0, input.read(start));
        input.reset();
        return detect(Arrays.copyOf(start, count), declared);
    }

    private static Charset detect(byte[] start, @Nullable Charset declared) {
        String hex = HexFormat.of().formatHex(start, 0, Math.min(4, start.length));
        for (Map.Entry<String, String> mark : List.of(
                Map.entry("efbbbf", "UTF-8"),
                Map.entry("fffe0000", "UTF-32LE"),
                Map.entry("0000feff", "UTF-32BE"),
                Map.entry("fffe", "UTF-16LE"),
                Map.entry("feff", "UTF-16BE"))) {
            if (hex.startsWith(mark.getKey())) {
                return Charset.forName(mark.getValue());
            }
        }
        if (declared != null) {
            return declared;
        }
        // In UTF-16 without a mark, every other byte of plain letters is zero.
        int[] zeros = new int[2];
        IntStream.range(0, start.length).filter(i -> start[i] == 0).forEach(i -> zeros[i % 2]++);
        int most = Math.max(zeros[0], zeros[1]);
        boolean isWide = most > start.length / 4 && Math.min(zeros[0], zeros[1]) <= most / 8;
        return isWide ? Charset.forName(zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE") : UTF_8;
    }
}
