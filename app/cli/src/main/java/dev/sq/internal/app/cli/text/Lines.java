package dev.sq.internal.app.cli.text;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.broker.BrokerSettings;
import java.io.BufferedInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.Reader;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.nio.charset.CharsetDecoder;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Splits input into messages, one for each line.
 *
 * <p>Text gives the same UTF-8 messages however it was saved: with or without a byte-order mark, as UTF-8, UTF-16 or
 * UTF-32, and with any kind of line ending. Raw input is cut at each line feed, and otherwise left as it is.
 */
public final class Lines {
    private static final int BUFFER_BYTES = 64 * 1024;
    private static final int MAX_LINE_BYTES = BrokerSettings.LARGEST_MESSAGE_BYTES;
    private static final byte[] UTF_8_MARK = {(byte) 0xEF, (byte) 0xBB, (byte) 0xBF};

    private final InputStream in;
    private final boolean isText;
    private final CharsetDecoder validator = UTF_8.newDecoder();
    private final byte[] buffer = new byte[BUFFER_BYTES];
    private final ByteArrayOutputStream partial = new ByteArrayOutputStream();
    private int position;
    private int limit;
    private boolean afterCarriageReturn;
    private long number;

    private Lines(InputStream in, boolean isText) {
        this.in = in;
        this.isText = isText;
    }

    public static Lines raw(InputStream in) {
        return new Lines(in, false);
    }

    /** A byte-order mark overrules {@code encoding}. */
    public static Lines text(InputStream in, @Nullable Charset encoding) throws IOException {
        BufferedInputStream input = new BufferedInputStream(in, BUFFER_BYTES);
        Charset charset = Encoding.detect(input, encoding);
        return new Lines(charset.equals(UTF_8) ? input : new Transcoder(input, charset), true);
    }

    /** The number of the line last returned, from 1. */
    public long number() {
        return number;
    }

    /** Returns the next line without its ending, or null after the last. */
    public byte @Nullable [] next() throws IOException {
        partial.reset();
        while (position < limit || fill()) {
            if (afterCarriageReturn && buffer[position] == '\n') {
                position++;
            }
            afterCarriageReturn = false;
            int end = position;
            while (end < limit && buffer[end] != '\n' && !(isText && buffer[end] == '\r')) {
                end++;
            }
            partial.write(buffer, position, end - position);
            if (partial.size() > MAX_LINE_BYTES) {
                throw new IOException(
                        "line " + (number + 1) + " is longer than any message can be (" + MAX_LINE_BYTES + " bytes)");
            }
            position = Math.min(end + 1, limit);
            if (end < limit) {
                afterCarriageReturn = buffer[end] == '\r';
                return finishLine();
            }
        }
        boolean isOnlyAMark = isText && Arrays.equals(partial.toByteArray(), UTF_8_MARK);
        return partial.size() == 0 || isOnlyAMark ? null : finishLine();
    }

    private byte[] finishLine() throws IOException {
        number++;
        byte[] line = partial.toByteArray();
        if (!isText) {
            return line;
        }
        // Files that were joined together have a mark at the start of each.
        int from = 0;
        while (Arrays.equals(
                line, from, Math.min(line.length, from + UTF_8_MARK.length), UTF_8_MARK, 0, UTF_8_MARK.length)) {
            from += UTF_8_MARK.length;
        }
        checkText(line);
        return from == 0 ? line : Arrays.copyOfRange(line, from, line.length);
    }

    private void checkText(byte[] line) throws IOException {
        boolean isAscii = true;
        for (byte each : line) {
            if (each == 0) {
                throw notText(number, "has a zero byte");
            }
            isAscii &= each > 0;
        }
        try {
            if (!isAscii) {
                validator.decode(ByteBuffer.wrap(line));
            }
        } catch (CharacterCodingException e) {
            throw notText(number, "is not UTF-8");
        }
    }

    private boolean fill() throws IOException {
        position = 0;
        try {
            limit = Math.max(0, in.read(buffer));
        } catch (CharacterCodingException e) {
            throw notText(number + 1, "or one after it is not valid in its encoding");
        }
        return limit > 0;
    }

    private static IOException notText(long line, String problem) {
        return new IOException("line " + line + " " + problem
                + "; name the encoding, as in --encoding windows-1252, or keep the bytes with --raw");
    }

    /** Turns text in another encoding into UTF-8. */
    private static final class Transcoder extends InputStream {
        private final Reader reader;
        private final char[] characters = new char[BUFFER_BYTES / 4];
        private ByteBuffer encoded = ByteBuffer.allocate(0);

        Transcoder(InputStream in, Charset charset) {
            reader = new InputStreamReader(in, charset.newDecoder());
        }

        @Override
        public int read() throws IOException {
            byte[] one = new byte[1];
            return read(one, 0, 1) < 0 ? -1 : Byte.toUnsignedInt(one[0]);
        }

        @Override
        public int read(byte[] into, int offset, int length) throws IOException {
            if (!encoded.hasRemaining()) {
                int count = reader.read(characters, 0, characters.length - 1);
                if (count < 0) {
                    return -1;
                }
                if (Character.isHighSurrogate(characters[count - 1])) {
                    characters[count++] = (char) reader.read();
                }
                encoded = UTF_8.encode(CharBuffer.wrap(characters, 0, count));
            }
            int count = Math.min(length, encoded.remaining());
            encoded.get(into, offset, count);
            return count;
        }
    }
}
