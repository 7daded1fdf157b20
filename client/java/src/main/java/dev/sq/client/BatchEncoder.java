package dev.sq.client;

import dev.sq.internal.record.Codec;
import java.lang.System.Logger.Level;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.locks.ReentrantLock;

/**
 * Compresses sealed batches outside the producer's lock. The thread that sealed a batch does it once it has let go of the lock,
 * while the bytes are still in its cache, so many senders compress side by side.
 */
final class BatchEncoder {
    private static final System.Logger LOG = System.getLogger(Producer.class.getName());

    /** Compression saves next to nothing on a smaller batch, so it is finished at once. */
    private static final int SMALLEST_COMPRESSED_BYTES = 512;

    private final ReentrantLock lock;
    private final Executor background;
    private final Runnable onEncoded;
    private final Queue<Batch> waiting = new ConcurrentLinkedQueue<>();
    private volatile Codec codec;

    /** @param onEncoded runs under the lock, after a batch that was left for later has got its payload */
    BatchEncoder(Compression compression, ReentrantLock lock, Executor background, Runnable onEncoded) {
        this.codec = compression.codec;
        this.lock = lock;
        this.background = background;
        this.onEncoded = onEncoded;
    }

    /** Sees to it that a sealed batch gets its payload. Under the lock, after which the caller must drain. */
    void submit(Batch batch) {
        if (batch.payload != null || batch.isBeingEncoded) {
            return;
        }
        if (batch.sizeBytes() < SMALLEST_COMPRESSED_BYTES) {
            batch.payload = batch.encode(Codec.NONE);
        } else {
            batch.isBeingEncoded = true;
            waiting.add(batch);
        }
    }

    /** Encodes what has been submitted. Not under the lock. */
    void drain() {
        for (Batch batch = waiting.poll(); batch != null; batch = waiting.poll()) {
            Batch.Payload payload = null;
            try {
                payload = encode(batch);
            } finally {
                // Without a payload, as when the heap ran out, its next try submits it again.
                lock.lock();
                try {
                    batch.isBeingEncoded = false;
                    batch.payload = payload;
                    onEncoded.run();
                } finally {
                    lock.unlock();
                }
            }
        }
    }

    /** For a thread of the transport, which other connections are waiting for. */
    void drainInBackground() {
        if (!waiting.isEmpty()) {
            background.execute(this::drain);
        }
    }

    private Batch.Payload encode(Batch batch) {
        Codec tried = codec;
        try {
            return batch.encode(tried);
        } catch (LinkageError unavailable) {
            codec = Codec.NONE;
            LOG.log(
                    Level.WARNING,
                    "the library for " + tried + " cannot be loaded, so batches go uncompressed",
                    unavailable);
            return batch.encode(Codec.NONE);
        }
    }
}
