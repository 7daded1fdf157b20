package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;

import com.google.protobuf.Message;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Promise;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.util.concurrent.CompletableFuture;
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

    <T extends Message> void answer(StreamObserver<T> observer, Promise.Step<Broker, Promise<T>> action) {
        // With a handler, answering a caller that has gone is no error.
        ((ServerCallStreamObserver<T>) observer).setOnCancelHandler(() -> {});
        var _ = call(action).whenComplete((response, failure) -> {
            if (failure == null) {
                observer.onNext(response);
                observer.onCompleted();
            } else {
                observer.onError(Statuses.of((RequestException) failure));
            }
        });
    }

    void execute(Runnable task) {
        loop.execute(task);
    }
}
