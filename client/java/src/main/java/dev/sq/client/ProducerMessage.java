package dev.sq.client;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.RecordHeader;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A message to send. Its arrays are not copied until it is sent, and must not change before then. */
public final class ProducerMessage {
    static final int ANY_PARTITION = -1;
    static final long NODE_TIME = -1;

    final String topic;
    final byte @Nullable [] key;
    final byte @Nullable [] value;
    final List<RecordHeader> headers;
    final int partition;
    final long timestampMillis;
    private final long headerBytes;

    private ProducerMessage(
            String topic,
            byte @Nullable [] key,
            byte @Nullable [] value,
            List<RecordHeader> headers,
            long headerBytes,
            int partition,
            long timestampMillis) {
        this.topic = topic;
        this.key = key;
        this.value = value;
        this.headers = headers;
        this.headerBytes = headerBytes;
        this.partition = partition;
        this.timestampMillis = timestampMillis;
    }

    /** A null value stays null, which is not the same as empty. */
    public static ProducerMessage of(String topic, byte @Nullable [] value) {
        return new ProducerMessage(requireNonNull(topic), null, value, List.of(), 0, ANY_PARTITION, NODE_TIME);
    }

    /** The value as UTF-8 text. */
    public static ProducerMessage of(String topic, String value) {
        return of(topic, value.getBytes(UTF_8));
    }

    /** Messages with the same key go to the same partition, the one that Kafka would choose. */
    public ProducerMessage withKey(byte @Nullable [] newKey) {
        return new ProducerMessage(topic, newKey, value, headers, headerBytes, partition, timestampMillis);
    }

    public ProducerMessage withKey(String newKey) {
        return withKey(newKey.getBytes(UTF_8));
    }

    /** Adds a header. */
    public ProducerMessage withHeader(String name, byte @Nullable [] content) {
        int nameBytes = name.getBytes(UTF_8).length;
        if (headers.size() == Protocol.MAX_HEADERS || nameBytes > Protocol.MAX_HEADER_KEY_BYTES) {
            throw new IllegalArgumentException("a message has at most " + Protocol.MAX_HEADERS
                    + " headers, with names of at most " + Protocol.MAX_HEADER_KEY_BYTES + " bytes");
        }
        List<RecordHeader> more = new ArrayList<>(headers);
        more.add(new RecordHeader(name, content == null ? null : ByteBuffer.wrap(content.clone())));
        long addedBytes = Protocol.HEADER_OVERHEAD_BYTES + nameBytes + (content == null ? 0L : content.length);
        return new ProducerMessage(topic, key, value, more, headerBytes + addedBytes, partition, timestampMillis);
    }

    public ProducerMessage withHeader(String name, String content) {
        return withHeader(name, content.getBytes(UTF_8));
    }

    /** Chooses the partition, whatever the key. */
    public ProducerMessage withPartition(int number) {
        if (number < 0) {
            throw new IllegalArgumentException("a partition cannot be negative");
        }
        return new ProducerMessage(topic, key, value, headers, headerBytes, number, timestampMillis);
    }

    /** Without this, the message gets the time at which a node receives it. */
    public ProducerMessage withTimestamp(Instant time) {
        if (time.isBefore(Instant.EPOCH)) {
            throw new IllegalArgumentException("a timestamp cannot be before 1970");
        }
        return new ProducerMessage(topic, key, value, headers, headerBytes, partition, time.toEpochMilli());
    }

    /** The size that counts against the node's limit. */
    long sizeBytes() {
        return headerBytes + (key == null ? 0 : key.length) + (value == null ? 0 : value.length);
    }
}
