package dev.sq.internal.http;

import static java.util.Objects.requireNonNull;

import dev.sq.client.Partitions;
import dev.sq.client.Subscription;
import dev.sq.internal.access.DeadLetterFilter;
import dev.sq.internal.client.MessageJson;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.SubscribeResponse;
import java.util.AbstractList;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Reads the messages nearest to a cursor, on one side of it. Partitions are merged by timestamp, and each gives a run that leaves
 * out no message, so that paging in either direction meets every message once.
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

    private static final int FIRST_STEP_BACK = 16;

    /** The messages are oldest first. {@code hasMore} is about the direction of reading. */
    record Page(List<Map<String, @Nullable Object>> messages, String previous, String next, boolean hasMore) {}

    private record Found(int partition, ConsumedMessage message) {}

    /** Messages of one partition. {@code isAll} says that there is no other on their side of the cursor. */
    private record Run(Deque<Found> nearestFirst, boolean isAll) {}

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
        int candidates = 0;
        boolean sawAll = true;
        for (PartitionInfo partition : partitions) {
            long offset = requireNonNull(start.offsets().get(partition.getPartition()));
            if (!isBackward && offset < partition.getEarliestOffset()) {
                throw new Refusal(410, "partition " + partition.getPartition() + " no longer has offset " + offset);
            }
            Run run = fetch(partition, offset, Math.min(limit, MAX_CANDIDATES / partitions.size()));
            candidates += run.nearestFirst().size();
            sawAll &= run.isAll();
            nearestFirst = merge(nearestFirst, run.nearestFirst());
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
                !sawAll || candidates > nearestFirst.size());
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

    /** Returns no more than a page could use. */
    private Run fetch(PartitionInfo partition, long offset, int count) {
        return isBackward
                ? fetchBefore(partition, offset, count)
                : scan(partition.getPartition(), offset, partition.getLatestOffset(), count, MAX_BYTES);
    }

    /**
     * A log is read only forward, and tells neither how large its messages are nor which offsets hold none. So it goes back in
     * steps, each sized by what the earlier ones found.
     */
    private Run fetchBefore(PartitionInfo partition, long offset, int count) {
        Deque<Found> found = new ArrayDeque<>();
        long bytes = 0;
        long end = offset;
        long step = Math.min(count, FIRST_STEP_BACK);
        while (end > partition.getEarliestOffset() && found.size() < count && bytes <= MAX_BYTES) {
            long first = Math.max(partition.getEarliestOffset(), end - step);
            Run run = scan(partition.getPartition(), first, end, count - found.size(), MAX_BYTES - bytes);
            found.addAll(run.nearestFirst());
            bytes += run.nearestFirst().stream()
                    .mapToLong(each -> sizeOf(each.message()))
                    .sum();
            if (!run.isAll()) {
                return new Run(found, false);
            }
            end = first;
            if (run.nearestFirst().isEmpty()) {
                step *= 4;
            } else {
                long fitting = Math.min(count - found.size(), 1 + (MAX_BYTES - bytes) / (1 + bytes / found.size()));
                step = Math.max(1, fitting * (offset - end) / found.size());
            }
        }
        return new Run(found, end <= partition.getEarliestOffset());
    }

    /** Reads a range of offsets, and keeps the messages that are nearest to the cursor, and one at least. */
    private Run scan(int partition, long first, long end, int mostMessages, long mostBytes) {
        Deque<Found> found = new ArrayDeque<>();
        if (first >= end) {
            return new Run(found, true);
        }
        long bytes = 0;
        boolean isAll = true;
        try (Subscription subscription = broker.subscribe(
                start.request().setPartition(partition).setStartOffset(first).build())) {
            for (long next = first; next < end; ) {
                SubscribeResponse response = subscription.next();
                for (ConsumedMessage message : response.getMessagesList()) {
                    next = message.getOffset() + 1;
                    if (next > end) {
                        break;
                    }
                    found.add(new Found(partition, message));
                    bytes += sizeOf(message);
                    if (!isBackward && (found.size() == mostMessages || bytes > mostBytes)) {
                        return new Run(found, next == end);
                    }
                    while (found.size() > mostMessages || (bytes > mostBytes && found.size() > 1)) {
                        bytes -= sizeOf(found.remove().message());
                        isAll = false;
                    }
                }
                next = Math.max(next, response.getNextOffset());
            }
        }
        return new Run(isBackward ? found.reversed() : found, isAll);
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
