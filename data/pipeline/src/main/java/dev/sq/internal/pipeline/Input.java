package dev.sq.internal.pipeline;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.sq.client.MessageHeader;
import dev.sq.client.ReceivedMessage;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.Message;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A message, and where it came from. */
public record Input(String topic, int partition, long offset, Message message) {
    static Input of(ReceivedMessage received) {
        Message.Builder message =
                Message.newBuilder().setTimestampMs(received.timestamp().toEpochMilli());
        wrap(received.key()).ifPresent(message::setKey);
        wrap(received.value()).ifPresent(message::setValue);
        for (MessageHeader each : received.headers()) {
            Header.Builder header = Header.newBuilder().setKey(each.key());
            wrap(each.value()).ifPresent(header::setValue);
            message.addHeaders(header);
        }
        return new Input(received.topic(), received.partition(), received.offset(), message.build());
    }

    static Message contentOf(ConsumedMessage consumed) {
        Message.Builder message =
                Message.newBuilder().setTimestampMs(consumed.getTimestampMs()).addAllHeaders(consumed.getHeadersList());
        if (consumed.hasKey()) {
            message.setKey(consumed.getKey());
        }
        return (consumed.hasValue() ? message.setValue(consumed.getValue()) : message).build();
    }

    /** The SDK hands out copies, so nothing else has the array. */
    private static Optional<ByteString> wrap(byte @Nullable [] bytes) {
        return bytes == null ? Optional.empty() : Optional.of(UnsafeByteOperations.unsafeWrap(bytes));
    }
}
