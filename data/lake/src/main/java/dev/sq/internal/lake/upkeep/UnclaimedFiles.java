package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.catalog.Declarations;
import dev.sq.internal.lake.catalog.Envelope;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.cluster.Topics;
import dev.sq.internal.lake.ingest.Progress;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.store.Store;
import dev.sq.internal.lake.store.StoreIo;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.ParquetFiles;
import dev.sq.internal.lake.table.Shape;
import dev.sq.internal.lake.table.View;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.PartitionInfo;
import java.io.IOException;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.Predicate;
import org.apache.iceberg.Schema;
import org.jspecify.annotations.Nullable;

/**
 * Data files that a restored catalog does not know, and whose events are in no topic either. They may be the only copy, so
 * they are moved to a folder that the sweep does not look at, and stay until someone removes them.
 */
public final class UnclaimedFiles {
    static final String JOB = "clean-up after a restore";

    private static final int COPIED_AT_ONCE_BYTES = 2 * 1024 * 1024;
    private static final Schema POSITION =
            new Schema(Shape.column(Envelope.TOPIC), Shape.column(Envelope.PARTITION), Shape.column(Envelope.OFFSET));

    private UnclaimedFiles() {}

    /** It must be called before the topics take new messages. A file is deleted only once its copy is whole. */
    public static void setAside(View restored, Topics topics) throws IOException {
        StoreIo io = restored.lake().io();
        Set<String> unknown = new LinkedHashSet<>();
        io.store().list(io.tables(), key -> {
            if (key.endsWith(".parquet")
                    && !Declarations.isDerived(restored.state().getDeclared(), io.tableOf(key))) {
                unknown.add(key);
            }
        });
        UsedFiles used = new UsedFiles(io);
        restored.names().forEach(name -> unknown.removeAll(used.of(restored, name)));
        Map<String, DescribeTopicResponse> described = new HashMap<>();
        topics.list().stream()
                .filter(topic -> restored.state().containsProgress(topic.getId()))
                .forEach(topic -> described.put(topic.getName(), topics.describe(topic.getName())));
        Predicate<String> isTokens = key -> io.tableOf(key).equals(TableNames.TOKENS);
        for (String key : unknown) {
            if (!isTokens.test(key) && hasLostEvent(restored, key, described)) {
                move(restored.lake(), key);
            }
        }
        if (count(restored.lake()) > 0) {
            for (String key : unknown.stream().filter(isTokens).toList()) {
                move(restored.lake(), key);
            }
        }
    }

    /** Throws if there are any, since they wait for a decision that SQ cannot make. */
    static void requireNone(Lake lake) throws IOException {
        long count = count(lake);
        if (count > 0) {
            throw LakeException.unavailable(
                    count + " files hold events that neither the restored catalog nor the topics have,"
                            + " and no erasure reaches them; take what you need from "
                            + lake.io().store().url() + "/" + folderOf(lake) + " and remove it");
        }
    }

    private static boolean hasLostEvent(View view, String key, Map<String, DescribeTopicResponse> topics)
            throws IOException {
        StoreIo io = view.lake().io();
        OptionalLong size = io.store().size(key);
        try {
            return size.isPresent()
                    && ParquetFiles.anyRow(
                            io.newInputFile(io.store().url() + "/" + key, size.getAsLong()),
                            POSITION,
                            row -> !isElsewhere(
                                    view.state(),
                                    topics.get(row.get(0, String.class)),
                                    row.get(1, Integer.class),
                                    row.get(2, Long.class)));
        } catch (RuntimeException unreadable) {
            // What cannot be shown to be a copy is kept.
            return true;
        }
    }

    private static boolean isElsewhere(
            LakeState state, @Nullable DescribeTopicResponse topic, int partition, long offset) {
        if (topic == null || partition >= topic.getPartitionsCount()) {
            return false;
        }
        PartitionInfo kept = topic.getPartitions(partition);
        return offset < Progress.offsetOf(state, topic.getTopic().getId(), partition)
                || (offset >= kept.getEarliestOffset() && offset < kept.getLatestOffset());
    }

    private static void move(Lake lake, String key) throws IOException {
        Store store = lake.io().store();
        OptionalLong size = store.size(key);
        if (size.isEmpty()) {
            return;
        }
        try (Store.Upload copy =
                store.create(folderOf(lake) + key.substring(lake.io().tables().length()))) {
            for (long at = 0; at < size.getAsLong(); at += COPIED_AT_ONCE_BYTES) {
                copy.write(store.read(key, at, (int) Math.min(COPIED_AT_ONCE_BYTES, size.getAsLong() - at)));
            }
            copy.complete();
        }
        store.delete(key);
    }

    private static long count(Lake lake) throws IOException {
        long[] count = {0};
        lake.io().store().list(folderOf(lake), _ -> count[0]++);
        return count[0];
    }

    private static String folderOf(Lake lake) {
        return lake.id() + "/unclaimed/";
    }
}
