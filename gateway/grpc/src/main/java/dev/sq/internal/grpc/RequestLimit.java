package dev.sq.internal.grpc;

import dev.sq.internal.wire.ClusterServiceGrpc;
import io.grpc.Metadata;
import io.grpc.ServerStreamTracer;
import io.grpc.Status;
import io.grpc.health.v1.HealthGrpc;

/**
 * Holds clients to the batch limit. The server's own limit is the higher one that other nodes need, and gRPC has none
 * for each method; a tracer hears of the bytes as they arrive, and as they are decompressed.
 */
final class RequestLimit extends ServerStreamTracer.Factory {
    /** Anyone may send one. */
    private static final int MAX_HEALTH_CHECK_BYTES = 4096;

    private final int maxBytes;

    RequestLimit(int maxBytes) {
        this.maxBytes = maxBytes;
    }

    @Override
    public ServerStreamTracer newServerStreamTracer(String method, Metadata headers) {
        boolean fromNode = method.startsWith(ClusterServiceGrpc.SERVICE_NAME + "/");
        int limit = method.startsWith(HealthGrpc.SERVICE_NAME + "/") ? MAX_HEALTH_CHECK_BYTES : maxBytes;
        return new ServerStreamTracer() {
            private long wireBytes;
            private long plainBytes;

            @Override
            public void inboundMessage(int number) {
                wireBytes = 0;
                plainBytes = 0;
            }

            @Override
            public void inboundWireSize(long bytes) {
                wireBytes += bytes;
                check(wireBytes);
            }

            @Override
            public void inboundUncompressedSize(long bytes) {
                plainBytes += bytes;
                check(plainBytes);
            }

            private void check(long bytes) {
                if (!fromNode && bytes > limit) {
                    throw Status.RESOURCE_EXHAUSTED
                            .withDescription("the request is larger than " + limit + " bytes")
                            .asRuntimeException();
                }
            }
        };
    }
}
