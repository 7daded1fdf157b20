package dev.sq.client;

import com.google.protobuf.CodedInputStream;
import com.google.protobuf.WireFormat;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.DataPlaneServiceGrpc;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import dev.sq.proto.v1.SubscriptionStart;
import io.grpc.KnownLength;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;

/** A {@code SubscribeResponse}, read without the generated classes, which would copy each key and value once more. */
record Delivery(SubscriptionStart start, TopicPartition source, List<ReceivedMessage> messages) {
    private static final int VARINT = WireFormat.WIRETYPE_VARINT;
    private static final int BYTES = WireFormat.WIRETYPE_LENGTH_DELIMITED;
    private static final int START = SubscribeResponse.START_FIELD_NUMBER << 3 | BYTES;
    private static final int PARTITION = SubscribeResponse.PARTITION_FIELD_NUMBER << 3 | VARINT;
    private static final int MESSAGE = SubscribeResponse.MESSAGES_FIELD_NUMBER << 3 | BYTES;
    private static final int KEY = ConsumedMessage.KEY_FIELD_NUMBER << 3 | BYTES;
    private static final int VALUE = ConsumedMessage.VALUE_FIELD_NUMBER << 3 | BYTES;
    private static final int HEADER = ConsumedMessage.HEADERS_FIELD_NUMBER << 3 | BYTES;
    private static final int TIMESTAMP = ConsumedMessage.TIMESTAMP_MS_FIELD_NUMBER << 3 | VARINT;
    private static final int OFFSET = ConsumedMessage.OFFSET_FIELD_NUMBER << 3 | VARINT;

    /** Room for all but a response with one large message. Only the transport's few threads have one. */
    private static final ThreadLocal<byte[]> SCRATCH = ThreadLocal.withInitial(() -> new byte[256 * 1024]);

    /** The call that subscribes to a topic. */
    static MethodDescriptor<SubscribeRequest, Delivery> method(String topic) {
        MethodDescriptor<SubscribeRequest, SubscribeResponse> plain = DataPlaneServiceGrpc.getSubscribeMethod();
        return plain.toBuilder(plain.getRequestMarshaller(), new MethodDescriptor.Marshaller<Delivery>() {
                    @Override
                    public InputStream stream(Delivery delivery) {
                        throw new UnsupportedOperationException("a client sends no responses");
                    }

                    @Override
                    public Delivery parse(InputStream stream) {
                        try {
                            return read(topic, open(stream));
                        } catch (IOException malformed) {
                            throw Status.INTERNAL.withCause(malformed).asRuntimeException();
                        }
                    }
                })
                .build();
    }

    private static CodedInputStream open(InputStream stream) throws IOException {
        byte[] scratch = SCRATCH.get();
        return stream instanceof KnownLength && stream.available() <= scratch.length
                ? CodedInputStream.newInstance(scratch, 0, stream.readNBytes(scratch, 0, stream.available()))
                : CodedInputStream.newInstance(stream.readAllBytes());
    }

    /** A node writes the partition before the messages. */
    private static Delivery read(String topic, CodedInputStream in) throws IOException {
        SubscriptionStart start = SubscriptionStart.getDefaultInstance();
        TopicPartition source = new TopicPartition(topic, 0);
        List<ReceivedMessage> messages = new ArrayList<>();
        for (int tag = in.readTag(); tag != 0; tag = in.readTag()) {
            switch (tag) {
                case MESSAGE -> messages.add(readMessage(source, in));
                case START -> start = SubscriptionStart.parseFrom(in.readBytes());
                case PARTITION -> {
                    if (!messages.isEmpty()) {
                        throw new IOException("the partition comes after its messages");
                    }
                    source = new TopicPartition(topic, in.readInt32());
                }
                default -> in.skipField(tag);
            }
        }
        return new Delivery(start, source, messages);
    }

    private static ReceivedMessage readMessage(TopicPartition source, CodedInputStream in) throws IOException {
        int outer = in.pushLimit(in.readRawVarint32());
        byte[] key = null;
        byte[] value = null;
        List<MessageHeader> headers = List.of();
        long timestampMillis = 0;
        long offset = 0;
        for (int tag = in.readTag(); tag != 0; tag = in.readTag()) {
            switch (tag) {
                case KEY -> key = in.readByteArray();
                case VALUE -> value = in.readByteArray();
                case TIMESTAMP -> timestampMillis = in.readInt64();
                case OFFSET -> offset = in.readInt64();
                case HEADER -> {
                    headers = headers.isEmpty() ? new ArrayList<>() : headers;
                    headers.add(new MessageHeader(Header.parseFrom(in.readBytes())));
                }
                default -> in.skipField(tag);
            }
        }
        in.popLimit(outer);
        return new ReceivedMessage(source, offset, timestampMillis, key, value, List.copyOf(headers));
    }
}
