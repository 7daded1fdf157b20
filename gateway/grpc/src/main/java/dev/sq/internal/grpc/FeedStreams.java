package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.MessageLite;
import dev.sq.internal.access.Caller;
import dev.sq.internal.access.Denied;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.cluster.base.Feed;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.io.Promise;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Worker;
import dev.sq.workers.Workers;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.function.Consumer;

/** Runs streams of answers, each on a worker of its own. */
final class FeedStreams {
    /** Sends a source's answers until it throws. It may end the stream with {@link Denied}. */
    interface Sender<S, R> {
        void run(S source, Outlet<R> outlet) throws ExecutionException, InterruptedException, RequestException;
    }

    private final BrokerCalls broker;
    private final Workers workers;

    FeedStreams(BrokerCalls broker, Workers workers) {
        this.broker = broker;
        this.workers = workers;
    }

    /** Opens a feed and streams it until either side ends. It reads one piece while it sends the last, and never more. */
    <R extends MessageLite> void stream(
            StreamObserver<R> observer, StreamQuotas quotas, Promise.Step<Broker, Promise<Feed<R>>> open) {
        stream(observer, quotas, open, Feed::close, this::pump);
    }

    /** The same for any source, which is opened and closed on the loop. */
    <S, R> void stream(
            StreamObserver<R> observer,
            StreamQuotas quotas,
            Promise.Step<Broker, Promise<S>> open,
            Consumer<S> close,
            Sender<S, R> sender) {
        ServerCallStreamObserver<R> responses = (ServerCallStreamObserver<R>) observer;
        CancellationToken gone = new CancellationToken();
        Caller caller = TokenCheck.caller();
        StreamQuotas.Slot slot;
        try {
            slot = quotas.take(caller, TokenCheck.kind());
        } catch (RequestException refused) {
            responses.onError(Statuses.of(refused));
            return;
        }
        Outlet<R> outlet = new Outlet<>(responses, caller);
        responses.setOnCancelHandler(gone::cancel);
        Worker worker = token -> {
            CompletableFuture<S> opened = broker.call(open);
            try (var link = gone.onCancel(token::cancel);
                    var revocation = caller.onRevoke(gone::cancel)) {
                sender.run(opened.get(), outlet);
            } catch (RequestException failed) {
                responses.onError(Statuses.of(failed));
            } catch (ExecutionException failed) {
                responses.onError(Statuses.of((RequestException) requireNonNull(failed.getCause())));
            } catch (Denied denied) {
                responses.onError(Statuses.of(Statuses.refusal(denied)));
            } catch (InterruptedException cancelled) {
                responses.onError(Statuses.of(
                        caller.isRevoked()
                                ? Statuses.refusal(caller.revocation())
                                : new RequestException(ERROR_REASON_UNAVAILABLE, "the node is stopping")));
            } finally {
                outlet.rest();
                var _ = opened.thenAccept(source -> broker.execute(() -> close.accept(source)))
                        .whenComplete((_, _) -> slot.close());
            }
        };
        if (!workers.tryAdd(Worker.interruptible(worker))) {
            slot.close();
            responses.onError(Statuses.of(
                    new RequestException(ERROR_REASON_BUSY, "the node is stopping, or has too many open streams")));
        }
    }

    private <R extends MessageLite> void pump(Feed<R> feed, Outlet<R> outlet)
            throws ExecutionException, InterruptedException {
        CompletableFuture<R> coming = broker.call(_ -> feed.next());
        while (true) {
            R response = coming.get();
            var _ = outlet.tryBegin(response.getSerializedSize(), Long.MAX_VALUE);
            coming = broker.call(_ -> feed.next());
            outlet.send(response);
            outlet.rest();
        }
    }
}
