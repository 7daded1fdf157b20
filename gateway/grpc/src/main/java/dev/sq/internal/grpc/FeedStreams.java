package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;
import static java.util.Objects.requireNonNull;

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
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Semaphore;
import java.util.function.Function;

/** Sends feeds to their readers, each on a worker that reads one piece while it sends the last, and never more. */
final class FeedStreams {
    /** The next piece is handed over while this much is still leaving, so that the socket never runs dry. */
    private static final int UNSENT_BYTES = 256 * 1024;

    private final BrokerCalls broker;
    private final Workers workers;

    FeedStreams(BrokerCalls broker, Workers workers) {
        this.broker = broker;
        this.workers = workers;
    }

    /**
     * Opens a feed and streams it until either side ends.
     *
     * @param opening what to send before the first piece
     * @param encode may end the stream by throwing {@link Denied}
     */
    <P, F extends Feed<P>, R> void stream(
            StreamObserver<R> observer,
            StreamQuotas quotas,
            Promise.Step<Broker, Promise<F>> open,
            Function<F, Optional<R>> opening,
            Function<P, R> encode) {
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
        Semaphore drained = new Semaphore(0);
        responses.setOnReadyThreshold(UNSENT_BYTES);
        responses.setOnCancelHandler(gone::cancel);
        responses.setOnReadyHandler(drained::release);
        Worker sender = token -> {
            CompletableFuture<F> opened = broker.call(open);
            try (var link = gone.onCancel(token::cancel);
                    var revocation = caller.onRevoke(gone::cancel)) {
                F feed = opened.get();
                opening.apply(feed).ifPresent(responses::onNext);
                CompletableFuture<P> coming = broker.call(_ -> feed.next());
                while (true) {
                    P piece = coming.get();
                    while (!responses.isReady()) {
                        drained.acquire();
                    }
                    drained.drainPermits();
                    coming = broker.call(_ -> feed.next());
                    caller.requireValid();
                    responses.onNext(encode.apply(piece));
                }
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
                var _ = opened.thenAccept(feed -> broker.execute(feed::close)).whenComplete((_, _) -> slot.close());
            }
        };
        if (!workers.tryAdd(Worker.interruptible(sender))) {
            slot.close();
            responses.onError(Statuses.of(
                    new RequestException(ERROR_REASON_BUSY, "the node is stopping, or has too many open streams")));
        }
    }
}
