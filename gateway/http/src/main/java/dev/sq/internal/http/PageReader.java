package dev.sq.internal.http;

import static java.util.Objects.requireNonNull;

import dev.sq.client.Partitions;
import dev.sq.client.Subscription;
import dev.sq.internal.access.DeadLetterFilter;
import dev.sq.internal.client.MessageJson;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.PartitionInfo;
import java.util.AbstractList;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Reads the messages nearest to a cursor, on one side of it. Partitions are merged by timestamp, and each gives a run without
 * gaps, so that paging in either direction meets every message once.
 */
record PageReader(
        Partitions broker,
        DeadLetterFilter filter,
        ExchangeMemory memory,
        Cursor start,
        boolean isBackward,
        int limit) {
    /** A page has one message at least, however large. */
    private static final int MAX_BYTES = 2 * 1024 * 1024;

    private static final int MESSAGE_OVERHEAD_BYTES = 160;
    private static final int HEADER_OVERHEAD_BYTES = 96;

    /** How many messages of all partitions are looked at to fill a page. */
    private static final int MAX_CANDIDATES = 4096;

    /** The messages are oldest first. {@code hasMore} is about the direction of reading. */
    record Page(List<Map<String, @Nullable Object>> messages, String previous, String next, boolean hasMore) {}

    private record Found(int partition, ConsumedMessage message) {}

    /** What messages take until they are written: themselves, and the copies that the largest needs to become text. */
    static long heapBytesOf(List<ConsumedMessage> messages) {
        LongSummaryStatistics sizes =
                messages.stream().mapToLong(PageReader::sizeOf).summaryStatistics();
        return sizes.getSum() + (long) MESSAGE_OVERHEAD_BYTES * messages.size() + 2 * Math.max(0, sizes.getMax());
    }

    private static long sizeOf(ConsumedMessage message) {
        return message.getSerializedSize() + (long) HEADER_OVERHEAD_BYTES * message.getHeadersCount();
    }

    Page read(List<PartitionInfo> partitions) throws InterruptedException {
        // The page so far, the next partition's messages, and the pieces that bring them.
        memory.reserveAnswer(3L * MAX_BYTES);
        List<Found> nearestFirst = List.of();
        long available = 0;
        for (PartitionInfo partition : partitions) {
            long offset = requireNonNull(start.offsets().get(partition.getPartition()));
            if (!isBackward && offset < partition.getEarliestOffset()) {
                throw new Refusal(410, "partition " + partition.getPartition() + " no longer has offset " + offset);
            }
            long there = Math.max(
                    0, isBackward ? offset - partition.getEarliestOffset() : partition.getLatestOffset() - offset);
            long wanted = Math.min(Math.min(limit, MAX_CANDIDATES / partitions.size()), fitting(partition));
            if (there > 0) {
                nearestFirst = merge(nearestFirst, fetch(partition.getPartition(), offset, Math.min(there, wanted)));
            }
            available += there;
        }
        Cursor end = start.copy();
        nearestFirst.forEach(
                each -> end.offsets().put(each.partition(), each.message().getOffset() + (isBackward ? 0 : 1)));
        List<Found> shown = (isBackward ? nearestFirst.reversed() : nearestFirst)
                .stream()
                        .map(each -> new Found(each.partition(), filter.apply(each.message())))
                        .toList();
        shown.forEach(each -> memory.requireShowable(
                each.message().getOffset(), each.message().getSerializedSize()));
        memory.tryHoldAnswer(heapBytesOf(shown.stream().map(Found::message).toList()));
        return new Page(
                asJson(shown),
                (isBackward ? end : start).text(),
                (isBackward ? start : end).text(),
                available > nearestFirst.size());
    }

    /** Each message is converted only as it is written. */
    private List<Map<String, @Nullable Object>> asJson(List<Found> page) {
        return new AbstractList<>() {
            @Override
            public Map<String, @Nullable Object> get(int index) {
                return MessageJson.of(
                        start.topic(),
                        page.get(index).partition(),
                        page.get(index).message());
            }

            @Override
            public int size() {
                return page.size();
            }
        };
    }

    /** A log is read only forward, so going back must guess how many messages a page will have room for. */
    private static long fitting(PartitionInfo partition) {
        long messages = Math.max(1, partition.getLatestOffset() - partition.getEarliestOffset());
        return 1 + MAX_BYTES / Math.max(1, partition.getSizeBytes() / messages);
    }

    /** Returns no more than a page could use, nearest first. */
    private Deque<Found> fetch(int partition, long offset, long count) {
        long first = isBackward ? offset - count : offset;
        Deque<Found> found = new ArrayDeque<>();
        long bytes = 0;
        try (Subscription subscription = broker.subscribe(
                start.request().setPartition(partition).setStartOffset(first).build())) {
            while (true) {
                for (ConsumedMessage message : subscription.next().getMessagesList()) {
                    found.add(new Found(partition, message));
                    bytes += sizeOf(message);
                    while (isBackward && bytes > MAX_BYTES && found.size() > 1) {
                        bytes -= sizeOf(found.remove().message());
                    }
                    if (message.getOffset() >= first + count - 1 || (!isBackward && bytes > MAX_BYTES)) {
                        return isBackward ? found.reversed() : found;
                    }
                }
            }
        }
    }

    private List<Found> merge(List<Found> soFar, Deque<Found> more) {
        Deque<Found> earlier = new ArrayDeque<>(soFar);
        List<Found> merged = new ArrayList<>();
        long bytes = 0;
        while (merged.size() < limit && !(earlier.isEmpty() && more.isEmpty())) {
            Found next = (earlier.isEmpty() || (!more.isEmpty() && isNearer(more.getFirst(), earlier.getFirst()))
                            ? more
                            : earlier)
                    .removeFirst();
            bytes += sizeOf(next.message());
            if (bytes > MAX_BYTES && !merged.isEmpty()) {
                break;
            }
            merged.add(next);
        }
        return merged;
    }

    private boolean isNearer(Found one, Found other) {
        return (one.message().getTimestampMs() < other.message().getTimestampMs()) != isBackward;
    }
}
