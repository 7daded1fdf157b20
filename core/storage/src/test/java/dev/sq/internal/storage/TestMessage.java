package dev.sq.internal.storage;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.record.Codec;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.RecordHeader;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** A record with every field as text, so that two can be compared. */
public record TestMessage(long offset, long timestamp, String key, String value, List<List<String>> headers) {
    public static TestMessage of(long offset, String value) {
        return new TestMessage(offset, 1000 + offset, null, value, List.of());
    }

    public static RecordBatch batch(ProducerStamp producer, List<TestMessage> messages) {
        return batch(SegmentFormat.V1, Codec.NONE, producer, messages);
    }

    public static RecordBatch batch(
            SegmentFormat format, Codec codec, ProducerStamp producer, List<TestMessage> messages) {
        RecordBatch.Builder batch = RecordBatch.builder(format, 0);
        for (TestMessage message : messages) {
            batch.add(
                    message.timestamp,
                    bytes(message.key),
                    bytes(message.value),
                    message.headers.stream()
                            .map(header -> new RecordHeader(header.get(0), bytes(header.get(1))))
                            .toList());
        }
        return batch.build(producer, codec);
    }

    public static List<TestMessage> in(Records records) {
        List<TestMessage> messages = new ArrayList<>();
        for (RecordCursor record = records.cursor(); record.next(); ) {
            messages.add(new TestMessage(
                    record.offset(),
                    record.timestampMillis(),
                    text(record.key()),
                    text(record.value()),
                    record.headers().stream()
                            .map(header -> Arrays.asList(header.key(), text(header.value())))
                            .toList()));
        }
        return messages;
    }

    private static ByteBuffer bytes(String text) {
        return text == null ? null : UTF_8.encode(text);
    }

    private static String text(ByteBuffer bytes) {
        return bytes == null ? null : UTF_8.decode(bytes).toString();
    }
}
