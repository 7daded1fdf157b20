package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;
import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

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
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Semaphore;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Sends feeds to their readers, each on a worker that reads one piece while it sends the last, and never more. */
final class FeedStreams {
    /** How long a piece is kept on the heap for a reader that is not ready for it. */
    private static final long KEPT_NANOS = Duration.ofMillis(100).toNanos();

    /** Streams that wait for memory are the ones that look for clients that have stalled. */
    private static final long MEMORY_POLL_NANOS = Duration.ofMillis(100).toNanos();

    /** A feed whose pieces take memory, and can be read again. */
    interface Recallable<P> extends Feed<P> {
        /** For any thread. */
        void sent(P piece);

        /** Takes back the latest piece, to give it again. */
        void putBack(P piece);

        /** The listener hears, on the loop, whenever the next piece is asked for and there is nothing to read. */
        void onCaughtUp(Runnable listener);
    }

    private record Outlet<R>(
            ServerCallStreamObserver<R> responses, AnswerStream answers, Caller caller, Semaphore drained) {
        boolean await(BooleanSupplier hasRoom, long patienceNanos) throws InterruptedException {
            for (long began = System.nanoTime(); !hasRoom.getAsBoolean(); drained.drainPermits()) {
                long leftNanos = patienceNanos - (System.nanoTime() - began);
                if (leftNanos <= 0) {
                    return false;
                }
                var _ = drained.tryAcquire(
                        responses.isReady() ? Math.min(leftNanos, MEMORY_POLL_NANOS) : leftNanos, NANOSECONDS);
            }
            return true;
        }
    }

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
        Outlet<R> outlet =
                new Outlet<>(responses, MemoryCheck.current().streamAnswers(drained::release), caller, drained);
        responses.setOnCancelHandler(gone::cancel);
        responses.setOnReadyHandler(outlet.drained()::release);
        Worker sender = token -> {
            CompletableFuture<F> opened = broker.call(open);
            try (var link = gone.onCancel(token::cancel);
                    var revocation = caller.onRevoke(gone::cancel)) {
                F feed = opened.get();
                opening.apply(feed).ifPresent(responses::onNext);
                pump(feed, encode, outlet);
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
                outlet.answers().rest();
                var _ = opened.thenAccept(feed -> broker.execute(feed::close)).whenComplete((_, _) -> slot.close());
            }
        };
        if (!workers.tryAdd(Worker.interruptible(sender))) {
            slot.close();
            responses.onError(Statuses.of(
                    new RequestException(ERROR_REASON_BUSY, "the node is stopping, or has too many open streams")));
        }
    }

    /** A reader that is slow holds no piece while it is waited for, so it cannot keep memory from the others. */
    private <P, R> void pump(Feed<P> feed, Function<P, R> encode, Outlet<R> outlet)
            throws ExecutionException, InterruptedException {
        if (feed instanceof Recallable<P> recallable) {
            broker.execute(() -> recallable.onCaughtUp(outlet.answers()::rest));
        }
        CompletableFuture<P> coming = broker.call(_ -> feed.next());
        while (true) {
            coming = sendOrPutBack(feed, coming, encode, outlet);
            if (coming == null) {
                outlet.await(outlet.answers()::hasRoom, Long.MAX_VALUE);
                coming = broker.call(_ -> feed.next());
            }
        }
    }

    /** Returns the next piece, or null if this one was put back. */
    private <P, R> @Nullable CompletableFuture<P> sendOrPutBack(
            Feed<P> feed, CompletableFuture<P> coming, Function<P, R> encode, Outlet<R> outlet)
            throws ExecutionException, InterruptedException {
        P piece = coming.get();
        R response = encode.apply(piece);
        long bytes = response instanceof EncodedDelivery delivery
                ? delivery.available()
                : ((MessageLite) requireNonNull(response)).getSerializedSize();
        Recallable<P> recallable = feed instanceof Recallable<P> each ? each : null;
        if (!outlet.await(() -> outlet.answers().tryBegin(bytes), recallable == null ? Long.MAX_VALUE : KEPT_NANOS)) {
            broker.execute(() -> requireNonNull(recallable).putBack(piece));
            return null;
        }
        CompletableFuture<P> next = broker.call(_ -> feed.next());
        outlet.caller().requireValid();
        outlet.responses().onNext(response);
        outlet.answers().written();
        if (recallable == null) {
            outlet.answers().rest();
        } else {
            recallable.sent(piece);
        }
        return next;
    }
}
