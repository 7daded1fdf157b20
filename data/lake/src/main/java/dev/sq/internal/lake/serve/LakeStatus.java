package dev.sq.internal.lake.serve;

import dev.sq.internal.lake.catalog.Declarations;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.catalog.Requests;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.clickhouse.Sink;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.ingest.Progress;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.proto.LakeTable;
import dev.sq.internal.lake.table.DataFileName;
import dev.sq.internal.lake.table.LakeOpener;
import dev.sq.internal.lake.table.View;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.PartitionInfo;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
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

    /** What cannot be read is left out, with the reason among the problems. */
    static LakeStatus of(LakeCluster cluster, LakeState seen, LakeOpener opener, Problems known) {
        Map<String, String> unreadable = new TreeMap<>();
        Optional<View> view = Optional.empty();
        try {
            view = Optional.of(opener.viewOf(seen));
        } catch (LakeException closed) {
            if (seen.getId().isEmpty() && known.local().isEmpty()) {
                throw closed;
            }
            unreadable.put("opening the lake", String.valueOf(closed.getMessage()));
        }
        LakeState state = view.map(View::state).orElse(seen);
        List<Table> tables = view.map(each -> tablesOf(each, unreadable)).orElse(List.of());
        unreadable.putAll(known.all(state));
        return new LakeStatus(
                view.map(each -> each.lake().io().store().url()).orElse(state.getStore()) + "/" + state.getId(),
                cluster.registry().list(Stored.WORKERS).stream()
                        .map(entry -> entry.getValue().toStringUtf8())
                        .toList(),
                Progress.topicsOf(cluster, state).stream()
                        .map(topic -> topicOf(state, cluster.topics().describe(topic.getName())))
                        .toList(),
                tables,
                state.getRequestsList().stream()
                        .filter(request -> request.getDoneMs() == 0)
                        .map(Requests::jobOf)
                        .toList(),
                problemsOf(cluster, state, unreadable));
    }

    static Map<String, String> problemsOf(LakeCluster cluster, LakeState state, Map<String, String> reported) {
        Map<String, String> problems = new TreeMap<>(reported);
        if (state.getDeclared().getClickhouseTablesCount() > 0 && !hasSink(cluster)) {
            problems.put(Sink.JOB, "no worker with SQ_CLICKHOUSE_URL is running");
        }
        return problems;
    }

    static boolean hasSink(LakeCluster cluster) {
        return cluster.registry().get(Stored.CLICKHOUSE_LEADER).isPresent();
    }

    private static List<Table> tablesOf(View view, Map<String, String> unreadable) {
        List<Table> tables = new ArrayList<>();
        for (String name : view.publicNames()) {
            try {
                tables.add(tableOf(view, name));
            } catch (RuntimeException failure) {
                unreadable.put("reading of " + name, String.valueOf(failure.getMessage()));
                if (failure instanceof UncheckedIOException) {
                    // The store is down, and each other table would wait for its time-out too.
                    break;
                }
            }
        }
        return tables;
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
                Progress.missedOf(state, topic));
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
