package dev.sq.internal.grpc;

import dev.sq.internal.broker.Subscription;
import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Promise;
import dev.sq.proto.v1.SubscriptionStart;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * A subscription whose pieces fit a budget. It is for the event loop.
 *
 * <p>The size of a piece is known only once it is read. One that is larger than was reserved, and for which there is
 * no room, is dropped at once and read again when there is.
 */
final class BoundedSubscription implements FeedStreams.Recallable<BoundedSubscription.Piece> {
    /** A read that waits longer is waiting for a store or another node, and takes no memory meanwhile. */
    private static final Duration SLOW_READ = Duration.ofSeconds(1);

    record Piece(Subscription.Delivery delivery, ByteBudget.Reservation memory) {}

    private final Subscription subscription;
    private final ByteBudget budget;
    private final EventLoop loop;

    /** Those of the piece that is being sent and of the next. */
    private final Deque<ByteBudget.Reservation> latest = new ArrayDeque<>();

    private @Nullable CompletableFuture<ByteBudget.Reservation> awaited;
    private Runnable onCaughtUp = () -> {};
    private long expectedBytes;
    private boolean wasRefused;
    private boolean closed;

    BoundedSubscription(Subscription subscription, ByteBudget budget, EventLoop loop) {
        this.subscription = subscription;
        this.budget = budget;
        this.loop = loop;
    }

    SubscriptionStart start() {
        return subscription.start();
    }

    @Override
    public Promise<Piece> next() {
        Promise<?> readable = subscription.readable();
        if (!readable.isDone()) {
            onCaughtUp.run();
        }
        return readable.then(_ -> reserve()).then(this::read);
    }

    @Override
    public void onCaughtUp(Runnable listener) {
        onCaughtUp = listener;
    }

    private Promise<ByteBudget.Reservation> reserve() {
        long bytes = Math.min(Math.max(subscription.pieceBytes(), expectedBytes), budget.capacityBytes());
        CompletableFuture<ByteBudget.Reservation> request = budget.request(bytes);
        if (request.isDone()) {
            return Promise.of(request.join());
        }
        subscription.dropBuffers();
        awaited = request;
        Promise<ByteBudget.Reservation> granted = new Promise<>();
        var _ = request.thenAccept(reservation -> loop.execute(() -> granted.succeed(reservation)));
        return granted;
    }

    private Promise<Piece> read(ByteBudget.Reservation memory) {
        if (closed) {
            memory.close();
            return next();
        }
        latest.removeIf(each -> each.bytes() == 0);
        latest.add(memory);
        Promise<Optional<Subscription.Delivery>> read = subscription.read(bytes -> {
            expectedBytes = bytes;
            long missing = Math.min(bytes, budget.capacityBytes()) - memory.bytes();
            wasRefused = missing > 0 && !memory.tryGrow(missing);
            return !wasRefused;
        });
        // A reader whose piece was dropped keeps its room, or it might never get that piece.
        if (!read.isDone() && !subscription.hasBuffers() && !wasRefused) {
            read.whenDone(loop.schedule(SLOW_READ, () -> memory.shrinkTo(0))::cancel);
        }
        return read.then(delivery -> {
            if (delivery.isEmpty()) {
                memory.close();
                return next();
            }
            return Promise.of(new Piece(delivery.get(), memory));
        });
    }

    @Override
    public void sent(Piece piece) {
        piece.memory().close();
    }

    @Override
    public void putBack(Piece piece) {
        subscription.putBack(piece.delivery());
        piece.memory().close();
    }

    @Override
    public void close() {
        closed = true;
        subscription.close();
        latest.forEach(ByteBudget.Reservation::close);
        if (awaited != null) {
            awaited.cancel(false);
        }
    }
}
