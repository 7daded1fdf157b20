package dev.sq.internal.kafka;

import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.Records;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Reads the log as Kafka batches. A consumer that is catching up asks for more only once it has worked through an answer,
 * so its next batches are read and encoded meanwhile. All but {@link #recycle} is for the event loop.
 */
final class Chunks {
    /** Handing less than this to another thread takes longer than encoding it. */
    private static final int MAX_BYTES_ENCODED_ON_LOOP = 16 * 1024;

    private static final Duration KEPT_FOR = Duration.ofSeconds(1);

    /** One batch, which ends before {@code endOffset}. */
    record Chunk(ByteBuffer batch, long endOffset) {
        static Chunk none(long offset) {
            return new Chunk(ByteBuffer.allocate(0), offset);
        }

        int sizeBytes() {
            return batch.remaining();
        }
    }

    private record Start(Leader leader, long offset) {}

    private record Prepared(Promise<Chunk> chunk, int maxBytes, EventLoop.Timer expiry) {}

    private final Io io;
    private final Budget memory;
    private final SpareArrays arrays;
    private final Map<Start, Prepared> prepared = new HashMap<>();

    Chunks(Io io, Budget memory) {
        this.io = io;
        this.memory = memory;
        arrays = new SpareArrays(memory.freeBytes() / 2);
    }

    /** Takes back a chunk that nothing will look at again. */
    void recycle(Chunk chunk) {
        arrays.giveBack(chunk.batch().array());
    }

    /** Whether a read of this size would waste a larger one that has been prepared. */
    boolean hasLarger(Leader leader, long offset, int maxBytes) {
        Prepared ready = prepared.get(new Start(leader, offset));
        return ready != null && ready.maxBytes() > maxBytes;
    }

    /** Gives at most {@code maxBytes}, or one larger message. */
    Promise<Chunk> read(Leader leader, long offset, int maxBytes) {
        Prepared ready = take(new Start(leader, offset));
        return ready == null || ready.maxBytes() > maxBytes
                ? load(leader, offset, maxBytes, new byte[0])
                : ready.chunk().recover(_ -> load(leader, offset, maxBytes, new byte[0]));
    }

    /** Starts a read that is expected soon, if memory is plentiful. */
    void prepare(Leader leader, long offset, int maxBytes) {
        Start start = new Start(leader, offset);
        if (!prepared.containsKey(start) && memory.tryTakeSpare(maxBytes)) {
            EventLoop.Timer expiry = io.loop().schedule(KEPT_FOR, () -> take(start));
            prepared.put(start, new Prepared(load(leader, offset, maxBytes, arrays.take(maxBytes)), maxBytes, expiry));
        }
    }

    private @Nullable Prepared take(Start start) {
        Prepared ready = prepared.remove(start);
        if (ready != null) {
            ready.expiry().cancel();
            ready.chunk().whenDone(() -> memory.release(ready.maxBytes()));
        }
        return ready;
    }

    /** A batch names one epoch, so a read ends where its epoch does. */
    private Promise<Chunk> load(Leader leader, long offset, int maxBytes, byte[] scratch) {
        return leader.read(offset, maxBytes, ByteBuffer.wrap(scratch))
                .then(read -> {
                    int epoch = (int) leader.epochOf(offset);
                    Records records = read.between(offset, leader.endOf(epoch));
                    return records.sizeBytes() <= MAX_BYTES_ENCODED_ON_LOOP
                            ? Promise.of(encode(records, epoch, maxBytes))
                            : io.reads().call(() -> encode(records, epoch, maxBytes));
                })
                .map(chunk -> {
                    arrays.giveBack(scratch);
                    return chunk;
                });
    }

    private Chunk encode(Records records, int epoch, int maxBytes) {
        if (records.isEmpty()) {
            return Chunk.none(records.firstOffset());
        }
        ByteBuffer batch = BatchEncoder.encode(records, epoch, maxBytes, arrays::take);
        return new Chunk(batch, records.firstOffset() + batch.getInt(BatchLayout.COUNT_AT));
    }
}
