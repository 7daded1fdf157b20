package dev.sq.internal.kafka;

import static java.util.Objects.requireNonNull;

import io.netty.buffer.ByteBuf;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Queue;
import org.apache.kafka.common.protocol.ApiKeys;
import org.jspecify.annotations.Nullable;

/** Cuts one connection's bytes into requests. A large one gets its memory from the budget before it is read. */
final class Frames {
    static final int MAX_OTHER_REQUEST_BYTES = 1024 * 1024;

    private static final int UNCOUNTED_BYTES = 64 * 1024;
    private static final int SHORTEST_BYTES = 8;

    private final int maxProduceBytes;
    private final Budget budget;
    private final Queue<ByteBuf> unread = new ArrayDeque<>();

    /** The length, and the request's key, on which the limit depends. */
    private final ByteBuffer prefix = ByteBuffer.allocate(Integer.BYTES + Short.BYTES);

    private @Nullable ByteBuffer frame;

    Frames(int maxProduceBytes, Budget budget) {
        this.maxProduceBytes = maxProduceBytes;
        this.budget = budget;
    }

    void add(ByteBuf bytes) {
        unread.add(bytes);
    }

    /** Returns whether the next request is whole. */
    boolean fill() throws ProtocolException {
        if (frame == null) {
            if (!readInto(prefix)) {
                return false;
            }
            int size = prefix.getInt(0);
            int limit = isProduce() ? maxProduceBytes : MAX_OTHER_REQUEST_BYTES;
            if (size < SHORTEST_BYTES || size > limit) {
                throw new ProtocolException("a request claims " + size + " bytes, and the limit is " + limit
                        + "; the client speaks another protocol, or TLS where this port does not");
            }
            if (size > UNCOUNTED_BYTES && !budget.tryTake(size)) {
                return false;
            }
            frame = ByteBuffer.allocate(size).putShort(prefix.getShort(Integer.BYTES));
        }
        return readInto(frame);
    }

    private boolean readInto(ByteBuffer target) {
        while (target.hasRemaining() && !unread.isEmpty()) {
            ByteBuf source = unread.element();
            int count = Math.min(target.remaining(), source.readableBytes());
            source.readBytes(target.array(), target.arrayOffset() + target.position(), count);
            target.position(target.position() + count);
            if (!source.isReadable()) {
                unread.remove().release();
            }
        }
        return !target.hasRemaining();
    }

    /** Whether the next request is a produce, once it is whole. */
    boolean isProduce() {
        return prefix.getShort(Integer.BYTES) == ApiKeys.PRODUCE.id;
    }

    /** Hands over the whole request. The caller must {@link #release} its size. */
    ByteBuffer take() {
        ByteBuffer whole = requireNonNull(frame).flip();
        frame = null;
        prefix.clear();
        return whole;
    }

    void release(int size) {
        budget.release(size > UNCOUNTED_BYTES ? size : 0);
    }

    boolean hasUnread() {
        return !unread.isEmpty();
    }

    boolean awaitsBudget() {
        return frame == null && !prefix.hasRemaining();
    }

    boolean isPartlyRead() {
        return frame != null;
    }

    void discard() {
        if (frame != null) {
            release(frame.capacity());
            frame = null;
        }
        prefix.clear();
        unread.forEach(ByteBuf::release);
        unread.clear();
    }
}
