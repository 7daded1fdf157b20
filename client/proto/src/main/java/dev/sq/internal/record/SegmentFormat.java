package dev.sq.internal.record;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** How messages are laid out in a segment. A <em>unit</em> is what one CRC covers. */
public enum SegmentFormat {
    /** Uncompressed records, each a unit. See {@link RecordLayout}. */
    V1,
    /** Kafka's record batches, each a unit. See {@link BatchLayout}. */
    V2;

    public static SegmentFormat of(int version) throws IOException {
        return switch (version) {
            case 1 -> V1;
            case 2 -> V2;
            default -> throw new IOException("this version of SQ does not know segment format " + version);
        };
    }

    public int version() {
        return this == V1 ? 1 : 2;
    }

    /** The size of the smallest unit. */
    public int minBytes() {
        return this == V1 ? RecordLayout.MIN_BYTES : BatchLayout.HEADER_BYTES;
    }

    /** Positions count from the position of {@code bytes}. In format 1 it must have an array. */
    public BatchCursor batches(ByteBuffer bytes) {
        return this == V1 ? new Format1Cursor(bytes) : new Format2Batches(bytes);
    }

    /** The first offset that a unit at the index {@code at} claims. It needs {@link #minBytes}, and checks nothing. */
    public long firstOffsetAt(ByteBuffer bytes, int at) {
        long read = bytes.getLong(at + (this == V1 ? RecordLayout.OFFSET_AT : 0));
        return bytes.order() == order() ? read : Long.reverseBytes(read);
    }

    /** The size that a unit at the index {@code at} claims. It needs {@link #minBytes}, and checks nothing. */
    public long sizeAt(ByteBuffer bytes, int at) {
        int lengthAt = this == V1 ? RecordLayout.LENGTH_AT : BatchLayout.LENGTH_AT;
        int read = bytes.getInt(at + lengthAt);
        return lengthAt
                + Integer.BYTES
                + Integer.toUnsignedLong(bytes.order() == order() ? read : Integer.reverseBytes(read));
    }

    private ByteOrder order() {
        return this == V1 ? ByteOrder.LITTLE_ENDIAN : ByteOrder.BIG_ENDIAN;
    }
}
