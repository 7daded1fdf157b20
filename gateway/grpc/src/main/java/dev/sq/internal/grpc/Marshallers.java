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
import java.util.function.IntFunction;

/** Changes how a service's requests are read, and its responses written. */
final class Marshallers {
    /** Parsed, a request can take many times its size, so those without messages are kept far below the batch limit. */
    private static final int MAX_PLAIN_REQUEST_BYTES = 1024 * 1024;

    /** Room for a usual batch, which stays in the processor's cache. Only the transport's few threads have one. */
    private static final ThreadLocal<byte[]> SCRATCH = ThreadLocal.withInitial(() -> new byte[260 * 1024]);

    private static final Raw RAW = new Raw(byte[]::new);

    private record Raw(IntFunction<byte[]> arrays) implements MethodDescriptor.Marshaller<ByteBuffer> {
        @Override
        public InputStream stream(ByteBuffer value) {
            return new ByteArrayInputStream(value.array(), value.arrayOffset() + value.position(), value.remaining());
        }

        @Override
        public ByteBuffer parse(InputStream stream) {
            try {
                if (stream instanceof KnownLength) {
                    byte[] bytes = arrays.apply(stream.available());
                    return ByteBuffer.wrap(bytes, 0, stream.readNBytes(bytes, 0, stream.available()));
                }
                return ByteBuffer.wrap(stream.readAllBytes());
            } catch (IOException e) {
                throw Status.INTERNAL.withCause(e).asRuntimeException();
            }
        }
    }

    private Marshallers() {}

    /** Returns {@code method} with its requests left encoded. */
    static <R> MethodDescriptor<ByteBuffer, R> raw(MethodDescriptor<?, R> method) {
        return method.toBuilder(RAW, method.getResponseMarshaller()).build();
    }

    /** Like {@link #raw}, for a stream whose handler is done with each request's bytes when it returns. */
    static <R> MethodDescriptor<ByteBuffer, R> borrowed(MethodDescriptor<?, R> method) {
        Raw lender = new Raw(size -> size <= SCRATCH.get().length ? SCRATCH.get() : new byte[size]);
        return method.toBuilder(lender, method.getResponseMarshaller()).build();
    }

    /** Returns {@code method} with responses that encode themselves. */
    static <Q, R extends InputStream> MethodDescriptor<Q, R> streamed(MethodDescriptor<Q, ?> method) {
        return method.toBuilder(method.getRequestMarshaller(), new MethodDescriptor.Marshaller<R>() {
                    @Override
                    public InputStream stream(R response) {
                        return response;
                    }

                    @Override
                    public R parse(InputStream stream) {
                        throw new UnsupportedOperationException("a server reads no responses");
                    }
                })
                .build();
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
    static <Q, R> ServerMethodDefinition<ByteBuffer, R> limited(ServerMethodDefinition<Q, R> method) {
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
