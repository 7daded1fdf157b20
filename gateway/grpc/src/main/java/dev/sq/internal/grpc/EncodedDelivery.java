package dev.sq.internal.grpc;

import static com.google.protobuf.CodedOutputStream.computeUInt32SizeNoTag;
import static com.google.protobuf.CodedOutputStream.computeUInt64SizeNoTag;

import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.UnsafeByteOperations;
import com.google.protobuf.WireFormat;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.RecordHeader;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.SubscribeResponse;
import dev.sq.proto.v1.SubscriptionStart;
import io.grpc.Drainable;
import io.grpc.KnownLength;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;

/** A {@code SubscribeResponse} that goes from the log's layout into gRPC's buffers, with no object for each message. */
final class EncodedDelivery extends InputStream implements KnownLength, Drainable {
    private static final int BUFFER_BYTES = 16 * 1024;
    private static final int TAG_BYTES = 1;

    private final SubscribeResponse head;
    private final Records records;
    private final boolean asBytes;
    private final int size;

    /** {@code head} has every field but the messages. */
    private EncodedDelivery(SubscribeResponse head, Records records, boolean asBytes) {
        this.head = head;
        this.records = records;
        this.asBytes = asBytes;
        size = head.getSerializedSize() + (asBytes ? sizeOfField(records.sizeBytes()) : sizeAsMessages(records));
    }

    static EncodedDelivery of(SubscriptionStart start) {
        return new EncodedDelivery(
                SubscribeResponse.newBuilder().setStart(start).build(), Records.none(0), false);
    }

    /** The records must be of format 1, unless the reader takes what is stored. */
    static EncodedDelivery of(int partition, Records records, long latestOffset, DeliveryForm form) {
        if (records.format() != SegmentFormat.V1 && form != DeliveryForm.STORED) {
            throw new IllegalArgumentException("batches must be converted for a reader of " + form);
        }
        return new EncodedDelivery(
                SubscribeResponse.newBuilder()
                        .setPartition(partition)
                        .setLatestOffset(latestOffset)
                        .setNextOffset(records.isEmpty() ? 0 : records.endOffset())
                        .build(),
                records,
                form != DeliveryForm.MESSAGES);
    }

    @Override
    public int available() {
        return size;
    }

    @Override
    public int drainTo(OutputStream target) throws IOException {
        CodedOutputStream out = CodedOutputStream.newInstance(target, asBytes ? 0 : Math.min(size, BUFFER_BYTES));
        head.writeTo(out);
        if (asBytes) {
            ByteBuffer bytes = records.bytes();
            out.writeByteArray(
                    records.format() == SegmentFormat.V1
                            ? SubscribeResponse.RECORDS_FIELD_NUMBER
                            : SubscribeResponse.RECORD_BATCHES_FIELD_NUMBER,
                    bytes.array(),
                    bytes.arrayOffset() + bytes.position(),
                    bytes.remaining());
        } else {
            writeMessages(out);
        }
        out.flush();
        return size;
    }

    private void writeMessages(CodedOutputStream out) throws IOException {
        for (RecordCursor record = records.cursor(); record.next(); ) {
            out.writeTag(SubscribeResponse.MESSAGES_FIELD_NUMBER, WireFormat.WIRETYPE_LENGTH_DELIMITED);
            out.writeUInt32NoTag(sizeOf(record));
            if (record.keyLength() >= 0) {
                out.writeByteArray(
                        ConsumedMessage.KEY_FIELD_NUMBER, record.array(), record.keyAt(), record.keyLength());
            }
            if (record.valueLength() >= 0) {
                out.writeByteArray(
                        ConsumedMessage.VALUE_FIELD_NUMBER, record.array(), record.valueAt(), record.valueLength());
            }
            if (record.headerCount() > 0) {
                headersOf(record).writeTo(out);
            }
            out.writeInt64(ConsumedMessage.TIMESTAMP_MS_FIELD_NUMBER, record.timestampMillis());
            out.writeInt64(ConsumedMessage.OFFSET_FIELD_NUMBER, record.offset());
        }
    }

    @Override
    public int read() {
        throw new UnsupportedOperationException("gRPC drains a stream that can be drained");
    }

    @Override
    public int read(byte[] into, int offset, int length) {
        return read();
    }

    private static int sizeAsMessages(Records records) {
        int bytes = 0;
        for (RecordCursor record = records.cursor(); record.next(); ) {
            bytes += sizeOfField(sizeOf(record));
        }
        return bytes;
    }

    private static int sizeOf(RecordCursor record) {
        return sizeOfField(record.keyLength())
                + sizeOfField(record.valueLength())
                + (record.headerCount() > 0 ? headersOf(record).getSerializedSize() : 0)
                + TAG_BYTES
                + computeUInt64SizeNoTag(record.timestampMillis())
                + TAG_BYTES
                + computeUInt64SizeNoTag(record.offset());
    }

    private static int sizeOfField(int length) {
        return length < 0 ? 0 : TAG_BYTES + computeUInt32SizeNoTag(length) + length;
    }

    private static ConsumedMessage headersOf(RecordCursor record) {
        ConsumedMessage.Builder message = ConsumedMessage.newBuilder();
        for (RecordHeader header : record.headers()) {
            Header.Builder encoded = Header.newBuilder().setKey(header.key());
            if (header.value() != null) {
                encoded.setValue(UnsafeByteOperations.unsafeWrap(header.value()));
            }
            message.addHeaders(encoded);
        }
        return message.build();
    }
}
