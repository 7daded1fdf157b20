package dev.sq.internal.access;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.RecordHeader;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.Header;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * Keeps dead letters from a reader who may not read the topic that they came from. Every message on its way to a reader
 * passes here. A letter names its origin itself, so this holds whatever has become of its pipeline, and however little the
 * node has heard yet.
 *
 * <p>Outside topics that are named for dead letters, a letter is replaced and the read goes on. Refusing there would let any
 * publisher stop a topic's readers with one forged header. The methods throw {@link Denied}.
 */
public record DeadLetterFilter(Caller reader, String topic) {
    private static final String WITHHELD = "sq.withheld";
    private static final ByteString REASON = ByteString.copyFromUtf8("no right on its input");

    /** Returns records with the same offsets. */
    public Records apply(Records records) {
        reader.require(Right.READ, Resource.TOPIC, topic);
        if (reader.isAdmin() || !hidesAnyOf(records)) {
            return records;
        }
        List<RecordHeader> withheld = List.of(new RecordHeader(WITHHELD, ByteBuffer.wrap(REASON.toByteArray())));
        RecordBatch.Builder shown = RecordBatch.builder(SegmentFormat.V1, 0);
        for (RecordCursor record = records.cursor(); record.next(); ) {
            if (hides(record)) {
                shown.add(record.timestampMillis(), null, null, withheld);
            } else {
                shown.add(record.timestampMillis(), record.key(), record.value(), record.headers());
            }
        }
        return shown.build(null).numberFrom(records.firstOffset());
    }

    public ConsumedMessage apply(ConsumedMessage message) {
        reader.require(Right.READ, Resource.TOPIC, topic);
        boolean isHidden = message.getHeadersList().stream()
                .anyMatch(header -> header.getKey().equals(Protocol.DEAD_LETTER_ORIGIN)
                        && hidesThoseFrom(header.getValue().toStringUtf8()));
        return isHidden
                ? ConsumedMessage.newBuilder()
                        .setOffset(message.getOffset())
                        .setTimestampMs(message.getTimestampMs())
                        .addHeaders(Header.newBuilder().setKey(WITHHELD).setValue(REASON))
                        .build()
                : message;
    }

    private boolean hidesAnyOf(Records records) {
        for (RecordCursor record = records.cursor(); record.next(); ) {
            if (hides(record)) {
                return true;
            }
        }
        return false;
    }

    /** Every such header counts: a message can bring one of its own, and a dead letter can fail again elsewhere. */
    private boolean hides(RecordCursor record) {
        for (RecordHeader header : record.headers()) {
            ByteBuffer origin = header.value();
            if (header.key().equals(Protocol.DEAD_LETTER_ORIGIN)
                    && hidesThoseFrom(origin == null ? "" : UTF_8.decode(origin).toString())) {
                return true;
            }
        }
        return false;
    }

    /** A header that names no topic cannot be a transform's. */
    private boolean hidesThoseFrom(String origin) {
        if (reader.may(Right.READ, Resource.TOPIC, origin) || !Protocol.isTopicName(origin)) {
            return false;
        }
        reader.requireValid();
        if (topic.endsWith(Protocol.DEAD_LETTERS_SUFFIX)) {
            throw reader.lacksInput(Right.READ, topic, origin);
        }
        return true;
    }
}
