package dev.sq.internal.app.cli.text;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LinesTest {
    private static final List<String> LINES = List.of("{\"name\":\"Zoë\"}", "", "  日本語 😀\t", "last");

    private static List<String> read(Lines lines) throws IOException {
        List<String> read = new ArrayList<>();
        for (byte[] line = lines.next(); line != null; line = lines.next()) {
            read.add(new String(line, UTF_8));
        }
        return read;
    }

    private static List<String> text(byte[] bytes, Charset declared) throws IOException {
        return read(Lines.text(new ByteArrayInputStream(bytes), declared));
    }

    @ParameterizedTest
    @CsvSource({
        "UTF-8,false",
        "UTF-8,true",
        "UTF-16LE,true",
        "UTF-16BE,true",
        "UTF-16LE,false",
        "UTF-16BE,false",
        "UTF-32LE,true",
        "UTF-32BE,true"
    })
    void everyWayOfSavingGivesTheSameMessages(String encoding, boolean marked) throws IOException {
        for (String ending : List.of("\n", "\r\n", "\r")) {
            for (String last : List.of("", ending)) {
                byte[] file = ((marked ? "\uFEFF" : "") + String.join(ending, LINES) + last)
                        .getBytes(Charset.forName(encoding));

                assertThat(text(file, null)).isEqualTo(LINES);
            }
        }
    }

    @Test
    void endingsAndPairsThatStraddleABufferStayWhole() throws IOException {
        List<String> lines = IntStream.range(0, 30_000)
                .mapToObj(number -> "😀".repeat(number % 7) + number)
                .toList();

        assertThat(text(("\uFEFF" + String.join("\r\n", lines)).getBytes(StandardCharsets.UTF_16LE), null))
                .isEqualTo(lines);
        assertThat(text(String.join("\r\n", lines).getBytes(UTF_8), null)).isEqualTo(lines);
    }

    @Test
    void anEmptyFileHasNoLinesEvenWithAMark() throws IOException {
        assertThat(text(new byte[0], null)).isEmpty();
        assertThat(text("\uFEFF".getBytes(UTF_8), null)).isEmpty();
    }

    @Test
    void aCodePageIsNotGuessed() throws IOException {
        byte[] file = "plain\ncafé\n".getBytes(Charset.forName("windows-1252"));

        assertThatThrownBy(() -> text(file, null)).hasMessageStartingWith("line 2 is not UTF-8; name the encoding");
        assertThat(text(file, Charset.forName("windows-1252"))).containsExactly("plain", "café");
    }

    @Test
    void rawInputKeepsMarksAndCarriageReturns() throws IOException {
        assertThat(read(Lines.raw(new ByteArrayInputStream("\uFEFFa\r\n\0b\rc".getBytes(UTF_8)))))
                .containsExactly("\uFEFFa\r", "\0b\rc");
    }

    @Test
    void anEndlessLineIsRefused() {
        InputStream endless = new InputStream() {
            @Override
            public int read() {
                return 'x';
            }

            @Override
            public int read(byte[] into, int offset, int length) {
                Arrays.fill(into, offset, offset + length, (byte) 'x');
                return length;
            }
        };

        assertThatThrownBy(() -> Lines.raw(endless).next())
                .hasMessageStartingWith("line 1 is longer than any message can be");
    }
}
