package dev.sq.internal.grpc;

import static com.google.protobuf.CodedOutputStream.computeUInt32SizeNoTag;
import static com.google.protobuf.CodedOutputStream.computeUInt64SizeNoTag;

import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.UnsafeByteOperations;
import com.google.protobuf.WireFormat;
import dev.sq.internal.broker.Subscription;
import dev.sq.internal.storage.record.RecordCursor;
import dev.sq.internal.storage.record.RecordHeader;
import dev.sq.internal.storage.record.Records;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.SubscribeResponse;
import io.grpc.Drainable;
import io.grpc.KnownLength;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;

/** A {@code SubscribeResponse} that goes from the log's layout into gRPC's buffers, with no object for each message. */
final class EncodedDelivery extends InputStream implements KnownLength, Drainable {
    private static final int BUFFER_BYTES = 16 * 1024;
    private static final int TAG_BYTES = 1;

    private final SubscribeResponse head;
    private final Records records;
    private final int size;

    /** {@code head} has every field but the messages. */
    EncodedDelivery(SubscribeResponse head, Records records) {
        this.head = head;
        this.records = records;
        int bytes = head.getSerializedSize();
        for (RecordCursor record = records.cursor(); record.next(); ) {
            bytes += sizeOfField(sizeOf(record));
        }
        size = bytes;
    }

    static EncodedDelivery of(Subscription.Delivery delivery) {
        return new EncodedDelivery(
                SubscribeResponse.newBuilder()
                        .setPartition(delivery.partition())
                        .setLatestOffset(delivery.latestOffset())
                        .build(),
                delivery.records());
    }

    @Override
    public int available() {
        return size;
    }

    @Override
    public int drainTo(OutputStream target) throws IOException {
        CodedOutputStream out = CodedOutputStream.newInstance(target, Math.min(size, BUFFER_BYTES));
        head.writeTo(out);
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
        out.flush();
        return size;
    }

    @Override
    public int read() {
        throw new UnsupportedOperationException("gRPC drains a stream that can be drained");
    }

    @Override
    public int read(byte[] into, int offset, int length) {
        return read();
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
