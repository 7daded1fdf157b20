package dev.sq.internal.storage.segment;

import static java.nio.ByteOrder.LITTLE_ENDIAN;
import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.sq.internal.io.FileSystem;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.zip.CRC32;

/**
 * The wrapping that all small stored structures share: four letters, a u16 version, the body, and a CRC32 of all that.
 *
 * @param magic the four letters
 */
public record ChecksummedFile(String magic, int version) {
    public static final int OVERHEAD_BYTES = 10;

    private static final int MAX_FILE_BYTES = 256 * 1024 * 1024;

    /** The bytes are intact, but this version of SQ cannot read them. They must be left as they are. */
    public static final class NewerFormat extends IOException {
        public NewerFormat(Object source) {
            super(source + " was written by a newer version of SQ");
        }
    }

    /** Returns the wrapped form of the {@code bodyBytes} that {@code body} puts, little-endian. */
    public ByteBuffer wrap(int bodyBytes, Consumer<ByteBuffer> body) {
        ByteBuffer out = ByteBuffer.allocate(bodyBytes + OVERHEAD_BYTES).order(LITTLE_ENDIAN);
        body.accept(out.put(magic.getBytes(US_ASCII)).putShort((short) version));
        int crcAt = out.capacity() - Integer.BYTES;
        return out.putInt(crcAt, crc(out.slice(0, crcAt))).clear();
    }

    public ByteBuffer wrap(byte[] body) {
        return wrap(body.length, out -> out.put(body));
    }

    /** Returns the body, or nothing if the bytes are damaged. {@code source} is for the error message. */
    public Optional<ByteBuffer> unwrap(ByteBuffer wrapped, Object source) throws NewerFormat {
        ByteBuffer in = wrapped.slice().order(LITTLE_ENDIAN);
        int crcAt = in.limit() - Integer.BYTES;
        if (in.limit() < OVERHEAD_BYTES
                || in.getInt(crcAt) != crc(in.slice(0, crcAt))
                || !in.slice(0, 4).equals(US_ASCII.encode(magic))) {
            return Optional.empty();
        }
        if (in.getChar(4) > version) {
            throw new NewerFormat(source);
        }
        return Optional.of(in.slice(6, crcAt - 6).order(LITTLE_ENDIAN));
    }

    /** The version of bytes that {@link #unwrap} has accepted. */
    public static int versionOf(ByteBuffer wrapped) {
        return wrapped.slice().order(LITTLE_ENDIAN).getChar(4);
    }

    /** Returns the body of a file, or nothing if the file is missing or damaged. */
    public Optional<ByteBuffer> read(FileSystem files, Path file) throws IOException {
        Optional<ByteBuffer> content = files.readAll(file, MAX_FILE_BYTES);
        return content.isEmpty() ? content : unwrap(content.get(), file);
    }

    public static int crc(ByteBuffer bytes) {
        CRC32 crc = new CRC32();
        crc.update(bytes.duplicate());
        return (int) crc.getValue();
    }
}
