package dev.sq.internal.kafka.data;

import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Jobs;
import dev.sq.internal.io.Promise;
import dev.sq.internal.kafka.wire.Rights;
import dev.sq.internal.record.Records;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.function.LongPredicate;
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

    /** A partition as one token sees it. Tokens can be shown different records, so they share no chunk. */
    record Source(Leader leader, String topic, Rights rights) {}

    private record Start(Source source, long offset) {}

    private record Prepared(
            Promise<Chunk> chunk, int maxBytes, EventLoop.Timer expiry, ByteBudget.Reservation memory) {}

    private final Io io;
    private final ByteBudget memory;
    private final SpareArrays arrays;
    private final Map<Start, Prepared> prepared = new HashMap<>();

    Chunks(Io io, ByteBudget memory) {
        this.io = io;
        this.memory = memory;
        arrays = new SpareArrays(memory.capacityBytes() / 4);
    }

    /** Takes back a chunk that nothing will look at again. */
    void recycle(Chunk chunk) {
        arrays.giveBack(chunk.batch().array());
    }

    /** Whether a read of this size would waste a larger one that has been prepared. */
    boolean hasLarger(Source source, long offset, int maxBytes) {
        Prepared ready = prepared.get(new Start(source, offset));
        return ready != null && ready.maxBytes() > maxBytes;
    }

    /** Gives at most {@code maxBytes}, or one larger message, or nothing if {@code fits} refuses its size. */
    Promise<Chunk> read(Source source, long offset, int maxBytes, LongPredicate fits) {
        Prepared ready = take(new Start(source, offset));
        Promise<Chunk> ahead = ready == null || ready.maxBytes() > maxBytes
                ? Promise.of(Chunk.none(offset))
                : ready.chunk().recover(_ -> Promise.of(Chunk.none(offset)));
        return ahead.then(chunk -> chunk.sizeBytes() == 0
                ? load(source, offset, maxBytes, new byte[0], fits)
                : Promise.of(fits.test(chunk.sizeBytes()) ? chunk : Chunk.none(offset)));
    }

    /** Starts a read that is expected soon, if memory is plentiful. */
    void prepare(Source source, long offset, int maxBytes) {
        Start start = new Start(source, offset);
        if (!prepared.containsKey(start) && memory.usedBytes() + maxBytes <= memory.capacityBytes() / 2) {
            memory.tryReserve(maxBytes).ifPresent(reserved -> {
                EventLoop.Timer expiry = io.loop().schedule(KEPT_FOR, () -> take(start));
                Promise<Chunk> chunk =
                        load(source, offset, maxBytes, arrays.take(maxBytes), bytes -> bytes <= 2L * maxBytes);
                prepared.put(start, new Prepared(chunk, maxBytes, expiry, reserved));
            });
        }
    }

    private @Nullable Prepared take(Start start) {
        Prepared ready = prepared.remove(start);
        if (ready != null) {
            ready.expiry().cancel();
            ready.chunk().whenDone(() -> ready.memory().close());
        }
        return ready;
    }

    /** A batch names one epoch, so a read ends where its epoch does. */
    private Promise<Chunk> load(Source source, long offset, int maxBytes, byte[] scratch, LongPredicate fits) {
        Leader leader = source.leader();
        return leader.read(offset, maxBytes, ByteBuffer.wrap(scratch))
                .then(read -> {
                    if (!fits.test(read.sizeBytes())) {
                        return Promise.of(Chunk.none(offset));
                    }
                    int epoch = (int) leader.epochOf(offset);
                    Records records = read.between(offset, leader.endOf(epoch));
                    // A job can throw only I/O errors, so a refusal comes back as a promise that has failed.
                    Jobs.Job<Promise<Chunk>> encoding =
                            () -> Promise.attempt(() -> Promise.of(encode(source, records, epoch, maxBytes)));
                    return records.sizeBytes() <= MAX_BYTES_ENCODED_ON_LOOP
                            ? encoding.run()
                            : io.reads().call(encoding).then(encoded -> encoded);
                })
                .map(chunk -> {
                    arrays.giveBack(scratch);
                    return chunk;
                });
    }

    private Chunk encode(Source source, Records records, int epoch, int maxBytes) throws RequestException {
        if (records.isEmpty()) {
            return Chunk.none(records.firstOffset());
        }
        ByteBuffer batch =
                BatchEncoder.encode(source.rights().shown(source.topic(), records), epoch, maxBytes, arrays::take);
        return new Chunk(batch, records.firstOffset() + batch.getInt(BatchLayout.COUNT_AT));
    }
}
