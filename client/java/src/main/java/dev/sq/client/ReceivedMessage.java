package dev.sq.client;

import dev.sq.proto.v1.ConsumedMessage;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A message that a {@link Consumer} has read. */
public final class ReceivedMessage {
    private final TopicPartition source;
    private final ConsumedMessage wire;

    ReceivedMessage(TopicPartition source, ConsumedMessage wire) {
        this.source = source;
        this.wire = wire;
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
        return wire.getOffset();
    }

    public Instant timestamp() {
        return Instant.ofEpochMilli(wire.getTimestampMs());
    }

    public byte @Nullable [] key() {
        return wire.hasKey() ? wire.getKey().toByteArray() : null;
    }

    public byte @Nullable [] value() {
        return wire.hasValue() ? wire.getValue().toByteArray() : null;
    }

    /** The key as UTF-8 text. */
    public @Nullable String keyAsString() {
        return wire.hasKey() ? wire.getKey().toStringUtf8() : null;
    }

    /** The value as UTF-8 text. */
    public @Nullable String valueAsString() {
        return wire.hasValue() ? wire.getValue().toStringUtf8() : null;
    }

    public List<MessageHeader> headers() {
        return wire.getHeadersCount() == 0
                ? List.of()
                : wire.getHeadersList().stream().map(MessageHeader::new).toList();
    }

    @Override
    public String toString() {
        return source + "@" + offset();
    }
}
