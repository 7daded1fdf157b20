package dev.sq.internal.lake.serve;

import dev.sq.internal.client.Cluster;
import dev.sq.internal.lake.catalog.Declarations;
import dev.sq.internal.lake.catalog.Requests;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.clickhouse.Sink;
import dev.sq.internal.lake.ingest.Progress;
import dev.sq.internal.lake.table.DataFileName;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.wire.LakeProgress;
import dev.sq.internal.wire.LakeState;
import dev.sq.internal.wire.LakeTable;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.PartitionInfo;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Predicate;
import org.apache.iceberg.DataFile;
import org.jspecify.annotations.Nullable;

/** What the lake holds, and how far behind it is. The components' names are those of its JSON. */
public record LakeStatus(
        String location,
        List<String> workers,
        List<Topic> topics,
        List<Table> tables,
        List<String> waiting,
        Map<String, String> problems) {
    /** The lag is unknown while a partition has no leader. */
    public record Topic(String name, @Nullable Long lag, long missed) {}

    /** The state is ready, masking or repartitioning. */
    public record Table(
            String name,
            @Nullable String event,
            @Nullable Integer version,
            @Nullable String partitionBy,
            long rows,
            int files,
            long sizeBytes,
            String state) {}

    /** For one who is no admin. Jobs and problems are left out, since they can name any table. */
    public LakeStatus only(Predicate<String> showsTable, Predicate<String> showsTopic) {
        return new LakeStatus(
                location,
                workers,
                topics.stream().filter(topic -> showsTopic.test(topic.name())).toList(),
                tables.stream().filter(table -> showsTable.test(table.name())).toList(),
                List.of(),
                Map.of());
    }

    static LakeStatus of(Cluster cluster, View view) {
        LakeState state = view.state();
        return new LakeStatus(
                view.lake().io().store().url() + "/" + state.getId(),
                cluster.registry().list(Stored.WORKERS).stream()
                        .map(entry -> entry.getValue().toStringUtf8())
                        .toList(),
                Progress.topicsOf(cluster, state).stream()
                        .map(topic -> topicOf(state, cluster.admin().describeTopic(topic.getName())))
                        .toList(),
                view.publicNames().stream().map(name -> tableOf(view, name)).toList(),
                state.getRequestsList().stream()
                        .filter(request -> request.getDoneMs() == 0)
                        .map(Requests::jobOf)
                        .toList(),
                problemsOf(cluster, state));
    }

    static Map<String, String> problemsOf(Cluster cluster, LakeState state) {
        Map<String, String> problems = new TreeMap<>(state.getProblemsMap());
        if (state.getDeclared().getClickhouseTablesCount() > 0 && !Sink.isRunning(cluster)) {
            problems.put(Sink.JOB, "no worker with SQ_CLICKHOUSE_URL is running");
        }
        return problems;
    }

    private static Topic topicOf(LakeState state, DescribeTopicResponse topic) {
        String id = topic.getTopic().getId();
        List<PartitionInfo> partitions = topic.getPartitionsList();
        long lag = partitions.stream()
                .mapToLong(each -> each.getLatestOffset()
                        - Math.max(each.getEarliestOffset(), Progress.offsetOf(state, id, each.getPartition())))
                .sum();
        return new Topic(
                topic.getTopic().getName(),
                partitions.stream().anyMatch(each -> each.getLatestOffset() < 0) ? null : lag,
                state.getProgressOrDefault(id, LakeProgress.getDefaultInstance())
                        .getMissed());
    }

    private static Table tableOf(View view, String name) {
        LakeTable stored = view.stored(name);
        List<DataFile> files = view.files(name);
        boolean isEvent = !stored.getEvent().isEmpty();
        boolean isMoving = isEvent
                && !files.stream().allMatch(file -> DataFileName.of(file).has(Declarations.grainOf(stored)));
        return new Table(
                name,
                isEvent ? stored.getEvent() : null,
                isEvent ? stored.getSchemasCount() : null,
                isEvent ? Declarations.nameOf(Declarations.grainOf(stored)) : null,
                files.stream().mapToLong(DataFile::recordCount).sum(),
                files.size(),
                files.stream().mapToLong(DataFile::fileSizeInBytes).sum(),
                view.isMasking(name) ? "masking" : isMoving ? "repartitioning" : "ready");
    }
}
