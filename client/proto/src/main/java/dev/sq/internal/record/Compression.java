package dev.sq.internal.record;

import com.github.luben.zstd.Zstd;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.zip.GZIPOutputStream;
import org.xerial.snappy.SnappyOutputStream;

/** Compresses the records of a batch in the framing that Kafka's clients expect of each codec. */
final class Compression {
    /** The level that Kafka's producer uses. */
    private static final int ZSTD_LEVEL = 3;

    private Compression() {}

    /** Compresses the bytes from {@code from} up to {@code to}. The result has {@code from} free bytes before them. */
    static ByteBuffer compress(Codec codec, byte[] plain, int from, int to) {
        return switch (codec) {
            case NONE -> ByteBuffer.wrap(plain, 0, to);
            case LZ4 -> Lz4Frame.compress(plain, from, to);
            case ZSTD -> zstd(plain, from, to);
            case GZIP, SNAPPY -> streamed(codec, plain, from, to);
        };
    }

    private static ByteBuffer zstd(byte[] plain, int from, int to) {
        byte[] out = new byte[from + (int) Zstd.compressBound(to - from)];
        long size = Zstd.compressByteArray(out, from, out.length - from, plain, from, to - from, ZSTD_LEVEL);
        return ByteBuffer.wrap(out, 0, from + (int) size);
    }

    private static ByteBuffer streamed(Codec codec, byte[] plain, int from, int to) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        bytes.writeBytes(new byte[from]);
        try (OutputStream out = codec == Codec.GZIP ? new GZIPOutputStream(bytes) : new SnappyOutputStream(bytes)) {
            out.write(plain, from, to - from);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return ByteBuffer.wrap(bytes.toByteArray());
    }
}
