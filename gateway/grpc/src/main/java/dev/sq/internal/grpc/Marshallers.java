package dev.sq.internal.grpc;

import io.grpc.KnownLength;
import io.grpc.MethodDescriptor;
import io.grpc.ServerMethodDefinition;
import io.grpc.ServerServiceDefinition;
import io.grpc.ServiceDescriptor;
import io.grpc.Status;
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

    /** Returns {@code service} with a size limit on each method's requests, but for the methods {@code replaced}. */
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

    private static <Q, R> ServerMethodDefinition<Q, R> limited(ServerMethodDefinition<Q, R> method) {
        MethodDescriptor<Q, R> descriptor = method.getMethodDescriptor();
        MethodDescriptor.Marshaller<Q> limited = new MethodDescriptor.Marshaller<>() {
            @Override
            public InputStream stream(Q value) {
                return descriptor.streamRequest(value);
            }

            @Override
            public Q parse(InputStream stream) {
                ByteBuffer bytes = RAW.parse(stream);
                if (bytes.remaining() > MAX_PLAIN_REQUEST_BYTES) {
                    throw Status.RESOURCE_EXHAUSTED
                            .withDescription("the request is larger than " + MAX_PLAIN_REQUEST_BYTES + " bytes")
                            .asRuntimeException();
                }
                return descriptor.parseRequest(RAW.stream(bytes));
            }
        };
        return ServerMethodDefinition.create(
                descriptor.toBuilder(limited, descriptor.getResponseMarshaller())
                        .build(),
                method.getServerCallHandler());
    }
}
