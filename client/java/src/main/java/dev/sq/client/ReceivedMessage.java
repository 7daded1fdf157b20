package dev.sq.client;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A message that a {@link Consumer} has read. Its key and value are not copied when they are asked for. */
public final class ReceivedMessage {
    private final TopicPartition source;
    private final long offset;
    private final long timestampMillis;
    private final byte @Nullable [] key;
    private final byte @Nullable [] value;
    private final List<MessageHeader> headers;

    ReceivedMessage(
            TopicPartition source,
            long offset,
            long timestampMillis,
            byte @Nullable [] key,
            byte @Nullable [] value,
            List<MessageHeader> headers) {
        this.source = source;
        this.offset = offset;
        this.timestampMillis = timestampMillis;
        this.key = key;
        this.value = value;
        this.headers = headers;
    }

    public TopicPartition topicPartition() {
        return source;
    }

    public String topic() {
        return source.topic();
    }

    public int partition() {
        return source.partition();
    }

    public long offset() {
        return offset;
    }

    public Instant timestamp() {
        return Instant.ofEpochMilli(timestampMillis);
    }

    public byte @Nullable [] key() {
        return key;
    }

    public byte @Nullable [] value() {
        return value;
    }

    /** The key as UTF-8 text. */
    public @Nullable String keyAsString() {
        return key == null ? null : new String(key, UTF_8);
    }

    /** The value as UTF-8 text. */
    public @Nullable String valueAsString() {
        return value == null ? null : new String(value, UTF_8);
    }

    public List<MessageHeader> headers() {
        return headers;
    }

    @Override
    public String toString() {
        return source + "@" + offset();
    }
}
