package dev.sq.internal.transport;

import com.google.protobuf.CodedInputStream;
import com.google.protobuf.Parser;
import com.google.protobuf.UnsafeByteOperations;
import io.grpc.KnownLength;
import io.grpc.MethodDescriptor.Marshaller;
import io.grpc.Status;
import java.io.IOException;
import java.io.InputStream;
import java.util.function.Predicate;

/**
 * Copies a message's records once on their way in, where gRPC's own marshaller copies them twice. They stay in the array that
 * the message was read into.
 *
 * @param hasRecords any other message gets fields of its own, since a small one that is kept would keep the whole array
 */
record SharingMarshaller<T>(Marshaller<T> standard, Parser<T> parser, Predicate<T> hasRecords)
        implements Marshaller<T> {
    private static final int LEAST_SHARED_BYTES = 4096;

    @Override
    public InputStream stream(T message) {
        return standard.stream(message);
    }

    @Override
    public T parse(InputStream stream) {
        try {
            if (!(stream instanceof KnownLength) || stream.available() < LEAST_SHARED_BYTES) {
                return standard.parse(stream);
            }
            byte[] bytes = new byte[stream.available()];
            int count = stream.readNBytes(bytes, 0, bytes.length);
            CodedInputStream input =
                    UnsafeByteOperations.unsafeWrap(bytes, 0, count).newCodedInput();
            input.enableAliasing(true);
            T message = parser.parseFrom(input);
            return hasRecords.test(message) ? message : parser.parseFrom(bytes, 0, count);
        } catch (IOException invalid) {
            throw Status.INTERNAL
                    .withDescription("a message from another node cannot be read")
                    .withCause(invalid)
                    .asRuntimeException();
        }
    }
}
