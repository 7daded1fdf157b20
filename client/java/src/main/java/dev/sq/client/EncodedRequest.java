package dev.sq.client;

import com.google.protobuf.CodedOutputStream;
import com.google.protobuf.WireFormat;
import dev.sq.proto.v1.DataPlaneServiceGrpc;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.PublishStreamRequest;
import dev.sq.proto.v1.PublishStreamResponse;
import io.grpc.Drainable;
import io.grpc.KnownLength;
import io.grpc.MethodDescriptor;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.List;

/** A {@code PublishStreamRequest} whose payload is already encoded, so that gRPC copies it once. */
final class EncodedRequest extends InputStream implements KnownLength, Drainable {
    static final MethodDescriptor<EncodedRequest, PublishStreamResponse> METHOD =
            DataPlaneServiceGrpc.getPublishStreamMethod().toBuilder(
                            new MethodDescriptor.Marshaller<EncodedRequest>() {
                                @Override
                                public InputStream stream(EncodedRequest request) {
                                    return request;
                                }

                                @Override
                                public EncodedRequest parse(InputStream stream) {
                                    throw new UnsupportedOperationException("a client reads no requests");
                                }
                            },
                            DataPlaneServiceGrpc.getPublishStreamMethod().getResponseMarshaller())
                    .build();

    private final ByteBuffer head;
    private final ByteBuffer body;

    /** {@code batch} has every field but the payload. */
    EncodedRequest(long requestId, PublishRequest batch, Batch.Payload payload) {
        body = payload.bytes().duplicate();
        int prefixBytes = payload.isRecordBatch()
                ? CodedOutputStream.computeUInt32Size(PublishRequest.RECORD_BATCH_FIELD_NUMBER, body.remaining())
                : 0;
        byte[] bytes = new byte[batch.getSerializedSize() + 32];
        CodedOutputStream out = CodedOutputStream.newInstance(bytes);
        try {
            out.writeInt64(PublishStreamRequest.REQUEST_ID_FIELD_NUMBER, requestId);
            out.writeTag(PublishStreamRequest.BATCH_FIELD_NUMBER, WireFormat.WIRETYPE_LENGTH_DELIMITED);
            out.writeUInt32NoTag(batch.getSerializedSize() + prefixBytes + body.remaining());
            batch.writeTo(out);
            if (payload.isRecordBatch()) {
                out.writeTag(PublishRequest.RECORD_BATCH_FIELD_NUMBER, WireFormat.WIRETYPE_LENGTH_DELIMITED);
                out.writeUInt32NoTag(body.remaining());
            }
        } catch (IOException e) {
            throw new IllegalStateException("the request's head does not fit", e);
        }
        head = ByteBuffer.wrap(bytes, 0, out.getTotalBytesWritten());
    }

    @Override
    public int available() {
        return head.remaining() + body.remaining();
    }

    @Override
    public int drainTo(OutputStream target) throws IOException {
        int size = available();
        for (ByteBuffer part : List.of(head, body)) {
            target.write(part.array(), part.arrayOffset() + part.position(), part.remaining());
            part.position(part.limit());
        }
        return size;
    }

    @Override
    public int read() {
        ByteBuffer part = head.hasRemaining() ? head : body;
        return part.hasRemaining() ? Byte.toUnsignedInt(part.get()) : -1;
    }

    @Override
    public int read(byte[] into, int offset, int length) {
        ByteBuffer part = head.hasRemaining() ? head : body;
        int count = Math.min(length, part.remaining());
        part.get(into, offset, count);
        return count == 0 && length > 0 ? -1 : count;
    }
}
