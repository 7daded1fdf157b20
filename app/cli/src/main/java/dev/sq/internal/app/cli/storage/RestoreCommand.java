package dev.sq.internal.app.cli.storage;

import com.google.gson.JsonArray;
import com.google.gson.JsonObject;
import dev.sq.client.Admin;
import dev.sq.client.Credentials;
import dev.sq.internal.app.cli.common.JsonFlag;
import dev.sq.internal.app.cli.common.Progress;
import dev.sq.internal.app.cli.common.Report;
import dev.sq.internal.app.cli.common.RetentionAdvice;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.app.node.BackgroundNode;
import dev.sq.internal.app.node.LogFormat;
import dev.sq.internal.app.settings.StoreSettings;
import dev.sq.internal.backup.OfflineRestore;
import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.io.real.RealClock;
import dev.sq.internal.io.real.RealFileSystem;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.storage.log.Retention;
import dev.sq.internal.storage.tier.RestoreListener;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.TopicInfo;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.Callable;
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
            "The cluster that wrote them must be gone for good. The topics keep their messages for ever, until sq topic alter or sq apply gives them a retention."
        },
        footer = {
            "",
            "Examples:",
            "  sq restore --object-store s3://my-bucket --data-dir /var/lib/sq",
            "  sq restore --from-folders --object-store s3://my-bucket --data-dir /var/lib/sq"
        })
public final class RestoreCommand implements Callable<Integer> {
    private final Terminal terminal;
    private final Findings findings = new Findings();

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
                    "Make a cluster of one from the partitions in the data folder and the objects in its store, when its metadata or its other nodes are lost.")
    private boolean fromFolders;

    @Option(
            names = "--without-store",
            description =
                    "With --from-folders, when the object store is lost too. What only it had is lost, and offsets that the other nodes gave out may be given out again.")
    private boolean withoutStore;

    @Option(
            names = "--feature-level",
            descriptionKey = "SQ_FEATURE_LEVEL",
            paramLabel = "LEVEL",
            description =
                    "Hold the restored cluster at this feature level, unless its data needs a higher one. Default: the highest.")
    private @Nullable Integer featureLevel;

    @Mixin
    private JsonFlag json;

    public RestoreCommand(Terminal terminal) {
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
        if (withoutStore && (!fromFolders || storeSettings.isSet())) {
            throw new ParameterException(
                    command.commandLine(),
                    "--without-store needs --from-folders, and no SQ_OBJECT_STORE (--object-store)");
        }
        if (featureLevel != null && (featureLevel < 1 || featureLevel > FeatureLevel.HIGHEST.number())) {
            throw new ParameterException(
                    command.commandLine(),
                    "SQ_FEATURE_LEVEL (--feature-level) must be from 1 to " + FeatureLevel.HIGHEST);
        }
        LogFormat.SHORT.install(Level.WARNING, false);
        OfflineRestore restore = new OfflineRestore(
                new RealFileSystem(), new RealClock(), data, storeSettings, terminal.environment(), findings);
        NodeSettings.Restored restored;
        try (Progress _ = new Progress(terminal, findings::step, System::nanoTime)) {
            restored = fromFolders ? restore.fromFolders(withoutStore) : restore.fromBucket(clusterId);
        }
        // Running the node once makes it the founder of a cluster with these topics.
        // It listens meanwhile, so it gets a token that nobody else knows.
        String token = UUID.randomUUID().toString();
        Map<String, String> settings = BackgroundNode.onFreePorts(Map.of(
                "SQ_ADMIN_TOKEN",
                token,
                "SQ_DATA_DIR",
                data.toString(),
                "SQ_NODE_ID",
                nodeId,
                "SQ_FEATURE_LEVEL",
                chooseLevel().toString()));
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
                            .ifPresent(findings::problem);
                }
            }
        }
        JsonObject document = new JsonObject();
        document.addProperty("cluster_id", restored.clusterId());
        document.add("last_known_retention", adviseOnRetention(restored));
        report.print(terminal, json.wanted, document, "partitions");
        findings.notes.forEach(terminal::note);
        findings.problems.forEach(problem -> terminal.note("sq: " + problem));
        return findings.problems.isEmpty() ? 0 : 1;
    }

    private FeatureLevel chooseLevel() {
        FeatureLevel wanted = featureLevel == null ? FeatureLevel.HIGHEST : new FeatureLevel(featureLevel);
        if (wanted.isAtLeast(findings.neededLevel)) {
            return wanted;
        }
        findings.note(
                "The data is from feature level %s, so the restored cluster is at that level. Start it without SQ_FEATURE_LEVEL."
                        .formatted(findings.neededLevel));
        return findings.neededLevel;
    }

    private JsonArray adviseOnRetention(NodeSettings.Restored restored) {
        JsonArray limits = new JsonArray();
        findings.note(
                "The restored topics keep their messages for ever, since their retention may have changed after it was last seen. Set it with sq topic alter or sq apply.");
        restored.topics().forEach((name, label) -> {
            if (!label.retention().equals(Retention.FOREVER) && !name.startsWith(Protocol.INTERNAL_TOPICS)) {
                JsonObject limit = new JsonObject();
                limit.addProperty("topic", name);
                limit.addProperty("retention_ms", label.retention().maxAgeMillis());
                limit.addProperty("retention_bytes", label.retention().maxBytes());
                limits.add(limit);
                findings.note(RetentionAdvice.of(name, label.retention()));
            }
        });
        return limits;
    }

    /** Keeps what there is to say until the table has been printed. */
    private static final class Findings implements RestoreListener {
        private final List<String> problems = new ArrayList<>();
        private final List<String> notes = new ArrayList<>();
        private volatile String step = "listing the objects";
        private FeatureLevel neededLevel = FeatureLevel.ONE;

        String step() {
            return step;
        }

        @Override
        public void progress(String next) {
            step = next;
        }

        @Override
        public void problem(String problem) {
            problems.add(problem);
        }

        @Override
        public void needs(FeatureLevel level) {
            neededLevel = neededLevel.isAtLeast(level) ? neededLevel : level;
        }

        @Override
        public void note(String note) {
            notes.add(note);
        }
    }
}
