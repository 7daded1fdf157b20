package dev.sq.internal.record;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import java.io.IOException;
import java.nio.ByteBuffer;
import net.jpountz.lz4.LZ4Compressor;
import net.jpountz.lz4.LZ4Exception;
import net.jpountz.lz4.LZ4Factory;
import net.jpountz.lz4.LZ4SafeDecompressor;
import net.jpountz.xxhash.XXHash32;
import net.jpountz.xxhash.XXHashFactory;

/**
 * The LZ4 frame around the library's blocks, as far as every Kafka client can read it: one frame of independent blocks. The
 * library's own streams take two buffers of the block size, up to 4 MiB each, for every batch, and copy each byte once more.
 */
final class Lz4Frame {
    private static final int MAGIC = 0x184D2204;
    private static final int VERSION_AND_INDEPENDENT_BLOCKS = 0x60;
    private static final int BLOCK_CHECKSUMS = 0x10;
    private static final int CONTENT_SIZE = 0x08;
    private static final int CONTENT_CHECKSUM = 0x04;
    private static final int SMALLEST_BLOCKS = 0x40;
    private static final int BLOCK_BYTES = 64 * 1024;
    private static final int STORED = Integer.MIN_VALUE;
    private static final int FRAME_BYTES = 11;

    private static final LZ4Compressor COMPRESSOR = LZ4Factory.fastestInstance().fastCompressor();
    private static final LZ4SafeDecompressor DECOMPRESSOR =
            LZ4Factory.fastestInstance().safeDecompressor();
    private static final XXHash32 HASH = XXHashFactory.fastestInstance().hash32();

    private Lz4Frame() {}

    /** See {@link Compression#compress}. */
    static ByteBuffer compress(byte[] plain, int from, int to) {
        int blocks = (to - from) / BLOCK_BYTES + 1;
        int overhead = Integer.BYTES + COMPRESSOR.maxCompressedLength(BLOCK_BYTES) - BLOCK_BYTES;
        ByteBuffer out =
                ByteBuffer.allocate(to + FRAME_BYTES + blocks * overhead).order(LITTLE_ENDIAN);
        out.position(from)
                .putInt(MAGIC)
                .put((byte) VERSION_AND_INDEPENDENT_BLOCKS)
                .put((byte) SMALLEST_BLOCKS);
        out.put((byte) (HASH.hash(out.array(), from + Integer.BYTES, 2, 0) >> Byte.SIZE));
        for (int at = from; at < to; at += BLOCK_BYTES) {
            int length = Math.min(BLOCK_BYTES, to - at);
            int blockAt = out.position() + Integer.BYTES;
            int size = COMPRESSOR.compress(plain, at, length, out.array(), blockAt, out.limit() - blockAt);
            if (size < length) {
                out.putInt(size).position(blockAt + size);
            } else {
                out.putInt(length | STORED).put(plain, at, length);
            }
        }
        return out.putInt(0).flip();
    }

    static void expand(ByteBuffer packed, ExpansionBuffer out) throws IOException {
        ByteBuffer in = packed.order(LITTLE_ENDIAN);
        check(in.getInt() == MAGIC);
        int flags = in.get();
        int blockCode = in.get();
        check((flags & ~(BLOCK_CHECKSUMS | CONTENT_SIZE | CONTENT_CHECKSUM)) == VERSION_AND_INDEPENDENT_BLOCKS);
        check(blockCode >= SMALLEST_BLOCKS && (blockCode & 0x0f) == 0);
        int maxBlockBytes = 1 << (8 + 2 * (blockCode >> 4));
        long contentBytes = (flags & CONTENT_SIZE) == 0 ? 0 : in.getLong();
        int descriptorHash = hash(in.slice(Integer.BYTES, in.position() - Integer.BYTES));
        check(in.get() == (byte) (descriptorHash >> Byte.SIZE));
        for (int size = in.getInt(); size != 0; size = in.getInt()) {
            ByteBuffer block = Decompressor.next(in, size & ~STORED);
            check(block.limit() > 0 && block.limit() <= maxBlockBytes);
            check((flags & BLOCK_CHECKSUMS) == 0 || in.getInt() == hash(block));
            if ((size & STORED) == 0) {
                expandBlock(block, maxBlockBytes, out);
            } else {
                out.require(block.limit());
                block.get(out.array(), out.size(), block.limit());
                out.filled(block.limit());
            }
        }
        check((flags & CONTENT_CHECKSUM) == 0 || in.getInt() == HASH.hash(out.array(), 0, out.size(), 0));
        check((contentBytes == 0 || contentBytes == out.size()) && !in.hasRemaining());
    }

    /** A block does not say how large it will be, and the library fails alike for a bad block and for too little room. */
    private static void expandBlock(ByteBuffer block, int maxBlockBytes, ExpansionBuffer out) throws IOException {
        out.require(1);
        while (true) {
            int room = Math.min(out.room(), maxBlockBytes);
            try {
                out.filled(DECOMPRESSOR.decompress(
                        block.array(), block.arrayOffset(), block.limit(), out.array(), out.size(), room));
                return;
            } catch (LZ4Exception e) {
                if (room == maxBlockBytes) {
                    throw e;
                }
                out.require(room + 1L);
            }
        }
    }

    private static int hash(ByteBuffer part) {
        return HASH.hash(part.array(), part.arrayOffset(), part.limit(), 0);
    }

    private static void check(boolean holds) throws IOException {
        if (!holds) {
            throw new IOException("the LZ4 frame is not valid");
        }
    }
}
