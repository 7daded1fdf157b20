package dev.sq.internal.pipeline;

import com.google.protobuf.ByteString;
import dev.sq.client.TopicPartition;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.RecordHeader;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.Message;
import java.nio.ByteBuffer;

/** A message, and where it came from. */
public record Input(String topic, int partition, long offset, Message message) {
    /** It copies the record, so that a small output does not keep a large piece of input in memory. */
    static Input of(TopicPartition source, RecordCursor record) {
        Message.Builder message = Message.newBuilder().setTimestampMs(record.timestampMillis());
        if (record.keyLength() >= 0) {
            message.setKey(ByteString.copyFrom(record.array(), record.keyAt(), record.keyLength()));
        }
        if (record.valueLength() >= 0) {
            message.setValue(ByteString.copyFrom(record.array(), record.valueAt(), record.valueLength()));
        }
        if (record.headerCount() > 0) {
            for (RecordHeader each : record.headers()) {
                Header.Builder header = Header.newBuilder().setKey(each.key());
                ByteBuffer value = each.value();
                message.addHeaders(value == null ? header : header.setValue(ByteString.copyFrom(value.duplicate())));
            }
        }
        return new Input(source.topic(), source.partition(), record.offset(), message.build());
    }
}
