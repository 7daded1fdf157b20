package dev.sq.internal.kafka.wire;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.access.SocketBudget;
import io.netty.buffer.ByteBuf;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Optional;
import java.util.Queue;
import org.apache.kafka.common.protocol.ApiKeys;
import org.jspecify.annotations.Nullable;

/** Cuts one connection's bytes into requests. A large one gets its memory from the budget before it is read. */
public final class Frames {
    static final int MAX_OTHER_REQUEST_BYTES = 1024 * 1024;

    private static final int UNCOUNTED_BYTES = 8 * 1024;

    /** What the objects that Kafka's classes make of a request take, for each of its bytes. Batches are counted apart. */
    private static final int PARSED_BYTES_PER_BYTE = 8;

    private static final int SHORTEST_BYTES = 8;

    private final int maxProduceBytes;
    private final SocketBudget budget;
    private final Runnable evict;
    private final Queue<ByteBuf> unread = new ArrayDeque<>();

    /** The length, and the request's key, on which the limit depends. */
    private final ByteBuffer prefix = ByteBuffer.allocate(Integer.BYTES + Short.BYTES);

    private @Nullable ByteBuffer frame;
    private Optional<SocketBudget.Hold> hold = Optional.empty();

    /** A whole request, whose memory must be released. */
    public record Frame(ByteBuffer bytes, Optional<SocketBudget.Hold> hold) {
        public void release() {
            hold.ifPresent(SocketBudget.Hold::close);
        }
    }

    public Frames(int maxProduceBytes, SocketBudget budget, Runnable evict) {
        this.evict = evict;
        this.maxProduceBytes = maxProduceBytes;
        this.budget = budget;
    }

    public void add(ByteBuf bytes) {
        unread.add(bytes);
    }

    /** Returns whether the next request is whole. */
    public boolean fill() throws ProtocolException {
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
            if (size > UNCOUNTED_BYTES) {
                hold = budget.tryHold(isProduce() ? size : (long) size * PARSED_BYTES_PER_BYTE, evict);
                if (hold.isEmpty()) {
                    return false;
                }
            }
            frame = ByteBuffer.allocate(size).putShort(prefix.getShort(Integer.BYTES));
        }
        boolean isWhole = readInto(frame);
        if (isWhole && isProduce()) {
            hold.ifPresent(SocketBudget.Hold::spareClient);
        }
        return isWhole;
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
    public boolean isProduce() {
        return prefix.getShort(Integer.BYTES) == ApiKeys.PRODUCE.id;
    }

    public Frame take() {
        Frame whole = new Frame(requireNonNull(frame).flip(), hold);
        frame = null;
        hold = Optional.empty();
        prefix.clear();
        return whole;
    }

    public boolean hasUnread() {
        return !unread.isEmpty();
    }

    public boolean awaitsBudget() {
        return frame == null && !prefix.hasRemaining();
    }

    public boolean isPartlyRead() {
        return frame != null;
    }

    public void discard() {
        if (frame != null) {
            take().release();
        }
        prefix.clear();
        unread.forEach(ByteBuf::release);
        unread.clear();
    }
}
