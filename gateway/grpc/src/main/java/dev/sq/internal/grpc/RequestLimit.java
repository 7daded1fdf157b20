package dev.sq.internal.grpc;

import dev.sq.internal.wire.ClusterServiceGrpc;
import io.grpc.Metadata;
import io.grpc.ServerStreamTracer;
import io.grpc.Status;

/**
 * Holds clients to the batch limit. The server's own limit is the higher one that other nodes need, and gRPC has none
 * for each method; a tracer hears of the bytes as they arrive, and as they are decompressed.
 */
final class RequestLimit extends ServerStreamTracer.Factory {
    private final int maxBytes;

    RequestLimit(int maxBytes) {
        this.maxBytes = maxBytes;
    }

    @Override
    public ServerStreamTracer newServerStreamTracer(String method, Metadata headers) {
        boolean fromNode = method.startsWith(ClusterServiceGrpc.SERVICE_NAME + "/");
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
                if (!fromNode && bytes > maxBytes) {
                    throw Status.RESOURCE_EXHAUSTED
                            .withDescription("the request is larger than " + maxBytes + " bytes")
                            .asRuntimeException();
                }
            }
        };
    }
}
