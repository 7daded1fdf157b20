package dev.sq.client;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_INVALID_REQUEST;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUT_OF_SEQUENCE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.record.ProducerStamp;
import dev.sq.proto.v1.ProducerSequence;
import dev.sq.proto.v1.PublishRequest;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The batches for one partition, oldest first. After a failure it lets those in flight end and then sends all again
 * under the same sequence numbers, which the node uses to drop repeats and keep the order. Used under the producer's
 * lock.
 */
final class Lane {
    private static final SecureRandom PRODUCER_IDS = new SecureRandom();
    private static final long STALLED_NANOS = Duration.ofMillis(500).toNanos();
    private static final int MOST_DOUBLINGS = 4;
    private static final int MOST_GROWTH = 4;

    /** A node checks a batch of this size in memory that it keeps at hand. */
    private static final int LARGEST_GROWN_BYTES = 500 * 1024;

    private final Dispatcher dispatcher;
    private final TopicRoute route;
    private final TopicPartition target;
    private final ProducerSettings settings;
    private final Deque<Batch> inFlight = new ArrayDeque<>();
    private final Deque<Batch> unsent = new ArrayDeque<>();
    private final List<Batch> toRepeat = new ArrayList<>();
    private final Deque<Batch> unreported = new ArrayDeque<>();
    private long producerId = newProducerId();
    private long nextSequence;
    private @Nullable PublishLink link;
    private @Nullable SqException lastFailure;
    private boolean sequenceIsBroken;
    private int failuresInARow;
    private long retryAtNanos = System.nanoTime();
    private int expectedBatchBytes;

    /** The size at which a batch should compress to {@code batchBytes}, going by the last one. */
    private int fullBytes;

    Lane(Dispatcher dispatcher, TopicRoute route, TopicPartition target, ProducerSettings settings) {
        this.dispatcher = dispatcher;
        this.route = route;
        this.target = target;
        this.settings = settings;
        fullBytes = settings.batchBytes();
    }

    TopicPartition target() {
        return target;
    }

    /** Returns the batch that has room for a message, or null. */
    @Nullable
    Batch openBatch(int messageBytes) {
        Batch last = unsent.peekLast();
        if (last != null && !last.sealed) {
            sendIfLarge(last, last.sizeBytes() + messageBytes - 1);
        }
        return last == null || last.sealed ? null : last;
    }

    /** Hears that the last batch has got a message. */
    void grew(Batch last) {
        sendIfLarge(last, last.sizeBytes());
        if (last.count() == 1 && !last.sealed) {
            send();
        }
    }

    private void sendIfLarge(Batch last, int bytes) {
        if (bytes >= fullBytes || last.count() >= route.limits().getMaxBatchMessages()) {
            seal(last);
            send();
        }
    }

    Batch beginBatch() {
        // The buffer counts messages and not the room for them, so that room is limited apart from it.
        long shareBytes = settings.bufferBytes() / route.limits().getLeadersCount();
        Batch batch = new Batch(target, (int) Math.min(expectedBatchBytes, shareBytes));
        add(batch);
        return batch;
    }

    void add(Batch batch) {
        sealLast();
        unsent.add(batch);
        unreported.add(batch);
    }

    void sealLast() {
        if (!unsent.isEmpty()) {
            seal(unsent.getLast());
        }
    }

    private void seal(Batch batch) {
        if (!batch.sealed) {
            batch.sealed = true;
            // Records take a few bytes more than messages, so a batch at the limit may fit only as those.
            batch.needsMessages =
                    !route.limits().getAcceptsRecordBatches() || batch.sizeBytes() > route.maxPayloadBytes();
        }
        dispatcher.encoder().submit(batch);
    }

    /** Sends a batch that has lingered for half its time or more, in place of waking again for the rest. */
    void expireLinger() {
        Batch first = unsent.getFirst();
        first.due |= System.nanoTime() - first.createdNanos >= settings.linger().toNanos() / 2;
        send();
    }

    /** Fails whatever is left, because the producer is closing without waiting for it. */
    void abort() {
        inFlight.forEach(batch -> batch.maybeWritten = true);
        for (Collection<Batch> queue : List.<Collection<Batch>>of(toRepeat, inFlight, unsent)) {
            queue.forEach(batch -> giveUp(batch, new SqException(ERROR_REASON_UNAVAILABLE, "the producer was closed")));
            queue.clear();
        }
    }

    boolean isEmpty() {
        return unsent.isEmpty() && inFlight.isEmpty() && toRepeat.isEmpty();
    }

    /** Whether only time keeps a batch from being sent. */
    boolean isLingering() {
        return inFlight.size() < maxInFlight()
                && toRepeat.isEmpty()
                && !unsent.isEmpty()
                && !unsent.getFirst().sealed
                && !unsent.getFirst().due;
    }

    /** Sends as much as is ready and allowed. */
    void send() {
        long now = System.nanoTime();
        if (!toRepeat.isEmpty() && inFlight.isEmpty()) {
            requeue();
        }
        while (toRepeat.isEmpty() && now - retryAtNanos >= 0 && inFlight.size() < maxInFlight() && !unsent.isEmpty()) {
            Batch batch = unsent.getFirst();
            batch.due |= now - batch.createdNanos >= settings.linger().toNanos();
            if (!batch.sealed && !batch.due) {
                dispatcher.wakeAfterLinger();
                return;
            }
            if (batch.firstSequence < 0 && nextSequence > ProducerStamp.MAX_SEQUENCE) {
                // Only once all is answered can no retry need the old id.
                if (!inFlight.isEmpty()) {
                    return;
                }
                producerId = newProducerId();
                nextSequence = 0;
            }
            // Without acknowledgements there is no telling when it is safe to take a shorter way.
            boolean stays = settings.ack() == Ack.NONE && link != null && !link.isBroken();
            PublishLink next = stays ? link : dispatcher.linkTo(route.leaderOf(target.partition()));
            if (next == null) {
                backOff(new SqException(ERROR_REASON_NO_LEADER, "cannot reach any node"));
                return;
            }
            // Record batches and the commit log come with the same feature level.
            boolean sharesSync = inFlight.isEmpty() && route.limits().getAcceptsRecordBatches();
            if ((!inFlight.isEmpty() && !next.equals(link))
                    || (!batch.sealed && !next.admitsUnfilled(this, sharesSync))) {
                return;
            }
            link = next;
            transmit(unsent.removeFirst(), next, now);
        }
    }

    private void transmit(Batch batch, PublishLink over, long now) {
        PublishRequest.Builder head = PublishRequest.newBuilder()
                .setTopic(target.topic())
                .setPartition(target.partition())
                .setAckMode(settings.ack().mode);
        if (batch.firstSequence < 0) {
            batch.firstSequence = nextSequence;
            nextSequence += batch.count();
        }
        if (settings.ack() != Ack.NONE) {
            head.setProducer(ProducerSequence.newBuilder()
                    .setProducerId(producerId)
                    .setFirstSequence(batch.firstSequence)
                    .setRetryAgeMs(
                            batch.maybeWritten
                                    ? 1
                                            + Duration.ofNanos(now - batch.createdNanos)
                                                    .toMillis()
                                    : 0));
        }
        boolean isUnfilled = !batch.sealed;
        seal(batch);
        batch.sentNanos = now;
        inFlight.add(batch);
        expectedBatchBytes = Math.min(fullBytes, batch.sizeBytes() + batch.sizeBytes() / 4);
        over.send(this, batch, isUnfilled, head.build());
    }

    void succeeded(Batch batch, long firstOffset) {
        if (inFlight.remove(batch)) {
            failuresInARow = 0;
            double ratio = Math.min(MOST_GROWTH, batch.compressionRatio());
            fullBytes =
                    (int) Math.max(settings.batchBytes(), Math.min(LARGEST_GROWN_BYTES, ratio * settings.batchBytes()));
            batch.outcome.complete(firstOffset);
            reportInOrder();
            send();
        }
    }

    void failed(Batch batch, SqException failure) {
        boolean isOldest = toRepeat.isEmpty() && batch.equals(inFlight.peekFirst());
        if (!inFlight.remove(batch)) {
            return;
        }
        batch.maybeWritten |= failure.isAmbiguous();
        if (failure.reason() == ERROR_REASON_OUT_OF_SEQUENCE) {
            // With nothing before it to fill the gap, an earlier batch has failed for good or the node has forgotten
            // us.
            sequenceIsBroken |= isOldest;
            lastFailure = failure;
            toRepeat.add(batch);
        } else if (failure.reason() == ERROR_REASON_INVALID_REQUEST && batch.fallBackToMessages()) {
            // A node of version 0.1.0 has taken the address, and saw no messages. Any other fault will be named again.
            route.refresh();
            toRepeat.add(batch);
        } else if (failure.isPassing() && !(batch.maybeWritten && settings.ack() == Ack.NONE)) {
            sequenceIsBroken = false;
            if (toRepeat.isEmpty()) {
                backOff(failure);
            }
            toRepeat.add(batch);
        } else {
            route.refuseCached(failure);
            giveUp(batch, failure);
        }
        send();
    }

    private void requeue() {
        toRepeat.sort(
                Comparator.comparingLong((Batch batch) -> batch.firstSequence).reversed());
        toRepeat.forEach(unsent::addFirst);
        toRepeat.clear();
        if (sequenceIsBroken) {
            sequenceIsBroken = false;
            producerId = newProducerId();
            nextSequence = 0;
            // Under a new id the node could not recognise one that it already has.
            List<Batch> doubtful =
                    unsent.stream().filter(batch -> batch.maybeWritten).toList();
            unsent.removeAll(doubtful);
            doubtful.forEach(batch -> giveUp(batch, requireNonNull(lastFailure)));
            unsent.forEach(batch -> batch.firstSequence = -1);
        }
    }

    private void backOff(SqException failure) {
        lastFailure = failure;
        retryAtNanos =
                System.nanoTime() + (settings.retryBackoff().toNanos() << Math.min(failuresInARow++, MOST_DOUBLINGS));
        route.refresh();
    }

    /** Gives up on batches that are out of time, and on a node that has stopped answering. */
    void tick() {
        long now = System.nanoTime();
        if (link != null && !inFlight.isEmpty() && now - inFlight.getFirst().sentNanos > STALLED_NANOS) {
            route.refresh();
            String leader = route.leaderOf(target.partition());
            boolean hasMoved = !leader.isEmpty() && !link.address().equals(dispatcher.addressFor(leader));
            if (hasMoved || now - inFlight.getFirst().sentNanos > Connections.LONGEST_ANSWER.toNanos()) {
                link.abandon(new SqException(ERROR_REASON_UNAVAILABLE, "no answer from " + link.address()));
            }
        }
        boolean hasUnansweredExpired = false;
        for (Collection<Batch> queue : List.<Collection<Batch>>of(toRepeat, inFlight, unsent)) {
            // Thousands of lanes may be waiting, and this runs under the producer's lock.
            if (queue.isEmpty() || !isOutOfTime(queue.iterator().next(), now)) {
                continue;
            }
            for (Batch batch :
                    queue.stream().takeWhile(each -> isOutOfTime(each, now)).toList()) {
                batch.maybeWritten |= inFlight.contains(batch);
                hasUnansweredExpired |= inFlight.contains(batch);
                queue.remove(batch);
                String why = failuresInARow > 0 && lastFailure != null ? ": " + lastFailure.getMessage() : "";
                giveUp(
                        batch,
                        new SqException(
                                ERROR_REASON_UNAVAILABLE,
                                "no acknowledgement for " + target + " within "
                                        + settings.timeout().toMillis() + " ms" + why));
            }
        }
        // The stream would go on holding the batch, though the buffer no longer counts it.
        if (hasUnansweredExpired && link != null) {
            link.abandon(new SqException(ERROR_REASON_UNAVAILABLE, "no answer from " + link.address()));
        }
        send();
    }

    private boolean isOutOfTime(Batch batch, long nowNanos) {
        return nowNanos - batch.createdNanos > settings.timeout().toNanos();
    }

    private void giveUp(Batch batch, SqException failure) {
        batch.outcome.completeExceptionally(batch.maybeWritten ? failure.asOutcomeUnknown() : failure);
        reportInOrder();
    }

    private void reportInOrder() {
        while (!unreported.isEmpty() && unreported.getFirst().outcome.isDone()) {
            dispatcher.report(unreported.removeFirst());
        }
    }

    /** Without sequence numbers, a second batch could overtake one that is refused. */
    private int maxInFlight() {
        return settings.ack() == Ack.NONE ? 1 : settings.maxInFlight();
    }

    /** Never a lasting one, which a partition would keep for no reason. */
    private static long newProducerId() {
        return PRODUCER_IDS.nextLong() & Long.MAX_VALUE;
    }
}
