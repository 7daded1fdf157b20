package dev.sq.internal.storage.tier;

import static java.nio.ByteOrder.LITTLE_ENDIAN;

import java.nio.ByteBuffer;

/** A zstd frame that holds its bytes as they are (RFC 8878, raw blocks). The library always tries to compress. */
final class RawFrame {
    private static final int MAGIC = 0xFD2FB528;
    private static final byte ONE_SEGMENT_WITH_32_BIT_SIZE = (byte) 0xA0;
    private static final int HEADER_BYTES = 9;
    private static final int BLOCK_HEADER_BYTES = 3;
    private static final int BLOCK_BYTES = 128 * 1024;

    private RawFrame() {}

    static int sizeFor(int plainBytes) {
        return HEADER_BYTES + plainBytes + BLOCK_HEADER_BYTES * Math.ceilDiv(plainBytes, BLOCK_BYTES);
    }

    /** Writes the frame of {@code plain}, which is not empty, at the start of {@code into}, and returns its size. */
    static int write(ByteBuffer plain, byte[] into) {
        ByteBuffer out = ByteBuffer.wrap(into).order(LITTLE_ENDIAN);
        out.putInt(MAGIC).put(ONE_SEGMENT_WITH_32_BIT_SIZE).putInt(plain.remaining());
        for (int at = plain.position(); at < plain.limit(); at += BLOCK_BYTES) {
            int length = Math.min(BLOCK_BYTES, plain.limit() - at);
            int header = length << 3 | (at + length == plain.limit() ? 1 : 0);
            out.putShort((short) header).put((byte) (header >>> Short.SIZE)).put(plain.slice(at, length));
        }
        return out.position();
    }
}
