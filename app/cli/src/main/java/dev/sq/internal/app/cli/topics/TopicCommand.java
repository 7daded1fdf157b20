package dev.sq.internal.app.cli.topics;

import com.google.gson.JsonObject;
import dev.sq.client.Admin;
import dev.sq.internal.app.cli.common.ConnectionFlags;
import dev.sq.internal.app.cli.common.JsonFlag;
import dev.sq.internal.app.cli.common.Report;
import dev.sq.internal.app.cli.common.StallReport;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.RestoreTopicRequest;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.proto.v1.UpdateTopicRequest;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
        name = "topic",
        description = "Create, change, list, describe, restore and delete topics.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {
            "",
            "Examples:",
            "  sq topic create orders --partitions 3 --retention 30d",
            "  sq topic describe orders --json"
        })
public final class TopicCommand {
    private final Terminal terminal;

    @Spec
    private CommandSpec command;

    public TopicCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Command(
            description = "Create a topic.",
            footer = {"", "Example:", "  sq topic create orders --partitions 3 --retention 30d"})
    void create(
            @Parameters(paramLabel = "TOPIC") String name,
            @Option(names = "--partitions", paramLabel = "N", defaultValue = "1", description = "How many.")
                    int partitions,
            @Option(
                            names = "--replication-factor",
                            paramLabel = "N",
                            defaultValue = "3",
                            description = "Copies of each partition. A smaller cluster uses all its nodes.")
                    int replicas,
            @Mixin SettingFlags settings,
            @Mixin ConnectionFlags server)
            throws IOException {
        if (partitions < 1 || replicas < 1) {
            throw new ParameterException(
                    command.commandLine(), "--partitions and --replication-factor must be at least 1");
        }
        CreateTopicRequest.Builder request = CreateTopicRequest.newBuilder()
                .setName(name)
                .setPartitions(partitions)
                .setReplicationFactor(replicas);
        settings.millis().ifPresent(request::setRetentionMs);
        settings.bytes().ifPresent(request::setRetentionBytes);
        request.putAllConfig(settings.config());
        try (Admin admin = server.admin()) {
            admin.createTopic(request.build());
        }
        terminal.print("created " + name);
    }

    @Command(
            description = "Change a topic's settings, or add partitions. What is not given stays as it is.",
            footer = {
                "",
                "Examples:",
                "  sq topic alter orders --retention 30d",
                "  sq topic alter orders --set segment.format=2"
            })
    void alter(
            @Parameters(paramLabel = "TOPIC") String name,
            @Option(names = "--partitions", paramLabel = "N", description = "No fewer than it has.") @Nullable
                    Integer partitions,
            @Mixin SettingFlags settings,
            @Mixin ConnectionFlags server)
            throws IOException {
        if (partitions == null && settings.isEmpty()) {
            throw new ParameterException(
                    command.commandLine(), "give --partitions, --retention, --retention-bytes or --set");
        }
        UpdateTopicRequest.Builder request = UpdateTopicRequest.newBuilder().setName(name);
        Optional.ofNullable(partitions).ifPresent(request::setPartitions);
        settings.millis().ifPresent(request::setRetentionMs);
        settings.bytes().ifPresent(request::setRetentionBytes);
        request.putAllConfig(settings.config());
        try (Admin admin = server.admin()) {
            admin.updateTopic(request.build());
        }
        terminal.print("altered " + name);
    }

    @Command(
            description = "List the topics.",
            footer = {"", "Example:", "  sq topic list --json"})
    void list(
            @Option(names = "--all", description = "Also SQ's own topics.") boolean all,
            @Mixin JsonFlag json,
            @Mixin ConnectionFlags server)
            throws IOException {
        Report report = new Report("name", "partitions", "replication_factor", "retention_ms", "retention_bytes");
        try (Admin admin = server.admin()) {
            for (TopicInfo topic : admin.listTopics().stream()
                    .filter(each -> all || !each.getName().startsWith(Protocol.INTERNAL_TOPICS))
                    .toList()) {
                report.add(
                        topic.getName(),
                        topic.getPartitions(),
                        topic.getReplicationFactor(),
                        topic.getRetentionMs() == 0 ? null : new Report.Millis(topic.getRetentionMs()),
                        topic.getRetentionBytes() == 0 ? null : new Report.Bytes(topic.getRetentionBytes()));
            }
        }
        report.print(terminal, json.wanted, new JsonObject(), "topics");
    }

    @Command(
            description =
                    "Show a topic's settings and partitions. The latest offset is the one that the next message will get.",
            footer = {"", "Example:", "  sq topic describe orders --json"})
    void describe(@Parameters(paramLabel = "TOPIC") String name, @Mixin JsonFlag json, @Mixin ConnectionFlags server)
            throws IOException {
        DescribeTopicResponse topic;
        try (Admin admin = server.admin()) {
            topic = admin.describeTopic(name);
        }
        Report report = new Report(
                "partition",
                "leader",
                "earliest_offset",
                "latest_offset",
                "size_bytes",
                "earliest_local_offset",
                "shipped_offset",
                "replicas",
                "in_sync_replicas");
        for (PartitionInfo each : topic.getPartitionsList()) {
            if (each.getLeader().isEmpty()) {
                terminal.note(name + "/" + each.getPartition() + ": " + each.getProblem());
                report.add(each.getPartition(), null, null, null, null, null, null, each.getReplicasList(), List.of());
            } else {
                report.add(
                        each.getPartition(),
                        each.getLeader(),
                        each.getEarliestOffset(),
                        each.getLatestOffset(),
                        new Report.Bytes(each.getSizeBytes()),
                        each.getEarliestLocalOffset(),
                        each.getShippedOffset(),
                        each.getReplicasList(),
                        each.getInSyncReplicasList());
            }
        }
        JsonObject document = new JsonObject();
        document.addProperty("name", name);
        document.addProperty("replication_factor", topic.getTopic().getReplicationFactor());
        Map<String, String> config = topic.getTopic().getConfigMap();
        if (json.wanted) {
            document.add("config", JsonFlag.objectOf(config));
        } else if (!config.isEmpty()) {
            // Programs that read the table from standard output find nothing else there.
            terminal.note(config.entrySet().stream()
                    .map(entry -> entry.getKey() + "=" + entry.getValue())
                    .collect(Collectors.joining("  ")));
        }
        StallReport.show(
                topic.getPartitionsList().stream()
                        .flatMap(each -> each.getStalledJobsList().stream())
                        .toList(),
                terminal,
                json.wanted,
                document);
        report.print(terminal, json.wanted, document, "partitions");
    }

    @Command(
            description = {
                "Bring back, from the object store, a topic's partitions whose replicas have lost their disks, or a topic that the cluster lacks.",
                "Partitions that have a leader, or can elect one, stay as they are."
            },
            footer = {"", "Example:", "  sq topic restore orders"})
    int restore(
            @Parameters(paramLabel = "TOPIC") String name,
            @Option(
                            names = "--accept-loss",
                            description =
                                    "Go on even if nothing is left of the lost partitions, or a node that cannot lead has newer messages.")
                    boolean acceptLoss,
            @Mixin JsonFlag json,
            @Mixin ConnectionFlags server)
            throws IOException {
        RestoreTopicRequest request = RestoreTopicRequest.newBuilder()
                .setName(name)
                .setAcceptLoss(acceptLoss)
                .build();
        try (Admin admin = server.admin()) {
            return TopicRestoreReport.print(admin.restoreTopic(request), terminal, json.wanted);
        }
    }

    @Command(
            description = "Delete a topic and its messages, in the object store too.",
            footer = {"", "Example:", "  sq topic delete orders"})
    void delete(@Parameters(paramLabel = "TOPIC") String name, @Mixin ConnectionFlags server) throws IOException {
        try (Admin admin = server.admin()) {
            admin.deleteTopic(name);
        }
        terminal.print("deleted " + name);
    }
}
