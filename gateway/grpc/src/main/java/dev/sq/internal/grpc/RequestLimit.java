package dev.sq.internal.grpc;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.transport.proto.ClusterServiceGrpc;
import io.grpc.Context;
import io.grpc.Metadata;
import io.grpc.ServerStreamTracer;
import io.grpc.Status;
import io.grpc.health.v1.HealthGrpc;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/**
 * Holds clients to the batch limit. The server's own limit is the higher one that other nodes need, and gRPC has none
 * for each method; a tracer hears of the bytes as they arrive, and as they are decompressed.
 */
final class RequestLimit extends ServerStreamTracer.Factory {
    /** Anyone may send one. */
    private static final int MAX_HEALTH_CHECK_BYTES = 4096;

    private static final Context.Key<AtomicReference<@Nullable CallMemory<?, ?>>> MEMORY = Context.key("sq-arrivals");

    private static final Context.Key<Context.CancellableContext> WHOLE_CALL = Context.key("sq-whole-call");

    private final int maxBytes;

    RequestLimit(int maxBytes) {
        this.maxBytes = maxBytes;
    }

    /** The parent of the current call's context. Only a tracer can give a call one that can end it. */
    static Context.CancellableContext wholeCall() {
        return requireNonNull(WHOLE_CALL.get());
    }

    /** Has the current call's requests counted as they arrive. */
    static void reportTo(CallMemory<?, ?> memory) {
        requireNonNull(MEMORY.get()).set(memory);
    }

    @Override
    public ServerStreamTracer newServerStreamTracer(String method, Metadata headers) {
        boolean fromNode = method.startsWith(ClusterServiceGrpc.SERVICE_NAME + "/");
        int limit = method.startsWith(HealthGrpc.SERVICE_NAME + "/") ? MAX_HEALTH_CHECK_BYTES : maxBytes;
        return new ServerStreamTracer() {
            private final AtomicReference<@Nullable CallMemory<?, ?>> memory = new AtomicReference<>();
            private long wireBytes;
            private long plainBytes;

            @Override
            public Context filterContext(Context context) {
                Context.CancellableContext whole = context.withCancellation();
                return whole.withValues(MEMORY, memory, WHOLE_CALL, whole);
            }

            @Override
            public void inboundMessage(int number) {
                wireBytes = 0;
                plainBytes = 0;
            }

            @Override
            public void inboundWireSize(long bytes) {
                wireBytes += bytes;
                check(wireBytes);
                var _ = fits(wireBytes);
            }

            @Override
            public void inboundUncompressedSize(long bytes) {
                plainBytes += bytes;
                check(plainBytes);
                // A refused call gets no more bytes from the network, but only a throw stops it from decompressing.
                if (plainBytes > wireBytes && !fits(plainBytes)) {
                    throw Statuses.of(CallMemory.busy());
                }
            }

            private boolean fits(long bytes) {
                CallMemory<?, ?> call = memory.get();
                return call == null || call.admits(bytes);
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
