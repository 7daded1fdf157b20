package dev.sq.internal.grpc;

import dev.sq.internal.broker.Subscription;
import dev.sq.internal.broker.Subscription.Delivery;
import dev.sq.internal.broker.read.ReadMemory;
import dev.sq.internal.io.Promise;
import dev.sq.proto.v1.SubscriptionStart;
import java.util.ArrayDeque;
import java.util.Deque;

/** A subscription as a feed whose pieces fit a budget. It is for the event loop. */
final class BoundedSubscription implements FeedStreams.Recallable<Delivery> {
    /** The piece that is being sent, and the next. */
    private static final int MOST_PIECES_HELD = 2;

    private final Subscription subscription;
    private final ReadMemory memory;

    /** A stream that ends may not have sent these. */
    private final Deque<ReadMemory.Lease> latest = new ArrayDeque<>();

    private Runnable onCaughtUp = () -> {};

    BoundedSubscription(Subscription subscription, ReadMemory memory) {
        this.subscription = subscription;
        this.memory = memory;
    }

    SubscriptionStart start() {
        return subscription.start();
    }

    @Override
    public Promise<Delivery> next() {
        if (subscription.isCaughtUp()) {
            onCaughtUp.run();
        }
        return subscription.next(memory).map(piece -> {
            if (latest.size() == MOST_PIECES_HELD) {
                latest.remove();
            }
            latest.add(piece.lease());
            return piece;
        });
    }

    @Override
    public void onCaughtUp(Runnable listener) {
        onCaughtUp = listener;
    }

    @Override
    public void sent(Delivery piece) {
        piece.lease().close();
    }

    @Override
    public void putBack(Delivery piece) {
        subscription.putBack(piece);
    }

    @Override
    public void close() {
        subscription.close();
        latest.forEach(ReadMemory.Lease::close);
    }
}
