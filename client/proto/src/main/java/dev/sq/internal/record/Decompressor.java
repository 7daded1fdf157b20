package dev.sq.internal.record;

import static dev.sq.internal.record.InvalidBatchException.malformed;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdException;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.BufferUnderflowException;
import java.nio.ByteBuffer;
import java.util.Locale;
import java.util.zip.GZIPInputStream;
import net.jpountz.lz4.LZ4Exception;
import org.xerial.snappy.Snappy;

/** Expands the records of batches, up to a limit for each batch, whatever sizes their bytes claim. For one thread at a time. */
public final class Decompressor {
    private static final byte[] SNAPPY_STREAM = {-126, 'S', 'N', 'A', 'P', 'P', 'Y', 0};
    private static final int SNAPPY_STREAM_HEADER_BYTES = 16;
    private static final int ZSTD_MAGIC = 0xFD2FB528;
    private static final int ZSTD_SINGLE_SEGMENT = 0x20;

    /** The descriptor of a 128 MiB window, which is the most that clients' decoders accept. */
    private static final int ZSTD_LARGEST_WINDOW = (27 - 10) << 3;

    private final ExpansionBuffer out;

    /** Uses one buffer again and again, so what a cursor gives is valid only until its next batch. */
    public Decompressor(int maxBytes) {
        this(maxBytes, new byte[0]);
    }

    /** The same, beginning with the given memory. */
    public Decompressor(int maxBytes, byte[] memory) {
        this(new ExpansionBuffer(maxBytes, memory, true));
    }

    private Decompressor(ExpansionBuffer out) {
        this.out = out;
    }

    /** Takes a new buffer for each batch, so what a cursor gives stays valid. */
    public static Decompressor fresh(int maxBytes) {
        return new Decompressor(new ExpansionBuffer(maxBytes, new byte[0], false));
    }

    /** The memory that it holds now, which another decompressor may take over. */
    public byte[] memory() {
        return out.array();
    }

    /** How many bytes it has expanded in all. A batch that failed counts as much as it had room for. */
    public long expandedBytes() {
        return out.totalBytes();
    }

    /** Returns the plain records. */
    ByteBuffer expand(Codec codec, ByteBuffer packed) throws InvalidBatchException {
        if (codec == Codec.NONE) {
            return packed;
        }
        ByteBuffer in = packed.slice();
        out.begin(in.limit());
        try {
            switch (codec) {
                case GZIP -> gzip(in);
                case SNAPPY -> snappy(in);
                case LZ4 -> Lz4Frame.expand(in, out);
                default -> zstd(in);
            }
            return out.finish();
        } catch (InvalidBatchException refused) {
            out.abandon();
            throw refused;
        } catch (IOException
                | ZstdException
                | LZ4Exception
                | BufferUnderflowException
                | IndexOutOfBoundsException
                | IllegalArgumentException e) {
            out.abandon();
            throw malformed("its records are not valid " + codec.name().toLowerCase(Locale.ROOT));
        }
    }

    private void gzip(ByteBuffer packed) throws IOException {
        try (InputStream in = new GZIPInputStream(
                new ByteArrayInputStream(packed.array(), packed.arrayOffset(), packed.limit()), 8192)) {
            for (int read = 0; read >= 0; read = in.read(out.array(), out.size(), out.room())) {
                out.filled(read);
                out.require(1);
            }
        }
    }

    /** Java's clients send a stream of blocks, and most others one bare block. */
    private void snappy(ByteBuffer in) throws IOException {
        boolean isStream = in.mismatch(ByteBuffer.wrap(SNAPPY_STREAM)) == SNAPPY_STREAM.length;
        if (isStream && in.getInt(SNAPPY_STREAM.length) < 1) {
            throw new IOException("the stream's version is unknown");
        }
        for (in.position(isStream ? SNAPPY_STREAM_HEADER_BYTES : 0); in.hasRemaining(); ) {
            ByteBuffer block = next(in, isStream ? in.getInt() : in.remaining());
            // The library writes as much as the block claims, without looking at the array's length.
            out.require(Integer.toUnsignedLong(
                    Snappy.uncompressedLength(block.array(), block.arrayOffset(), block.limit())));
            out.filled(Snappy.uncompress(block.array(), block.arrayOffset(), block.limit(), out.array(), out.size()));
        }
    }

    /** One call expands straight into the buffer, where a stream would take a window of whatever size a frame asks for. */
    private void zstd(ByteBuffer in) throws IOException {
        byte[] packed = in.array();
        while (in.hasRemaining()) {
            int at = in.position();
            boolean hasWindow = (in.get(at + 4) & ZSTD_SINGLE_SEGMENT) == 0;
            if (Integer.reverseBytes(in.getInt(at)) != ZSTD_MAGIC
                    || (hasWindow && Byte.toUnsignedInt(in.get(at + 5)) > ZSTD_LARGEST_WINDOW)) {
                throw new IOException("clients could not read the frame");
            }
            next(in, (int) Zstd.findFrameCompressedSize(packed, in.arrayOffset() + at, in.remaining()));
        }
        out.require(Math.max(1, Zstd.getFrameContentSize(packed, in.arrayOffset(), in.limit())));
        while (true) {
            try {
                out.filled((int)
                        Zstd.decompressByteArray(out.array(), 0, out.room(), packed, in.arrayOffset(), in.limit()));
                return;
            } catch (ZstdException e) {
                if (e.getErrorCode() != Zstd.errDstSizeTooSmall()) {
                    throw e;
                }
                out.require(out.room() + 1L);
            }
        }
    }

    static ByteBuffer next(ByteBuffer in, int length) {
        ByteBuffer part = in.slice(in.position(), length);
        in.position(in.position() + length);
        return part;
    }
}
