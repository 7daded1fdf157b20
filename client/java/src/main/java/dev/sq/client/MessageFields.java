package dev.sq.client;

import static com.google.protobuf.CodedOutputStream.computeInt64Size;
import static com.google.protobuf.CodedOutputStream.computeMessageSize;
import static com.google.protobuf.CodedOutputStream.computeUInt32SizeNoTag;

import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.UnsafeByteOperations;
import com.google.protobuf.WireFormat;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.RecordHeader;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PublishRequest;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;

/** Encodes the {@code messages} of a {@code PublishRequest}, for a cluster that does not take record batches. */
final class MessageFields {
    private MessageFields() {}

    /** How many bytes a message adds to a request. */
    static int sizeOf(ProducerMessage message) {
        return fieldSize(bodySize(
                message.key == null ? -1 : message.key.length,
                message.value == null ? -1 : message.value.length,
                asProtos(message.headers),
                message.timestampMillis));
    }

    static ByteBuffer of(RecordBatch batch) {
        int size = 0;
        for (RecordCursor record = batch.cursor(); record.next(); ) {
            size += fieldSize(bodySize(record, asProtos(record.headers())));
        }
        byte[] bytes = new byte[size];
        CodedOutputStream out = CodedOutputStream.newInstance(bytes);
        try {
            for (RecordCursor record = batch.cursor(); record.next(); ) {
                write(record, out);
            }
        } catch (IOException e) {
            throw new IllegalStateException("the messages do not have the size that was worked out", e);
        }
        return ByteBuffer.wrap(bytes);
    }

    private static void write(RecordCursor record, CodedOutputStream out) throws IOException {
        List<Header> headers = asProtos(record.headers());
        out.writeTag(PublishRequest.MESSAGES_FIELD_NUMBER, WireFormat.WIRETYPE_LENGTH_DELIMITED);
        out.writeUInt32NoTag(bodySize(record, headers));
        if (record.keyLength() >= 0) {
            out.writeByteArray(Message.KEY_FIELD_NUMBER, record.array(), record.keyAt(), record.keyLength());
        }
        if (record.valueLength() >= 0) {
            out.writeByteArray(Message.VALUE_FIELD_NUMBER, record.array(), record.valueAt(), record.valueLength());
        }
        for (int i = 0; i < headers.size(); i++) {
            out.writeMessage(Message.HEADERS_FIELD_NUMBER, headers.get(i));
        }
        if (record.timestampMillis() != ProducerMessage.NODE_TIME) {
            out.writeInt64(Message.TIMESTAMP_MS_FIELD_NUMBER, record.timestampMillis());
        }
    }

    private static int bodySize(RecordCursor record, List<Header> headers) {
        return bodySize(record.keyLength(), record.valueLength(), headers, record.timestampMillis());
    }

    private static int bodySize(int keyLength, int valueLength, List<Header> headers, long timestampMillis) {
        int size = fieldSize(keyLength) + fieldSize(valueLength);
        for (int i = 0; i < headers.size(); i++) {
            size += computeMessageSize(Message.HEADERS_FIELD_NUMBER, headers.get(i));
        }
        return timestampMillis == ProducerMessage.NODE_TIME
                ? size
                : size + computeInt64Size(Message.TIMESTAMP_MS_FIELD_NUMBER, timestampMillis);
    }

    /** A field of length -1 is absent. */
    private static int fieldSize(int length) {
        return length < 0 ? 0 : 1 + computeUInt32SizeNoTag(length) + length;
    }

    private static List<Header> asProtos(List<RecordHeader> headers) {
        return headers.isEmpty()
                ? List.of()
                : headers.stream().map(MessageFields::asProto).toList();
    }

    private static Header asProto(RecordHeader header) {
        Header.Builder proto = Header.newBuilder().setKey(header.key());
        ByteBuffer value = header.value();
        return (value == null ? proto : proto.setValue(UnsafeByteOperations.unsafeWrap(value))).build();
    }
}
