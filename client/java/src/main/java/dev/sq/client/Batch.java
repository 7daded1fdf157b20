package dev.sq.client;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.WireFormat;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PublishRequest;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;

/** Messages for one partition, already encoded as the {@code messages} of a {@code PublishRequest}. */
final class Batch {
    /** What a queued message costs in memory besides its bytes, so that empty ones fill the buffer too. */
    static final int MESSAGE_OVERHEAD_BYTES = 32;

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

    private final List<SendCallback> callbacks = new ArrayList<>();
    private byte[] bytes;
    private int size;
    private int count;

    Batch(TopicPartition target, int expectedBytes) {
        this.target = target;
        bytes = new byte[expectedBytes];
    }

    /** How many bytes a message adds. */
    static int encodedSize(ProducerMessage message) {
        int body = bodySize(message);
        return 1 + CodedOutputStream.computeUInt32SizeNoTag(body) + body;
    }

    private static int bodySize(ProducerMessage message) {
        int size = (message.key == null
                        ? 0
                        : CodedOutputStream.computeByteArraySize(Message.KEY_FIELD_NUMBER, message.key))
                + (message.value == null
                        ? 0
                        : CodedOutputStream.computeByteArraySize(Message.VALUE_FIELD_NUMBER, message.value));
        for (int i = 0; i < message.headers.size(); i++) {
            size += CodedOutputStream.computeMessageSize(Message.HEADERS_FIELD_NUMBER, message.headers.get(i));
        }
        return message.timestampMillis == ProducerMessage.NODE_TIME
                ? size
                : size + CodedOutputStream.computeInt64Size(Message.TIMESTAMP_MS_FIELD_NUMBER, message.timestampMillis);
    }

    void add(ProducerMessage message, int encodedSize) {
        if (size + encodedSize > bytes.length) {
            bytes = Arrays.copyOf(bytes, Math.max(size + encodedSize, 2 * bytes.length));
        }
        CodedOutputStream out = CodedOutputStream.newInstance(bytes, size, encodedSize);
        try {
            out.writeTag(PublishRequest.MESSAGES_FIELD_NUMBER, WireFormat.WIRETYPE_LENGTH_DELIMITED);
            out.writeUInt32NoTag(bodySize(message));
            if (message.key != null) {
                out.writeByteArray(Message.KEY_FIELD_NUMBER, message.key);
            }
            if (message.value != null) {
                out.writeByteArray(Message.VALUE_FIELD_NUMBER, message.value);
            }
            for (int i = 0; i < message.headers.size(); i++) {
                out.writeMessage(Message.HEADERS_FIELD_NUMBER, message.headers.get(i));
            }
            if (message.timestampMillis != ProducerMessage.NODE_TIME) {
                out.writeInt64(Message.TIMESTAMP_MS_FIELD_NUMBER, message.timestampMillis);
            }
        } catch (IOException e) {
            throw new IllegalStateException("the message does not have the size that was worked out", e);
        }
        size += encodedSize;
        count++;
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

    ByteBuffer encoded() {
        return ByteBuffer.wrap(bytes, 0, size);
    }

    int sizeBytes() {
        return size;
    }

    int count() {
        return count;
    }

    long bufferBytes() {
        return size + (long) count * MESSAGE_OVERHEAD_BYTES;
    }
}
