package dev.sq.client;

import com.google.protobuf.CodedInputStream;
import com.google.protobuf.WireFormat;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.SegmentFormat;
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
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;

/** Reads the responses of one subscription. While they come full, their arrays are used again. */
final class DeliveryReader implements MethodDescriptor.Marshaller<Delivery> {
    private static final int VARINT = WireFormat.WIRETYPE_VARINT;
    private static final int BYTES = WireFormat.WIRETYPE_LENGTH_DELIMITED;
    private static final int START = SubscribeResponse.START_FIELD_NUMBER << 3 | BYTES;
    private static final int PARTITION = SubscribeResponse.PARTITION_FIELD_NUMBER << 3 | VARINT;
    private static final int RECORDS = SubscribeResponse.RECORDS_FIELD_NUMBER << 3 | BYTES;
    private static final int RECORD_BATCHES = SubscribeResponse.RECORD_BATCHES_FIELD_NUMBER << 3 | BYTES;
    private static final int NEXT_OFFSET = SubscribeResponse.NEXT_OFFSET_FIELD_NUMBER << 3 | VARINT;

    /** The largest piece, and the fields around it. */
    private static final int FULL_BYTES = Protocol.LARGE_PIECE_BYTES + 64;

    private final String topic;
    private final Queue<byte[]> spare = new ConcurrentLinkedQueue<>();

    private DeliveryReader(String topic) {
        this.topic = topic;
    }

    /** One call that subscribes to a topic. */
    static MethodDescriptor<SubscribeRequest, Delivery> method(String topic) {
        MethodDescriptor<SubscribeRequest, SubscribeResponse> plain = DataPlaneServiceGrpc.getSubscribeMethod();
        return plain.toBuilder(plain.getRequestMarshaller(), new DeliveryReader(topic))
                .build();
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
            if (stream instanceof KnownLength) {
                byte[] bytes = new byte[size];
                return parse(bytes, stream.readNBytes(bytes, 0, size), () -> {});
            }
            byte[] bytes = stream.readAllBytes();
            return parse(bytes, bytes.length, () -> {});
        } catch (IOException malformed) {
            throw Status.INTERNAL.withCause(malformed).asRuntimeException();
        }
    }

    private Delivery parse(byte[] bytes, int size, Runnable onRelease) throws IOException {
        CodedInputStream in = CodedInputStream.newInstance(bytes, 0, size);
        SubscriptionStart start = SubscriptionStart.getDefaultInstance();
        int partition = 0;
        SegmentFormat format = SegmentFormat.V1;
        ByteBuffer records = ByteBuffer.wrap(bytes, 0, 0);
        long nextOffset = 0;
        for (int tag = in.readTag(); tag != 0; tag = in.readTag()) {
            switch (tag) {
                case START -> start = SubscriptionStart.parseFrom(in.readBytes());
                case PARTITION -> partition = in.readInt32();
                case NEXT_OFFSET -> nextOffset = in.readInt64();
                case RECORDS, RECORD_BATCHES -> {
                    int length = in.readRawVarint32();
                    in.skipRawBytes(length);
                    format = tag == RECORDS ? SegmentFormat.V1 : SegmentFormat.V2;
                    records = ByteBuffer.wrap(bytes, in.getTotalBytesRead() - length, length);
                }
                default -> in.skipField(tag);
            }
        }
        if (format == SegmentFormat.V2 && records.hasRemaining() && nextOffset <= 0) {
            throw new IOException("record batches came without a next offset");
        }
        return new Delivery(start, new TopicPartition(topic, partition), format, records, nextOffset, onRelease);
    }
}
