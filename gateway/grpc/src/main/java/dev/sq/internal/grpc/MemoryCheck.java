package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.access.GatewayMemory;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.transport.proto.ClusterServiceGrpc;
import io.grpc.Context;
import io.grpc.Contexts;
import io.grpc.ForwardingServerCallListener.SimpleForwardingServerCallListener;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.StatusRuntimeException;
import io.grpc.health.v1.HealthGrpc;
import java.util.concurrent.Semaphore;

/** Bounds the number of open calls, and gives each its {@link CallMemory}. It runs after {@link TokenCheck}. */
final class MemoryCheck implements ServerInterceptor {
    private static final Context.Key<CallMemory<?, ?>> MEMORY = Context.key("sq-call-memory");
    private static final int HEAP_BYTES_PER_CALL = 32 * 1024;

    /** Anyone may make these, so they must not take the places of other calls. */
    private static final int MAX_HEALTH_CHECKS = 1024;

    private final GatewayMemory memory;
    private final int windowBytes;
    private final Semaphore calls;
    private final Semaphore ownCalls;
    private final Semaphore healthChecks = new Semaphore(MAX_HEALTH_CHECKS);

    MemoryCheck(GatewayMemory memory, int windowBytes) {
        this.memory = memory;
        this.windowBytes = windowBytes;
        int maxCalls = Math.clamp(memory.shares().heapBytes() / HEAP_BYTES_PER_CALL, 2048, 1 << 20);
        calls = new Semaphore(maxCalls);
        ownCalls = new Semaphore(maxCalls);
    }

    /** For a handler, on the thread on which it is called. */
    static CallMemory<?, ?> current() {
        return requireNonNull(MEMORY.get());
    }

    @Override
    public <Q, R> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
        String service = call.getMethodDescriptor().getServiceName();
        if (ClusterServiceGrpc.SERVICE_NAME.equals(service)) {
            return next.startCall(call, headers);
        }
        boolean isOwn = TokenCheck.kind() == ClientKind.SQ;
        Semaphore places = HealthGrpc.SERVICE_NAME.equals(service) ? healthChecks : isOwn ? ownCalls : calls;
        if (!places.tryAcquire()) {
            StatusRuntimeException refusal = Statuses.of(
                    new RequestException(ERROR_REASON_BUSY, "the node has as many open calls as its heap allows"));
            call.close(refusal.getStatus(), refusal.getTrailers());
            return new ServerCall.Listener<>() {};
        }
        Context.CancellableContext whole = RequestLimit.wholeCall();
        CallMemory<Q, R> counted =
                new CallMemory<>(call, whole, isOwn ? memory.own() : memory.applications(), windowBytes);
        RequestLimit.reportTo(counted);
        return new Listener<>(
                Contexts.interceptCall(Context.current().withValue(MEMORY, counted), counted, headers, next),
                counted,
                places);
    }

    private static final class Listener<Q> extends SimpleForwardingServerCallListener<Q> {
        private final CallMemory<Q, ?> memory;
        private final Semaphore places;

        Listener(ServerCall.Listener<Q> handler, CallMemory<Q, ?> memory, Semaphore places) {
            super(handler);
            this.memory = memory;
            this.places = places;
        }

        @Override
        public void onMessage(Q request) {
            if (!memory.isRefused()) {
                super.onMessage(request);
                memory.handled();
            }
        }

        @Override
        public void onHalfClose() {
            if (!memory.isRefused()) {
                super.onHalfClose();
            }
        }

        @Override
        public void onReady() {
            memory.drained();
            super.onReady();
        }

        @Override
        public void onCancel() {
            end();
            super.onCancel();
        }

        @Override
        public void onComplete() {
            end();
            super.onComplete();
        }

        private void end() {
            memory.ended();
            places.release();
        }
    }
}
