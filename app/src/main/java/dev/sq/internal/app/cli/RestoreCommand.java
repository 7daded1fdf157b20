package dev.sq.internal.app.cli;

import com.google.gson.JsonObject;
import dev.sq.internal.app.node.BackgroundNode;
import dev.sq.internal.app.node.LogFormat;
import dev.sq.internal.app.settings.StoreSettings;
import dev.sq.internal.cluster.base.Names;
import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.io.real.RealFileSystem;
import dev.sq.internal.storage.tier.BucketRestore;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicReference;
import java.util.logging.Level;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

@Command(
        name = "restore",
        description = {
            "Rebuild topics in an empty data folder from the object store alone, for sq serve to use.",
            "The cluster that wrote the objects must be gone for good."
        },
        footer = {"", "Example:", "  sq restore --object-store s3://my-bucket --data-dir /var/lib/sq"})
final class RestoreCommand implements Callable<Integer> {
    private final Terminal terminal;

    @Spec
    private CommandSpec command;

    @Option(
            names = "--data-dir",
            descriptionKey = "SQ_DATA_DIR",
            paramLabel = "FOLDER",
            defaultValue = "./data",
            description = "Must be empty or missing.")
    private Path data;

    @Option(
            names = "--node-id",
            descriptionKey = "SQ_NODE_ID",
            paramLabel = "ID",
            defaultValue = "node-1",
            description = "Of the node that will use the folder.")
    private String nodeId;

    @Mixin
    private StoreSettings storeSettings;

    @Option(
            names = "--cluster-id",
            paramLabel = "ID",
            description = "Which cluster to restore, if the store has the objects of several.")
    private @Nullable String clusterId;

    @Mixin
    private Json json;

    RestoreCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Override
    public Integer call() throws IOException, InterruptedException {
        if (!storeSettings.isSet() || !Names.isTopic(nodeId)) {
            throw new ParameterException(
                    command.commandLine(),
                    storeSettings.isSet()
                            ? "SQ_NODE_ID (--node-id) is not a valid id"
                            : "SQ_OBJECT_STORE (--object-store) is not set");
        }
        LogFormat.SHORT.install(Level.WARNING, false);
        FileSystem files = new RealFileSystem();
        if (!files.list(data).stream().allMatch("lost+found"::equals)) {
            throw new IOException("the data folder " + data + " is not empty; a restore never overwrites anything");
        }
        NodeSettings.Restored restored;
        try (ObjectStore store = storeSettings.open(terminal.environment()).orElseThrow()) {
            restored = rebuildFolders(new BucketRestore(store, files, data.toAbsolutePath()));
        }
        // Running the node once makes it the founder of a cluster with these topics.
        Map<String, String> settings = Map.of(
                "SQ_DATA_DIR",
                data.toString(),
                "SQ_NODE_ID",
                nodeId,
                "SQ_HOST",
                "127.0.0.1:0",
                "SQ_HTTP_HOST",
                "127.0.0.1:0");
        try (BackgroundNode node = new BackgroundNode(settings, Optional.of(restored))) {
            node.awaitReady();
        }
        return report(restored);
    }

    private NodeSettings.Restored rebuildFolders(BucketRestore restore) throws IOException {
        AtomicReference<String> doing = new AtomicReference<>("listing the objects");
        try (Progress _ = new Progress(terminal, () -> String.valueOf(doing.get()), System::nanoTime)) {
            SortedMap<String, SortedSet<String>> clusters = restore.survey();
            String chosen = clusterId != null || clusters.size() != 1 ? clusterId : clusters.firstKey();
            SortedSet<String> names = chosen == null ? null : clusters.get(chosen);
            if (chosen == null || names == null) {
                throw new IOException(
                        clusters.isEmpty()
                                ? "the object store has no segments of SQ"
                                : "choose a cluster with --cluster-id; the object store has these, with their topics: "
                                        + clusters);
            }
            List<BucketRestore.Topic> topics = new ArrayList<>();
            for (String name : names.stream().filter(Names::isTopic).toList()) {
                doing.set("restoring " + name + ", topic " + (topics.size() + 1) + " of " + names.size());
                topics.add(restore.restore(chosen, name));
            }
            return new NodeSettings.Restored(chosen, topics);
        }
    }

    private int report(NodeSettings.Restored restored) throws IOException {
        Report report = new Report("topic", "partition", "first_offset", "last_offset");
        List<String> problems = new ArrayList<>();
        for (BucketRestore.Topic topic : restored.topics()) {
            for (BucketRestore.Partition each : topic.partitions()) {
                boolean isEmpty = each.endOffset() == each.startOffset();
                report.add(
                        topic.name(),
                        each.partition(),
                        isEmpty ? null : each.startOffset(),
                        isEmpty ? null : each.endOffset() - 1);
                problems.addAll(each.problems());
            }
        }
        JsonObject document = new JsonObject();
        document.addProperty("cluster_id", restored.clusterId());
        report.print(terminal, json.wanted, document, "partitions");
        problems.forEach(problem -> terminal.note("sq: " + problem));
        return problems.isEmpty() ? 0 : 1;
    }
}
