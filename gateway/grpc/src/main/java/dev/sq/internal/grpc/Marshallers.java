package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOO_LARGE;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.RequestException;
import io.grpc.KnownLength;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.ServerMethodDefinition;
import io.grpc.ServerServiceDefinition;
import io.grpc.ServiceDescriptor;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Changes how a service's requests are read. */
final class Marshallers {
    /** Parsed, a request can take many times its size, so those without messages are kept far below the batch limit. */
    private static final int MAX_PLAIN_REQUEST_BYTES = 1024 * 1024;

    private static final MethodDescriptor.Marshaller<ByteBuffer> RAW = new MethodDescriptor.Marshaller<>() {
        @Override
        public InputStream stream(ByteBuffer value) {
            return new ByteArrayInputStream(value.array(), value.arrayOffset() + value.position(), value.remaining());
        }

        @Override
        public ByteBuffer parse(InputStream stream) {
            try {
                if (stream instanceof KnownLength) {
                    byte[] bytes = new byte[stream.available()];
                    stream.readNBytes(bytes, 0, bytes.length);
                    return ByteBuffer.wrap(bytes);
                }
                return ByteBuffer.wrap(stream.readAllBytes());
            } catch (IOException e) {
                throw Status.INTERNAL.withCause(e).asRuntimeException();
            }
        }
    };

    private Marshallers() {}

    /** Returns {@code method} with its requests left encoded. */
    static <R> MethodDescriptor<ByteBuffer, R> raw(MethodDescriptor<?, R> method) {
        return method.toBuilder(RAW, method.getResponseMarshaller()).build();
    }

    /** Returns {@code service} with a size limit and a check of rights on each method's requests, but for the methods {@code replaced}. */
    static ServerServiceDefinition limited(
            ServerServiceDefinition service, List<ServerMethodDefinition<?, ?>> replaced) {
        Map<String, ServerMethodDefinition<?, ?>> methods = new LinkedHashMap<>();
        service.getMethods()
                .forEach(method -> methods.put(method.getMethodDescriptor().getFullMethodName(), limited(method)));
        replaced.forEach(method -> methods.put(method.getMethodDescriptor().getFullMethodName(), method));
        ServiceDescriptor.Builder descriptor = ServiceDescriptor.newBuilder(
                        service.getServiceDescriptor().getName())
                .setSchemaDescriptor(service.getServiceDescriptor().getSchemaDescriptor());
        methods.values().forEach(method -> descriptor.addMethod(method.getMethodDescriptor()));
        ServerServiceDefinition.Builder definition = ServerServiceDefinition.builder(descriptor.build());
        methods.values().forEach(definition::addMethod);
        return definition.build();
    }

    /** Parses in the call's listener, since gRPC answers UNKNOWN to whatever a marshaller throws. */
    private static <Q, R> ServerMethodDefinition<ByteBuffer, R> limited(ServerMethodDefinition<Q, R> method) {
        MethodDescriptor<Q, R> descriptor = method.getMethodDescriptor();
        return ServerMethodDefinition.create(raw(descriptor), (call, headers) -> {
            @SuppressWarnings(
                    "unchecked") // A call's type of request shows only in its descriptor, which no handler reads.
            ServerCall.Listener<Q> handler = method.getServerCallHandler().startCall((ServerCall<Q, R>) call, headers);
            return new ServerCall.Listener<ByteBuffer>() {
                private boolean refused;

                @Override
                public void onMessage(ByteBuffer bytes) {
                    try {
                        if (!refused) {
                            Q request = parse(descriptor, bytes);
                            Rights.check(TokenCheck.caller(), requireNonNull(request));
                            handler.onMessage(request);
                        }
                    } catch (RequestException wrong) {
                        refused = true;
                        StatusRuntimeException status = Statuses.of(wrong);
                        call.close(status.getStatus(), status.getTrailers());
                    }
                }

                @Override
                public void onHalfClose() {
                    if (!refused) {
                        handler.onHalfClose();
                    }
                }

                @Override
                public void onCancel() {
                    handler.onCancel();
                }

                @Override
                public void onComplete() {
                    handler.onComplete();
                }

                @Override
                public void onReady() {
                    handler.onReady();
                }
            };
        });
    }

    private static <Q> Q parse(MethodDescriptor<Q, ?> method, ByteBuffer bytes) throws RequestException {
        if (bytes.remaining() > MAX_PLAIN_REQUEST_BYTES) {
            throw new RequestException(
                    ERROR_REASON_TOO_LARGE, "the request is larger than " + MAX_PLAIN_REQUEST_BYTES + " bytes");
        }
        try {
            return method.parseRequest(RAW.stream(bytes));
        } catch (StatusRuntimeException malformed) {
            throw RequestException.invalid("the request is not valid protobuf");
        }
    }
}
