package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;

import com.google.protobuf.Message;
import dev.sq.internal.access.Caller;
import dev.sq.internal.access.SocketBudget;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.Publication;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.PublishResponse;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The way from a transport's threads onto the event loop. Until the broker is there, every call is refused. */
final class BrokerCalls {
    private final EventLoop loop;
    private volatile @Nullable Broker broker;

    BrokerCalls(EventLoop loop) {
        this.loop = loop;
    }

    void open(Broker ready) {
        broker = ready;
    }

    /** Until the broker is there it does not matter, since the batch will be refused. */
    SegmentFormat formatFor(String topic) {
        Broker ready = broker;
        return ready == null ? SegmentFormat.V1 : ready.formatFor(topic);
    }

    /** The future completes on the loop, so what depends on it must not block. */
    <T> CompletableFuture<T> call(Promise.Step<Broker, Promise<T>> action) {
        Broker ready = broker;
        if (ready == null) {
            return CompletableFuture.failedFuture(new RequestException(ERROR_REASON_NO_LEADER, "the node is starting"));
        }
        CompletableFuture<T> result = new CompletableFuture<>();
        loop.execute(() -> Promise.attempt(() -> action.apply(ready))
                .onResult(result::complete, failure -> result.completeExceptionally(RequestException.of(failure))));
        return result;
    }

    /** Counts the batch in {@code memory} until the loop has taken it into the broker's own queue, or refused it. */
    CompletableFuture<PublishResponse> publish(Caller caller, Publication publication, SocketBudget memory) {
        SocketBudget.Hold hold =
                memory.tryHold(publication.batch().sizeBytes(), () -> {}).orElse(null);
        if (hold == null) {
            return CompletableFuture.failedFuture(CallMemory.busy());
        }
        hold.spareClient();
        CompletableFuture<PublishResponse> published = call(ready -> {
            hold.close();
            return PartitionQuotas.allowing(ready, caller, publication.topic(), 1)
                    .publisher()
                    .publish(publication);
        });
        if (published.isDone()) {
            hold.close();
        }
        return published;
    }

    <T extends Message> void answer(StreamObserver<T> observer, Promise.Step<Broker, Promise<T>> action) {
        answer(observer, () -> call(action));
    }

    <T extends Message> void answer(StreamObserver<T> observer, Supplier<CompletableFuture<T>> outcome) {
        // With a handler, answering a caller that has gone is no error.
        ((ServerCallStreamObserver<T>) observer).setOnCancelHandler(() -> {});
        var _ = outcome.get().whenComplete((response, failure) -> {
            if (failure == null) {
                observer.onNext(response);
                observer.onCompleted();
            } else {
                observer.onError(Statuses.of((RequestException) failure));
            }
        });
    }

    EventLoop loop() {
        return loop;
    }

    void execute(Runnable task) {
        loop.execute(task);
    }
}
