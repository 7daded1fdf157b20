package dev.sq.internal.cluster.replica;

import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.storage.log.LogView;
import dev.sq.internal.storage.segment.Segment;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * How the partitions are doing, as one node sees them. From {@code led} on, it is about those that the node leads.
 *
 * @param leaderless those of the cluster that have no leader, or one that does not answer this node
 * @param damaged the replicas on this node that await repair
 * @param lagByFollower in records
 * @param shipWaitMillis how long ago the oldest segment that is still to ship was closed
 */
public record PartitionFigures(
        long leaderless,
        long damaged,
        long led,
        long underReplicated,
        Map<String, Long> lagByFollower,
        Map<String, Long> bytesByTopic,
        long bytesToShip,
        long shipWaitMillis) {
    static PartitionFigures of(NodeContext node, List<Replica> replicas) {
        List<Leader> led =
                replicas.stream().flatMap(replica -> replica.leader().stream()).toList();
        Map<String, Long> lags = new TreeMap<>();
        Map<String, Long> sizes = new TreeMap<>();
        for (Leader role : led) {
            role.forEachLag((follower, lag) -> lags.merge(follower, lag, Long::sum));
            sizes.merge(role.log().id().topic(), role.log().view().sizeBytes(), Long::sum);
        }
        // The offsets' log never ships.
        List<LogView> shipping = led.stream()
                .map(Leader::log)
                .filter(log -> !log.id().isInternal())
                .map(ReplicaLog::view)
                .toList();
        long now = node.io().clock().wallMillis();
        long oldestClosed = shipping.stream()
                .flatMap(log -> log.nextToShip().stream())
                .mapToLong(Segment::closedMillis)
                .reduce(now, Math::min);
        return new PartitionFigures(
                countNotLedElsewhere(node) - led.size(),
                replicas.stream()
                        .filter(replica -> replica.log().local().damage().isPresent())
                        .count(),
                led.size(),
                led.stream().filter(role -> !role.isFullyReplicated()).count(),
                lags,
                sizes,
                shipping.stream().mapToLong(LogView::bytesToShip).sum(),
                now - oldestClosed);
    }

    private static long countNotLedElsewhere(NodeContext node) {
        return node.metadata().current().topics().values().stream()
                .flatMap(topic -> topic.getPartitionsList().stream())
                .map(PartitionState::getLeader)
                .filter(leader -> leader.isEmpty()
                        || leader.equals(node.id())
                        || !node.liveness().isUp(leader))
                .count();
    }
}
