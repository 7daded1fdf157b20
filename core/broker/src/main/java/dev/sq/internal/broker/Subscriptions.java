package dev.sq.internal.broker;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.PartitionStart;
import dev.sq.proto.v1.Position;
import dev.sq.proto.v1.SubscribeRequest;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;

/** Opens subscriptions, and bounds their number. */
public final class Subscriptions {
    private static final int PIECE_BYTES = 256 * 1024;

    /** This share of the subscriptions may have larger pieces, which cost less time and more memory. */
    private static final int LARGE_ONE_IN = 8;

    /** Those that ask only for offsets hold no pieces, so they are counted apart, and may be this many times as many. */
    private static final int FOR_OFFSETS_TIMES = 4;

    private static final int MOST_FOR_OFFSETS = 8192;

    private final Reads reads;
    private final Topics topics;
    private final Groups groups;
    private final Positions positions;
    private final int limit;
    private int open;
    private int openForOffsets;

    Subscriptions(Reads reads, Topics topics, Groups groups, Positions positions, int limit) {
        this.reads = reads;
        this.topics = topics;
        this.groups = groups;
        this.positions = positions;
        this.limit = limit;
    }

    public Promise<Subscription> open(SubscribeRequest request) throws RequestException {
        int most = request.getOffsetsOnly() ? Math.min(FOR_OFFSETS_TIMES * limit, MOST_FOR_OFFSETS) : limit;
        if ((request.getOffsetsOnly() ? openForOffsets : open) >= most) {
            throw new RequestException(
                    ERROR_REASON_BUSY, "this node serves at most " + most + " subscriptions at once");
        }
        Promise<TopicState> found = topics.find(request.getTopic(), request.getTopicId());
        int pieceBytes = request.getOffsetsOnly()
                ? Subscription.NO_RECORDS
                : request.getAsRecords() && open < limit / LARGE_ONE_IN ? Protocol.LARGE_PIECE_BYTES : PIECE_BYTES;
        count(request, 1);
        Promise<Subscription> opened = found.then(topic -> {
            Promise<Map<Integer, Long>> committed = request.getConsumerGroup().isEmpty()
                    ? Promise.of(Map.of())
                    : groups.committed(request.getConsumerGroup(), topic);
            return committed
                    .then(offsets -> Promise.all(starts(topic, request, offsets).entrySet().stream()
                            .map(start -> positions.resolve(PartitionId.of(topic, start.getKey()), start.getValue()))
                            .toList()))
                    .map(starts -> new Subscription(reads.open(), topic, starts, pieceBytes, () -> count(request, -1)));
        });
        opened.onResult(_ -> {}, _ -> count(request, -1));
        return opened;
    }

    private void count(SubscribeRequest request, int change) {
        if (request.getOffsetsOnly()) {
            openForOffsets += change;
        } else {
            open += change;
        }
    }

    private static Map<Integer, Position> starts(
            TopicState topic, SubscribeRequest request, Map<Integer, Long> committed) throws RequestException {
        List<PartitionStart> wanted = new ArrayList<>(request.getPartitionsList());
        if (request.hasPartition()) {
            wanted.add(PartitionStart.newBuilder()
                    .setPartition(request.getPartition())
                    .build());
        }
        if (wanted.isEmpty()) {
            IntStream.range(0, topic.getPartitionsCount())
                    .forEach(partition -> wanted.add(
                            PartitionStart.newBuilder().setPartition(partition).build()));
        }
        Map<Integer, Position> starts = new TreeMap<>();
        for (PartitionStart each : wanted) {
            Long offset = request.hasStartOffset()
                    ? Long.valueOf(request.getStartOffset())
                    : committed.get(each.getPartition());
            Position fallback = offset == null ? request.getDefaultStart() : Positions.at(offset);
            starts.putIfAbsent(
                    Topics.checkPartition(topic, each.getPartition()), each.hasStart() ? each.getStart() : fallback);
        }
        return starts;
    }
}
