package dev.sq.internal.kafka.wire;

import java.nio.ByteBuffer;
import org.apache.kafka.common.protocol.ByteBufferAccessor;

/**
 * Bounds what a request can make Kafka's classes allocate. They trust a count as far as that many bytes remain, and an
 * element of one byte becomes an object of fifty.
 */
public final class BoundedReader extends ByteBufferAccessor {
    private static final int MAX_ELEMENTS = 50_000;
    private static final int MAX_NUMBERS = 300_000;

    private int numbers;

    public BoundedReader(ByteBuffer frame) {
        super(frame);
    }

    @Override
    public int remaining() {
        return Math.min(super.remaining(), MAX_ELEMENTS);
    }

    @Override
    public int readInt() {
        count();
        return super.readInt();
    }

    @Override
    public short readShort() {
        count();
        return super.readShort();
    }

    @Override
    public int readUnsignedVarint() {
        count();
        return super.readUnsignedVarint();
    }

    private void count() {
        if (++numbers > MAX_NUMBERS) {
            throw new IllegalArgumentException("a request has at most " + MAX_NUMBERS + " fields");
        }
    }
}
