package dev.sq.client;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.record.Codec;
import dev.sq.internal.record.Format2Builder;
import dev.sq.internal.record.RecordBatch;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import org.jspecify.annotations.Nullable;

/**
 * Messages for one partition. They are laid out as a record batch while it fills, and encoded once it is sealed. Used under the
 * producer's lock, but for {@link #encode} and {@link #report}.
 */
final class Batch {
    /** What goes into a request: its {@code record_batch}, or else all the fields of its {@code messages}. */
    record Payload(ByteBuffer bytes, boolean isRecordBatch) {}

    /** What a queued message costs in memory besides its own bytes, so that empty ones fill the buffer too. */
    private static final int MESSAGE_OVERHEAD_BYTES = 40;

    private static final System.Logger LOG = System.getLogger(Producer.class.getName());

    final TopicPartition target;
    final long createdNanos = System.nanoTime();

    /** The first offset, or -1 without acknowledgements. Only the SDK waits on this, so no callback can delay it. */
    final CompletableFuture<Long> outcome = new CompletableFuture<>();

    /** Completes after the messages' callbacks have run. */
    final CompletableFuture<Void> reported = new CompletableFuture<>();

    /** It has lingered, and is sent as soon as there is room. Until then it goes on filling. */
    boolean due;

    boolean sealed;
    long firstSequence = -1;
    boolean maybeWritten;

    long sentNanos;

    /** Whether it is to be sent as {@code messages}. */
    boolean needsMessages;

    boolean isBeingEncoded;

    /** Kept for every retry. */
    @Nullable
    Payload payload;

    private final List<SendCallback> callbacks = new ArrayList<>();
    private @Nullable Format2Builder filling;
    private @Nullable RecordBatch built;
    private int sizeBytes;
    private int count;
    private long bufferBytes;

    Batch(TopicPartition target, int expectedBytes) {
        this.target = target;
        filling = new Format2Builder(expectedBytes);
    }

    /** What a message takes of the producer's buffer until it is reported, however well it compresses. */
    static int bufferBytesOf(ProducerMessage message) {
        return (int) message.sizeBytes() + MESSAGE_OVERHEAD_BYTES;
    }

    void add(ProducerMessage message) {
        sizeBytes = requireNonNull(filling)
                .add(message.timestampMillis, wrap(message.key), wrap(message.value), message.headers)
                .sizeBytes();
        count++;
        bufferBytes += bufferBytesOf(message);
    }

    private static @Nullable ByteBuffer wrap(byte @Nullable [] bytes) {
        return bytes == null ? null : ByteBuffer.wrap(bytes);
    }

    /** For one thread at a time, once the batch is sealed. The node writes the producer into it, so a new id needs no new bytes. */
    Payload encode(Codec codec) {
        RecordBatch records =
                built != null ? built : requireNonNull(filling).build(null, needsMessages ? Codec.NONE : codec);
        built = records;
        filling = null;
        if (!needsMessages) {
            return new Payload(records.bytes(), true);
        }
        Payload messages = new Payload(MessageFields.of(records), false);
        built = null;
        return messages;
    }

    /** Changes a record batch that has been sent into messages. Returns false if it had been sent as those. */
    boolean fallBackToMessages() {
        if (payload == null || !payload.isRecordBatch()) {
            return false;
        }
        needsMessages = true;
        payload = null;
        return true;
    }

    /** Keeps the callback of the message just added. A batch has one for each message, or for none. */
    void track(SendCallback callback) {
        callbacks.add(callback);
    }

    SendResult resultOf(int index, long firstOffset) {
        return new SendResult(target.topic(), target.partition(), firstOffset < 0 ? -1 : firstOffset + index);
    }

    /** Tells the messages' callbacks how {@link #outcome} has ended. */
    void report() {
        long firstOffset = -1;
        SqException failure = null;
        try {
            firstOffset = outcome.join();
        } catch (CompletionException failed) {
            failure = (SqException) requireNonNull(failed.getCause());
        }
        for (int i = 0; i < callbacks.size(); i++) {
            try {
                callbacks.get(i).done(failure == null ? resultOf(i, firstOffset) : null, failure);
            } catch (RuntimeException | Error thrown) {
                LOG.log(Level.ERROR, "a send callback failed", thrown);
            }
        }
        reported.complete(null);
    }

    /** The size before compression. */
    int sizeBytes() {
        return sizeBytes;
    }

    /** It is 1 for a batch that is not compressed. */
    double compressionRatio() {
        return payload != null && payload.isRecordBatch()
                ? (double) sizeBytes / payload.bytes().remaining()
                : 1;
    }

    int count() {
        return count;
    }

    long bufferBytes() {
        return bufferBytes;
    }
}
