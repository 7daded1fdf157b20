package dev.sq.client;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.Decompressor;
import dev.sq.proto.v1.AssignedPartition;
import dev.sq.proto.v1.Assignment;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.PartitionOffset;
import dev.sq.proto.v1.PartitionStart;
import dev.sq.proto.v1.Position;
import dev.sq.proto.v1.SubscribeRequest;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Where a consumer is in each of its partitions, and what has arrived for it. The one monitor that its threads share. */
final class Reading {
    private static final long UNKNOWN = -1;

    /** A poll takes no more messages once it has this much, since what has arrived may expand a thousandfold. */
    private static final long FULL_POLL_BYTES = 3L * Protocol.LARGE_PIECE_BYTES;

    /** A larger buffer for expanding batches is not kept while there is nothing to read. */
    private static final int KEPT_BUFFER_BYTES = 1024 * 1024;

    private static final int MAX_EXPANDED_BYTES =
            (int) Math.min(64 * 1024 * 1024, Runtime.getRuntime().maxMemory() / 3);

    private static final class Progress {
        final String topicId;

        /** The next offset to hand out. */
        long position = UNKNOWN;

        /** What the application has come back from. */
        long handled = UNKNOWN;

        long committed = UNKNOWN;

        @Nullable
        Feed feed;

        Progress(String topicId) {
            this.topicId = topicId;
        }
    }

    /** A stream of some partitions of one topic from one node. */
    interface Feed {
        /** Hears that a delivery is no longer held, which makes room for more. */
        void finished(Delivery delivery);

        void cancel();
    }

    /** Messages, or the failure that comes after the messages before it. */
    private record Arrival(
            Feed feed,
            @Nullable Delivery delivery,
            @Nullable SqException failure) {}

    private final From start;
    private final boolean takesBatches;
    private final Deque<Arrival> arrivals = new ArrayDeque<>();

    /** Only the first arrival uses it. */
    private Decompressor decompressor = new Decompressor(MAX_EXPANDED_BYTES);

    private Map<TopicPartition, Progress> partitions = Map.of();
    private @Nullable SqException failure;
    private boolean active;
    private boolean handling;
    private Runnable onChange = () -> {};
    private boolean closed;

    /** @param takesBatches false to have the node expand its batches, and send them on in small pieces */
    Reading(From start, boolean takesBatches) {
        this.start = start;
        this.takesBatches = takesBatches;
    }

    synchronized List<ReceivedMessage> take(int most, long timeoutNanos) {
        finishBatch();
        List<ReceivedMessage> taken = new ArrayList<>();
        long began = System.nanoTime();
        long leftNanos = timeoutNanos;
        // An arrival may only move a position, past offsets that hold no message.
        do {
            partitions.values().forEach(progress -> progress.handled = progress.position);
            await(() -> failure != null || hasArrival(), leftNanos);
            throwFailure();
            takeArrived(taken, most);
            leftNanos = timeoutNanos - (System.nanoTime() - began);
        } while (taken.isEmpty() && !closed && leftNanos > 0);
        if (arrivals.isEmpty() && decompressor.memory().length > KEPT_BUFFER_BYTES) {
            decompressor = new Decompressor(MAX_EXPANDED_BYTES);
        }
        handling = !taken.isEmpty();
        return taken;
    }

    private boolean hasArrival() {
        return active && !closed && !arrivals.isEmpty();
    }

    private void takeArrived(List<ReceivedMessage> taken, int most) {
        long bytes = 0;
        while (hasArrival() && taken.size() < most && bytes < FULL_POLL_BYTES) {
            Arrival arrival = arrivals.getFirst();
            if (arrival.failure() == null) {
                bytes += takeFrom(arrival, taken, most, FULL_POLL_BYTES - bytes);
            } else if (taken.isEmpty()) {
                drop(arrival.feed());
                throw arrival.failure().rethrown();
            } else {
                return;
            }
        }
    }

    /** Returns how many bytes it took from the first arrival. */
    private long takeFrom(Arrival arrival, List<ReceivedMessage> taken, int most, long roomBytes) {
        Delivery delivery = requireNonNull(arrival.delivery());
        Progress progress = requireNonNull(partitions.get(delivery.source()));
        long bytes = 0;
        boolean isFinished = false;
        try {
            while (!isFinished && taken.size() < most && bytes < roomBytes) {
                ReceivedMessage message = delivery.next(progress.position, decompressor);
                if (message == null) {
                    progress.position = Math.max(progress.position, delivery.nextOffset());
                } else {
                    taken.add(message);
                    bytes += delivery.lastMessageBytes();
                    progress.position = message.offset() + 1;
                }
                isFinished = message == null || progress.position == delivery.nextOffset();
            }
        } catch (RuntimeException | Error thrown) {
            // The delivery may stand anywhere now, and what has been taken must still reach the caller.
            SqException unreadable = thrown instanceof SqException known
                    ? known
                    : new SqException(
                            ErrorReason.ERROR_REASON_UNSPECIFIED,
                            delivery.source() + " cannot be read at offset " + progress.position + ": " + thrown,
                            thrown);
            arrivals.removeFirst();
            arrivals.addFirst(new Arrival(arrival.feed(), null, unreadable));
        }
        if (isFinished) {
            arrivals.removeFirst().feed().finished(delivery);
        }
        return bytes;
    }

    /** The application is done with what it was last handed, so a rebalance need not wait for it. */
    synchronized void finishBatch() {
        if (handling) {
            handling = false;
            notifyAll();
        }
    }

    synchronized void assign(List<Assignment> assignments) {
        Map<TopicPartition, Progress> next = new LinkedHashMap<>();
        for (Assignment topic : assignments) {
            for (AssignedPartition each : topic.getPartitionsList()) {
                TopicPartition partition = new TopicPartition(topic.getTopic(), each.getPartition());
                long committed = each.hasCommittedOffset() ? each.getCommittedOffset() : UNKNOWN;
                Progress progress = partitions.get(partition);
                // Unless someone else has moved the offset, going on from here repeats nothing and skips nothing.
                boolean goesOn = progress != null
                        && progress.topicId.equals(topic.getTopicId())
                        && (committed == progress.committed
                                || (committed > progress.committed && committed <= progress.position));
                if (progress == null || !goesOn) {
                    progress = new Progress(topic.getTopicId());
                    progress.position = committed;
                    progress.handled = committed;
                }
                progress.committed = committed;
                next.put(partition, progress);
            }
        }
        partitions = next;
        active = true;
        onChange.run();
        notifyAll();
    }

    /** Adds the partitions that a topic has gained, each from its first message. */
    synchronized void extend(String topic, int count) {
        String topicId = progress(new TopicPartition(topic, 0)).topicId;
        for (int number = 0; number < count; number++) {
            partitions.computeIfAbsent(new TopicPartition(topic, number), added -> {
                Progress progress = new Progress(topicId);
                progress.position = 0;
                onChange.run();
                return progress;
            });
        }
    }

    /** Hands out nothing more until the next {@link #assign}. */
    synchronized void pause() {
        active = false;
        feeds().forEach(this::drop);
    }

    synchronized boolean awaitBatchFinished(long timeoutNanos) {
        return await(() -> !handling, timeoutNanos);
    }

    synchronized void awaitPositions(long timeoutNanos) {
        await(() -> failure != null || firstFailure().isPresent() || positions().isPresent(), timeoutNanos);
        throwFailure();
        if (positions().isEmpty() && firstFailure().isPresent()) {
            throw firstFailure().get().rethrown();
        }
    }

    synchronized Optional<Map<TopicPartition, Long>> positions() {
        Map<TopicPartition, Long> positions = new LinkedHashMap<>();
        partitions.forEach((partition, progress) -> positions.put(partition, progress.position));
        return active && !positions.containsValue(UNKNOWN)
                ? Optional.of(Collections.unmodifiableMap(positions))
                : Optional.empty();
    }

    synchronized void seek(TopicPartition partition, long offset) {
        Progress progress = progress(partition);
        if (progress.feed != null) {
            drop(progress.feed);
        }
        progress.position = offset;
        progress.handled = Math.min(progress.handled, offset);
    }

    synchronized Map<TopicPartition, Long> uncommittedHandedOut() {
        return uncommitted(progress -> progress.position);
    }

    synchronized Map<TopicPartition, Long> uncommittedHandled() {
        return uncommitted(progress -> progress.handled);
    }

    private Map<TopicPartition, Long> uncommitted(ToLongFunction<Progress> upTo) {
        Map<TopicPartition, Long> offsets = new LinkedHashMap<>();
        partitions.forEach((partition, progress) -> {
            if (upTo.applyAsLong(progress) > progress.committed) {
                offsets.put(partition, upTo.applyAsLong(progress));
            }
        });
        return offsets;
    }

    synchronized void committed(TopicPartition partition, long offset) {
        Progress progress = partitions.get(partition);
        if (progress != null) {
            progress.committed = Math.max(progress.committed, offset);
        }
    }

    synchronized Set<TopicPartition> assignment() {
        return active ? Collections.unmodifiableSet(new LinkedHashSet<>(partitions.keySet())) : Set.of();
    }

    /** The listener hears whenever some partition may need a new feed. It must not block. */
    synchronized void onChange(Runnable listener) {
        onChange = listener;
    }

    synchronized @Nullable Feed feedOf(TopicPartition partition) {
        Progress progress = partitions.get(partition);
        return progress == null ? null : progress.feed;
    }

    /** Gives a feed those of {@code wanted} that have none, and returns the request for them, if there are any. */
    synchronized Optional<SubscribeRequest> attach(Feed feed, List<TopicPartition> wanted) {
        SubscribeRequest.Builder request = SubscribeRequest.newBuilder()
                .setDefaultStart(start.wire)
                .setAsRecords(true)
                .setAsBatches(takesBatches);
        for (TopicPartition partition : wanted) {
            Progress progress = partitions.get(partition);
            if (active && !closed && progress != null && progress.feed == null) {
                progress.feed = feed;
                PartitionStart.Builder each = PartitionStart.newBuilder().setPartition(partition.partition());
                if (progress.position != UNKNOWN) {
                    each.setStart(Position.newBuilder().setOffset(progress.position));
                }
                request.setTopic(partition.topic()).setTopicId(progress.topicId).addPartitions(each);
            }
        }
        return request.getPartitionsCount() == 0 ? Optional.empty() : Optional.of(request.build());
    }

    synchronized void arrived(Feed feed, Delivery delivery) {
        TopicPartition source = delivery.source();
        for (PartitionOffset each : delivery.start().getOffsetsList()) {
            Progress progress = partitions.get(new TopicPartition(source.topic(), each.getPartition()));
            if (progress != null && feed.equals(progress.feed) && progress.position == UNKNOWN) {
                progress.position = each.getOffset();
                progress.handled = each.getOffset();
            }
        }
        if (delivery.coversOffsets() && feed.equals(feedOf(source))) {
            arrivals.add(new Arrival(feed, delivery, null));
        } else {
            feed.finished(delivery);
        }
        notifyAll();
    }

    synchronized void failed(Feed feed, SqException cause) {
        if (cause.isPassing()) {
            drop(feed);
        } else if (feeds().contains(feed)) {
            arrivals.add(new Arrival(feed, null, cause));
            notifyAll();
        }
    }

    /** Makes the next poll throw. */
    synchronized void fail(SqException cause) {
        failure = cause;
        notifyAll();
    }

    /** Ends a feed and forgets what it brought, so that its partitions are read again from their positions. */
    synchronized void drop(Feed feed) {
        partitions.values().stream()
                .filter(progress -> feed.equals(progress.feed))
                .forEach(progress -> progress.feed = null);
        arrivals.removeIf(arrival -> arrival.feed().equals(feed));
        feed.cancel();
        onChange.run();
        notifyAll();
    }

    /** A stream that a node has reset keeps its unread bytes, off the heap, until it is read or cancelled. */
    synchronized void close() {
        closed = true;
        feeds().forEach(Feed::cancel);
        notifyAll();
    }

    private Set<Feed> feeds() {
        return partitions.values().stream()
                .map(progress -> progress.feed)
                .filter(Objects::nonNull)
                .collect(Collectors.toSet());
    }

    private Optional<SqException> firstFailure() {
        return arrivals.stream().map(Arrival::failure).filter(Objects::nonNull).findFirst();
    }

    private void throwFailure() {
        SqException cause = failure;
        failure = null;
        if (cause != null) {
            throw cause.rethrown();
        }
    }

    private Progress progress(TopicPartition partition) {
        Progress progress = partitions.get(partition);
        if (progress == null) {
            throw new IllegalArgumentException(partition + " is not assigned to this consumer");
        }
        return progress;
    }

    private boolean await(BooleanSupplier condition, long timeoutNanos) {
        long began = System.nanoTime();
        try {
            for (long left = timeoutNanos;
                    !closed && left > 0 && !condition.getAsBoolean();
                    left = timeoutNanos - (System.nanoTime() - began)) {
                NANOSECONDS.timedWait(this, left);
            }
        } catch (InterruptedException e) {
            throw SqException.interrupted(e);
        }
        return condition.getAsBoolean();
    }
}
