package dev.sq.internal.app.cli.text;

import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.Reader;
import java.nio.ByteBuffer;
import java.nio.CharBuffer;
import java.nio.charset.Charset;
import java.nio.charset.CharsetDecoder;
import java.nio.charset.CoderResult;
import org.jspecify.annotations.Nullable;

/**
 * The characters of a file, without byte-order marks. Unlike {@link Lines} it takes lines of any length, and unlike the JDK's
 * reader it knows on which line a bad byte is.
 */
public final class DecodedText extends Reader {
    private static final int BUFFER_SIZE = 16 * 1024;
    private static final char MARK = 0xFEFF;

    private final BufferedInputStream in;
    private final CharsetDecoder decoder;
    private final ByteBuffer bytes = ByteBuffer.allocate(BUFFER_SIZE).flip();
    private final CharBuffer characters = CharBuffer.allocate(BUFFER_SIZE).flip();
    private char previous = '\n';
    private long line = 1;

    public DecodedText(InputStream in, @Nullable Charset encoding) throws IOException {
        this.in = new BufferedInputStream(in);
        this.decoder = Encoding.detect(this.in, encoding).newDecoder();
    }

    @Override
    public int read(char[] into, int offset, int length) throws IOException {
        int count = 0;
        while (count < length && (characters.hasRemaining() || (count == 0 && decode()))) {
            char next = characters.get();
            if (next == 0) {
                throw new IOException(
                        "line " + line + " has a zero byte, so this is not text; save a spreadsheet as CSV,"
                                + " unpack an archive, or name the encoding with --encoding");
            }
            // Files that were joined together have a mark at the start of each.
            if (next == MARK && (previous == '\n' || previous == '\r')) {
                continue;
            }
            if (next == '\r' || (next == '\n' && previous != '\r')) {
                line++;
            }
            previous = next;
            into[offset + count++] = next;
        }
        return count == 0 && length > 0 ? -1 : count;
    }

    /** Fails only once all that precedes the bad byte has been read, so that the line is right. */
    private boolean decode() throws IOException {
        while (true) {
            CoderResult result = decoder.decode(bytes, characters.clear(), false);
            if (characters.flip().hasRemaining()) {
                return true;
            }
            if (!result.isError() && fill()) {
                continue;
            }
            if (bytes.hasRemaining()) {
                throw new IOException("line " + line + " is not " + decoder.charset()
                        + "; name the encoding, as in --encoding windows-1252");
            }
            return false;
        }
    }

    private boolean fill() throws IOException {
        bytes.compact();
        int count = in.read(bytes.array(), bytes.position(), bytes.remaining());
        bytes.position(bytes.position() + Math.max(0, count)).flip();
        return count > 0;
    }

    @Override
    public void close() throws IOException {
        in.close();
    }
}
