package dev.sq.internal.access;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.BatchLayout;
import dev.sq.internal.record.Decompressor;
import dev.sq.internal.record.Format1Builder;
import dev.sq.internal.record.Format2Builder;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.RecordHeader;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.Header;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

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

    /** The work of one call is bounded, since a few stored bytes can be very many messages. */
    private static final int MAX_EXPANDED_BYTES = 8 * 1024 * 1024;

    /** A larger batch that has been built anew goes alone, which spares a copy of it. */
    private static final int MAX_JOINED_BYTES = 256 * 1024;

    /** If not, the reader may have the stored bytes as they are. It decompresses nothing. */
    public boolean isNeededFor(Records stored) {
        if (reader.isAdmin()) {
            return false;
        }
        for (BatchCursor unit = stored.batches(); unit.next(); ) {
            if (unit.mayHoldDeadLetters()) {
                return true;
            }
        }
        return !reader.may(Right.READ, Resource.TOPIC, topic);
    }

    public Records apply(Records records) {
        return apply(records, new Decompressor(BatchLayout.MAX_BYTES));
    }

    /**
     * Returns records in the same format and with the same offsets, of which every byte may go to the reader. That is the
     * argument, if nothing in it is hidden. In format 2 the result may end earlier, though never at its start.
     *
     * @throws java.io.UncheckedIOException as {@link RecordCursor#next} does
     */
    public Records apply(Records records, Decompressor decompressor) {
        reader.require(Right.READ, Resource.TOPIC, topic);
        if (records.isEmpty() || !isNeededFor(records)) {
            return records;
        } else if (records.format() == SegmentFormat.V1) {
            return hidesAnyOf(records.cursor()) ? rebuiltRecords(records) : records;
        }
        List<Records> shown = new ArrayList<>();
        long rebuiltBytes = 0;
        long expandedBefore = decompressor.expandedBytes();
        for (BatchCursor batch = records.batches();
                decompressor.expandedBytes() - expandedBefore < MAX_EXPANDED_BYTES && batch.next(); ) {
            Records whole = batch.records();
            Records wanted = whole.between(records.firstOffset(), records.endOffset());
            if (wanted.isEmpty()) {
                throw new IllegalArgumentException("a batch lies outside the range");
            }
            // The whole batch goes to the reader, also where the range begins or ends inside it.
            if (batch.mayHoldDeadLetters() && hidesAnyOf(whole.cursor(decompressor))) {
                wanted = rebuiltBatch(wanted, decompressor);
                rebuiltBytes += wanted.sizeBytes();
            }
            if (rebuiltBytes > MAX_JOINED_BYTES) {
                return shown.isEmpty() ? wanted : joined(shown);
            }
            shown.add(wanted);
        }
        return rebuiltBytes > 0
                ? joined(shown)
                : records.between(records.firstOffset(), shown.getLast().endOffset());
    }

    public ConsumedMessage apply(ConsumedMessage message) {
        reader.require(Right.READ, Resource.TOPIC, topic);
        Optional<String> origin = message.getHeadersList().stream()
                .filter(header -> header.getKey().equals(Protocol.DEAD_LETTER_ORIGIN))
                .map(header -> header.getValue().toStringUtf8())
                .filter(this::hidesThoseFrom)
                .findFirst();
        origin.ifPresent(this::requireMayGoOn);
        return origin.isPresent()
                ? ConsumedMessage.newBuilder()
                        .setOffset(message.getOffset())
                        .setTimestampMs(message.getTimestampMs())
                        .addHeaders(Header.newBuilder().setKey(WITHHELD).setValue(REASON))
                        .build()
                : message;
    }

    private Records rebuiltRecords(Records records) {
        Format1Builder shown = new Format1Builder(records.sizeBytes());
        for (RecordCursor record = records.cursor(); record.next(); ) {
            addShown(record, shown);
            shown.number(record.offset());
        }
        return new Records(SegmentFormat.V1, shown.buildNumbered().bytes(), records.firstOffset(), records.endOffset());
    }

    private Records rebuiltBatch(Records batch, Decompressor decompressor) {
        Format2Builder shown = new Format2Builder(0);
        long offset = batch.firstOffset();
        for (RecordCursor record = batch.cursor(decompressor); record.next(); offset = record.offset() + 1) {
            addShown(record, shown.skip((int) (record.offset() - offset)));
        }
        return shown.skip((int) (batch.endOffset() - offset)).build(null).numberFrom(batch.firstOffset());
    }

    private static Records joined(List<Records> batches) {
        ByteBuffer bytes = ByteBuffer.allocate(
                batches.stream().mapToInt(Records::sizeBytes).sum());
        batches.forEach(batch -> bytes.put(batch.bytes().duplicate()));
        return new Records(
                SegmentFormat.V2,
                bytes.flip(),
                batches.getFirst().firstOffset(),
                batches.getLast().endOffset());
    }

    private void addShown(RecordCursor record, RecordBatch.Builder shown) {
        Optional<String> origin = hiddenOrigin(record);
        origin.ifPresent(this::requireMayGoOn);
        if (origin.isPresent()) {
            shown.add(
                    record.timestampMillis(),
                    null,
                    null,
                    List.of(new RecordHeader(WITHHELD, ByteBuffer.wrap(REASON.toByteArray()))));
        } else {
            shown.add(record);
        }
    }

    private boolean hidesAnyOf(RecordCursor record) {
        while (record.next()) {
            if (record.headerCount() > 0 && hiddenOrigin(record).isPresent()) {
                return true;
            }
        }
        return false;
    }

    /** Every such header counts: a message can bring one of its own, and a dead letter can fail again elsewhere. */
    private Optional<String> hiddenOrigin(RecordCursor record) {
        for (RecordHeader header : record.headers()) {
            ByteBuffer value = header.value();
            if (value != null && header.key().equals(Protocol.DEAD_LETTER_ORIGIN)) {
                String origin = UTF_8.decode(value).toString();
                if (hidesThoseFrom(origin)) {
                    return Optional.of(origin);
                }
            }
        }
        return Optional.empty();
    }

    /** A header that names no topic cannot be a transform's. */
    private boolean hidesThoseFrom(String origin) {
        return !reader.may(Right.READ, Resource.TOPIC, origin) && Protocol.isTopicName(origin);
    }

    private void requireMayGoOn(String hiddenOrigin) {
        reader.requireValid();
        if (topic.endsWith(Protocol.DEAD_LETTERS_SUFFIX)) {
            throw reader.lacksInput(Right.READ, topic, hiddenOrigin);
        }
    }
}
