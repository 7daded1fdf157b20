package dev.sq.client;

import com.google.protobuf.CodedInputStream;
import com.google.protobuf.WireFormat;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.Format1Cursor;
import dev.sq.proto.v1.DataPlaneServiceGrpc;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import dev.sq.proto.v1.SubscriptionStart;
import io.grpc.KnownLength;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.NoSuchElementException;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.jspecify.annotations.Nullable;

/**
 * A {@code SubscribeResponse} with its {@code records} left as they came. Each becomes a message only when it is handed out,
 * so that it is still in the cache of the processor that uses it.
 */
final class Delivery implements Iterator<ReceivedMessage> {
    private final SubscriptionStart start;
    private final TopicPartition source;
    private final Format1Cursor record;
    private final Runnable onLastMessage;

    private Delivery(SubscriptionStart start, TopicPartition source, ByteBuffer records, Runnable onLastMessage) {
        this.start = start;
        this.source = source;
        this.onLastMessage = onLastMessage;
        record = new Format1Cursor(records);
    }

    /** One call that subscribes to a topic. */
    static MethodDescriptor<SubscribeRequest, Delivery> method(String topic) {
        MethodDescriptor<SubscribeRequest, SubscribeResponse> plain = DataPlaneServiceGrpc.getSubscribeMethod();
        return plain.toBuilder(plain.getRequestMarshaller(), new Reader(topic)).build();
    }

    SubscriptionStart start() {
        return start;
    }

    TopicPartition source() {
        return source;
    }

    @Override
    public boolean hasNext() {
        return record.hasNext();
    }

    @Override
    public ReceivedMessage next() {
        if (!record.next()) {
            throw new NoSuchElementException();
        }
        ReceivedMessage message = new ReceivedMessage(
                source,
                record.offset(),
                record.timestampMillis(),
                copy(record.keyAt(), record.keyLength()),
                copy(record.valueAt(), record.valueLength()),
                record.headerCount() == 0
                        ? List.of()
                        : record.headers().stream().map(MessageHeader::new).toList());
        if (!record.hasNext()) {
            onLastMessage.run();
        }
        return message;
    }

    private byte @Nullable [] copy(int at, int length) {
        return length < 0 ? null : Arrays.copyOfRange(record.array(), at, at + length);
    }

    /** Reads the responses of one stream. While they come full, their arrays are used again. */
    private static final class Reader implements MethodDescriptor.Marshaller<Delivery> {
        private static final int VARINT = WireFormat.WIRETYPE_VARINT;
        private static final int BYTES = WireFormat.WIRETYPE_LENGTH_DELIMITED;
        private static final int START = SubscribeResponse.START_FIELD_NUMBER << 3 | BYTES;
        private static final int PARTITION = SubscribeResponse.PARTITION_FIELD_NUMBER << 3 | VARINT;
        private static final int RECORDS = SubscribeResponse.RECORDS_FIELD_NUMBER << 3 | BYTES;

        /** The largest piece, and the fields around it. */
        private static final int FULL_BYTES = Protocol.LARGE_PIECE_BYTES + 64;

        private final String topic;
        private final Queue<byte[]> spare = new ConcurrentLinkedQueue<>();

        Reader(String topic) {
            this.topic = topic;
        }

        @Override
        public InputStream stream(Delivery delivery) {
            throw new UnsupportedOperationException("a client sends no responses");
        }

        @Override
        public Delivery parse(InputStream stream) {
            try {
                int size = stream.available();
                if (stream instanceof KnownLength && size > FULL_BYTES / 4 && size <= FULL_BYTES) {
                    byte[] used = spare.poll();
                    byte[] bytes = used == null ? new byte[FULL_BYTES] : used;
                    return parse(bytes, stream.readNBytes(bytes, 0, size), () -> spare.add(bytes));
                }
                spare.clear();
                byte[] bytes = stream instanceof KnownLength ? stream.readNBytes(size) : stream.readAllBytes();
                return parse(bytes, bytes.length, () -> {});
            } catch (IOException malformed) {
                throw Status.INTERNAL.withCause(malformed).asRuntimeException();
            }
        }

        private Delivery parse(byte[] bytes, int size, Runnable onLastMessage) throws IOException {
            CodedInputStream in = CodedInputStream.newInstance(bytes, 0, size);
            SubscriptionStart start = SubscriptionStart.getDefaultInstance();
            int partition = 0;
            ByteBuffer records = ByteBuffer.allocate(0);
            for (int tag = in.readTag(); tag != 0; tag = in.readTag()) {
                switch (tag) {
                    case START -> start = SubscriptionStart.parseFrom(in.readBytes());
                    case PARTITION -> partition = in.readInt32();
                    case RECORDS -> {
                        int length = in.readRawVarint32();
                        in.skipRawBytes(length);
                        records = ByteBuffer.wrap(bytes, in.getTotalBytesRead() - length, length);
                    }
                    default -> in.skipField(tag);
                }
            }
            return new Delivery(start, new TopicPartition(topic, partition), records, onLastMessage);
        }
    }
}
