package dev.sq.internal.app.cli;

import com.google.gson.JsonObject;
import dev.sq.client.Admin;
import dev.sq.client.Credentials;
import dev.sq.internal.app.node.BackgroundNode;
import dev.sq.internal.app.node.LogFormat;
import dev.sq.internal.app.settings.StoreSettings;
import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.joining.DataFolder;
import dev.sq.internal.cluster.replica.FolderRestore;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.io.real.RealFileSystem;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.tier.BucketRestore;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.TopicInfo;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.UUID;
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
            "The cluster that wrote them must be gone for good."
        },
        footer = {
            "",
            "Examples:",
            "  sq restore --object-store s3://my-bucket --data-dir /var/lib/sq",
            "  sq restore --from-folders --data-dir /var/lib/sq"
        })
final class RestoreCommand implements Callable<Integer> {
    private final Terminal terminal;
    private final FileSystem files = new RealFileSystem();
    private final List<String> problems = new ArrayList<>();

    @Spec
    private CommandSpec command;

    @Option(
            names = "--data-dir",
            descriptionKey = "SQ_DATA_DIR",
            paramLabel = "FOLDER",
            defaultValue = "./data",
            description = "The folder to restore.")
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

    @Option(
            names = "--from-folders",
            description =
                    "Make a cluster of one from the partitions in the data folder, when its metadata or its other nodes are lost.")
    private boolean fromFolders;

    @Mixin
    private Json json;

    RestoreCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Override
    public Integer call() throws IOException, InterruptedException {
        if (!Protocol.isTopicName(nodeId)) {
            throw new ParameterException(command.commandLine(), "SQ_NODE_ID (--node-id) is not a valid id");
        }
        if (!fromFolders && !storeSettings.isSet()) {
            throw new ParameterException(command.commandLine(), "SQ_OBJECT_STORE (--object-store) is not set");
        }
        LogFormat.SHORT.install(Level.WARNING, false);
        NodeSettings.Restored restored = fromFolders ? surveyFolders() : rebuildFolders();
        // Running the node once makes it the founder of a cluster with these topics.
        // It listens meanwhile, so it gets a token that nobody else knows.
        String token = UUID.randomUUID().toString();
        Map<String, String> settings = BackgroundNode.onFreePorts(
                Map.of("SQ_ADMIN_TOKEN", token, "SQ_DATA_DIR", data.toString(), "SQ_NODE_ID", nodeId));
        Report report = new Report("topic", "partition", "first_offset", "last_offset");
        try (BackgroundNode node = new BackgroundNode(settings, Optional.of(restored));
                Admin admin = Admin.connect("127.0.0.1:" + node.awaitReady().grpc(), Credentials.ofToken(token))) {
            for (TopicInfo topic : admin.listTopics()) {
                for (PartitionInfo each : admin.describeTopic(topic.getName()).getPartitionsList()) {
                    boolean isEmpty = each.getLatestOffset() == each.getEarliestOffset();
                    report.add(
                            topic.getName(),
                            each.getPartition(),
                            isEmpty ? null : each.getEarliestOffset(),
                            each.getLatestOffset() <= 0 ? null : each.getLatestOffset() - 1);
                    Optional.of(each.getProblem())
                            .filter(problem -> !problem.isEmpty())
                            .ifPresent(problems::add);
                }
            }
        }
        JsonObject document = new JsonObject();
        document.addProperty("cluster_id", restored.clusterId());
        report.print(terminal, json.wanted, document, "partitions");
        problems.forEach(problem -> terminal.note("sq: " + problem));
        return problems.isEmpty() ? 0 : 1;
    }

    private NodeSettings.Restored surveyFolders() throws IOException {
        NodeSettings.Restored restored = FolderRestore.survey(files, data.toAbsolutePath(), problems::add);
        DataFolder.setMetadataAside(files, data.toAbsolutePath(), ".before-restore-" + System.currentTimeMillis());
        return restored;
    }

    private NodeSettings.Restored rebuildFolders() throws IOException {
        if (!files.list(data).stream().allMatch("lost+found"::equals)) {
            throw new IOException("the data folder " + data
                    + " is not empty; a restore from the object store never overwrites anything");
        }
        AtomicReference<String> doing = new AtomicReference<>("listing the objects");
        try (ObjectStore store =
                        storeSettings.open(terminal.environment(), false).orElseThrow();
                Progress _ = new Progress(terminal, () -> String.valueOf(doing.get()), System::nanoTime)) {
            BucketRestore restore = new BucketRestore(store, files, data.toAbsolutePath());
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
            for (String name : names.stream().filter(Protocol::isTopicName).toList()) {
                doing.set("restoring " + name + ", topic " + (topics.size() + 1) + " of " + names.size());
                try {
                    topics.add(restore.restore(chosen, name));
                    problems.addAll(topics.getLast().problems());
                } catch (DataLossException unreadable) {
                    problems.add(String.valueOf(unreadable.getMessage()));
                }
            }
            return new NodeSettings.Restored(chosen, topics, 1);
        }
    }
}
