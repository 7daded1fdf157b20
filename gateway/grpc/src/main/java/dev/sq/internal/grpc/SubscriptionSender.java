package dev.sq.internal.grpc;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.access.DeadLetterFilter;
import dev.sq.internal.access.GatewayMemory;
import dev.sq.internal.broker.Subscription;
import dev.sq.internal.broker.Subscription.Delivery;
import dev.sq.internal.broker.read.ReadMemory;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.record.Records;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import org.jspecify.annotations.Nullable;

/**
 * Sends one subscription to its reader, and reads the next piece while the last leaves. What a slow reader is not ready for
 * is dropped and read again, so that it cannot keep the heap from the others.
 */
final class SubscriptionSender {
    /** How long a stored piece is kept for a reader that is not ready for it. */
    private static final long KEPT_NANOS = Duration.ofMillis(100).toNanos();

    /** How long an expanded one is kept while others wait for its memory. A costlier one gets this for each MiB. */
    private static final long KEPT_EXPANDED_NANOS = Duration.ofMillis(10).toNanos();

    /** How long an expanded one is kept while nobody waits. */
    private static final long KEPT_UNWANTED_NANOS = Duration.ofSeconds(5).toNanos();

    private static final int MIB = 1024 * 1024;

    private final BrokerCalls broker;
    private final Subscription subscription;
    private final Outlet<EncodedDelivery> outlet;
    private final DeliveryForm form;
    private final GatewayMemory.Pool pool;
    private final ReadMemory memory;
    private final PieceConverter converter;
    private @Nullable CompletableFuture<Delivery> coming;

    SubscriptionSender(
            BrokerCalls broker,
            Subscription subscription,
            Outlet<EncodedDelivery> outlet,
            DeliveryForm form,
            DeadLetterFilter filter,
            GatewayMemory.Pool pool,
            ReadMemory memory) {
        this.broker = broker;
        this.subscription = subscription;
        this.outlet = outlet;
        this.form = form;
        this.pool = pool;
        this.memory = memory;
        converter = new PieceConverter(form, filter, pool.expanded(), subscription.pieceBytes());
    }

    /** Ends only by throwing. */
    void run() throws ExecutionException, InterruptedException, RequestException {
        outlet.open(EncodedDelivery.of(subscription.start()));
        try {
            while (true) {
                if (coming == null) {
                    outlet.awaitRoom();
                    readNext();
                }
                sendNext();
            }
        } finally {
            if (coming != null) {
                var _ = coming.thenAccept(unsent -> unsent.lease().close());
            }
        }
    }

    private void readNext() {
        coming = broker.call(_ -> {
            if (subscription.isCaughtUp()) {
                outlet.rest();
            }
            return subscription.next(memory);
        });
    }

    /** It is a method of its own so that no variable keeps the piece alive afterwards. */
    private void sendNext() throws ExecutionException, InterruptedException, RequestException {
        Delivery piece = requireNonNull(coming).get();
        coming = null;
        try (ReadMemory.Lease _ = piece.lease()) {
            Records part = converter.begin(piece.records());
            while (trySend(piece, part) && converter.hasNext()) {
                part = converter.next();
            }
        } finally {
            converter.release();
        }
    }

    private boolean trySend(Delivery piece, Records part) throws InterruptedException {
        EncodedDelivery response = EncodedDelivery.of(piece.partition(), part, piece.latestOffset(), form);
        if (!awaitRoom(response.available())) {
            putBack(piece, part.firstOffset());
            return false;
        }
        if (!converter.hasNext()) {
            if (part.endOffset() < piece.records().endOffset()) {
                putBack(piece, part.endOffset());
            }
            readNext();
        }
        outlet.send(response);
        return true;
    }

    private boolean awaitRoom(int bytes) throws InterruptedException {
        if (converter.heldBytes() == 0) {
            return outlet.tryBegin(bytes, KEPT_NANOS);
        }
        long stepNanos = Math.clamp(converter.heldBytes() / MIB * KEPT_EXPANDED_NANOS, KEPT_EXPANDED_NANOS, KEPT_NANOS);
        for (long waitedNanos = stepNanos; !outlet.tryBegin(bytes, stepNanos); waitedNanos += stepNanos) {
            if (pool.expanded().isWaitedFor()
                    || waitedNanos >= (pool.reads().isWaitedFor() ? KEPT_NANOS : KEPT_UNWANTED_NANOS)) {
                return false;
            }
        }
        return true;
    }

    private void putBack(Delivery piece, long fromOffset) {
        int partition = piece.partition();
        broker.execute(
                piece.records().isEmpty()
                        ? () -> subscription.putBack(piece)
                        : () -> subscription.seek(partition, fromOffset));
    }
}
