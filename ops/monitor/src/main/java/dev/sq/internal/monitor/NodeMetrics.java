package dev.sq.internal.monitor;

import dev.sq.internal.access.Caller;
import dev.sq.internal.access.Resource;
import dev.sq.internal.access.Right;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.Traffic;
import dev.sq.internal.cluster.replica.PartitionFigures;
import dev.sq.internal.cluster.replica.StorageFigures;
import dev.sq.internal.cluster.state.RegistryUsage;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.storage.tier.Archiver;
import dev.sq.internal.storage.tier.Bucket;
import java.lang.management.ManagementFactory;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.ToLongFunction;
import java.util.stream.Collectors;

/** What a node knows without asking another. */
record NodeMetrics(
        NodeStatus standing,
        Traffic.Figures traffic,
        StorageFigures storage,
        Map<String, Long> stallsByKind,
        RegistryUsage registry,
        FeatureLevel clusterLevel,
        FeatureLevel nodeLevel,
        long loopCpuNanos) {
    /** On the event loop. */
    static NodeMetrics of(Broker broker) {
        return new NodeMetrics(
                NodeStatus.of(broker),
                broker.traffic().figures(),
                broker.node().replicas().figures(),
                broker.node().context().stalls().all().stream()
                        .collect(Collectors.groupingBy(stall -> stall.job().kind(), Collectors.counting())),
                RegistryUsage.of(broker.node().context().metadata().current()),
                broker.node().context().metadata().current().featureLevel(),
                broker.node().context().settings().featureLevel(),
                ManagementFactory.getThreadMXBean().getCurrentThreadCpuTime());
    }

    void addTo(Exposition out, Caller caller) {
        out.gauge("sq_cluster_nodes", "Members of the cluster.").add(standing.nodes());
        out.gauge("sq_cluster_nodes_up", "Members that answer this node, with itself.")
                .add(standing.nodesUp());
        out.gauge("sq_cluster_quorum", "1 if a majority of the members answer this node.")
                .add(standing.hasQuorum());
        out.gauge("sq_cluster_controller", "1 if this node is the controller.").add(standing.isController());
        out.gauge("sq_cluster_feature_level", "The feature level that the cluster has committed.")
                .add(clusterLevel.number());
        out.gauge("sq_node_feature_level", "The highest feature level that this node runs at.")
                .add(nodeLevel.number());
        Exposition.Metric stalled = out.gauge("sq_stalled_jobs", "Background jobs on this node that keep failing.");
        Map<String, Long> stalls = new TreeMap<>(stallsByKind);
        Archiver.JOB_KINDS.forEach(kind -> stalls.putIfAbsent(kind, 0L));
        stalls.forEach((kind, jobs) -> stalled.add(jobs, "kind", kind));
        out.gauge("sq_registry_bytes", "The size of the registry's keys and values.")
                .add(registry.bytes());
        out.gauge("sq_registry_entries", "Entries in the registry.").add(registry.entries());
        out.gauge("sq_registry_leases", "Leases in the registry.").add(registry.leases());
        out.counter("sq_loop_cpu_seconds_total", "Processor time of the event loop, which can use one core.")
                .add(Math.max(0, loopCpuNanos) / 1e9);
        addTraffic(out, caller);
        addPartitions(out, caller, storage.partitions());
        out.histogram("sq_sync_duration_seconds", "Time to write and sync a group of batches.", storage.syncs());
        out.gauge("sq_disk_size_bytes", "The size of the data folder's disk.")
                .add(storage.disk().totalBytes());
        out.gauge("sq_disk_free_bytes", "Free space on that disk.")
                .add(storage.disk().freeBytes());
        out.gauge("sq_disk_reserve_bytes", "The free space at which publishes are refused.")
                .add(storage.disk().reserveBytes());
        storage.shipped().ifPresent(shipped -> addTiering(out, shipped, storage.partitions()));
    }

    private void addTraffic(Exposition out, Caller caller) {
        byTopic(
                out.counter("sq_published_messages_total", "Messages published through this node."),
                caller,
                traffic.published(),
                Traffic.Flow::messages);
        byTopic(
                out.counter("sq_published_bytes_total", "Bytes of records published through this node."),
                caller,
                traffic.published(),
                Traffic.Flow::bytes);
        byTopic(
                out.counter("sq_consumed_messages_total", "Messages read through this node."),
                caller,
                traffic.consumed(),
                Traffic.Flow::messages);
        byTopic(
                out.counter("sq_consumed_bytes_total", "Bytes of records read through this node."),
                caller,
                traffic.consumed(),
                Traffic.Flow::bytes);
        out.histogram(
                "sq_publish_duration_seconds",
                "Time from taking a batch until it is as safe as was asked.",
                traffic.publishes());
        out.counter("sq_published_batches_total", "Batches published through this node, each to one partition.")
                .add(traffic.writtenBatches());
        out.counter("sq_publish_failures_total", "Batches that were refused, or not confirmed.")
                .add(traffic.failedPublishes());
    }

    private static void addPartitions(Exposition out, Caller caller, PartitionFigures partitions) {
        out.gauge("sq_partitions_led", "Partitions that this node leads.").add(partitions.led());
        out.gauge("sq_partitions_leaderless", "Partitions without a leader that answers this node.")
                .add(partitions.leaderless());
        out.gauge("sq_partitions_under_replicated", "Partitions led here with a replica that is not in sync.")
                .add(partitions.underReplicated());
        out.gauge("sq_partitions_damaged", "Replicas on this node that await repair.")
                .add(partitions.damaged());
        Exposition.Metric lag =
                out.gauge("sq_replica_lag_messages", "What a follower lacks of the partitions led here.");
        partitions.lagByFollower().forEach((follower, messages) -> lag.add(messages, "follower", follower));
        byTopic(
                out.gauge("sq_topic_size_bytes", "The partitions led here, in both tiers and uncompressed."),
                caller,
                partitions.bytesByTopic(),
                Long::longValue);
    }

    private static void addTiering(Exposition out, Bucket.Shipped shipped, PartitionFigures partitions) {
        out.gauge("sq_tiering_backlog_bytes", "Closed segments of the partitions led here that are still to ship.")
                .add(partitions.bytesToShip());
        out.gauge("sq_tiering_backlog_age_seconds", "How long ago the oldest of those was closed.")
                .add(partitions.shipWaitMillis() / 1e3);
        out.counter("sq_tiering_shipped_bytes_total", "What this node has shipped, before compression.")
                .add(shipped.logBytes());
        out.counter("sq_tiering_stored_bytes_total", "What this node has shipped, after compression.")
                .add(shipped.storedBytes());
        if (shipped.storedBytes() > 0) {
            out.gauge("sq_tiering_compression_ratio", "Shipped bytes for each stored byte, since the node started.")
                    .add((double) shipped.logBytes() / shipped.storedBytes());
        }
    }

    private static <T> void byTopic(
            Exposition.Metric metric, Caller caller, Map<String, T> figures, ToLongFunction<T> value) {
        figures.forEach((topic, figure) -> {
            if (caller.may(Right.READ, Resource.TOPIC, topic)) {
                metric.add(value.applyAsLong(figure), "topic", topic);
            }
        });
    }
}
