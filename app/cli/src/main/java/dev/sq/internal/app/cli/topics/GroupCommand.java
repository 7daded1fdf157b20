package dev.sq.internal.app.cli.topics;

import com.google.gson.JsonObject;
import dev.sq.client.Admin;
import dev.sq.client.TopicPartition;
import dev.sq.internal.app.cli.common.ConnectionFlags;
import dev.sq.internal.app.cli.common.JsonFlag;
import dev.sq.internal.app.cli.common.Report;
import dev.sq.internal.app.cli.common.StartPosition;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.proto.v1.GroupPartition;
import java.io.IOException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "group",
        description = "List consumer groups, show their lag, and move their offsets.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {
            "",
            "Examples:",
            "  sq group lag billing",
            "  sq group reset billing --topic orders --to 2026-01-31T00:00:00Z"
        })
public final class GroupCommand {
    private final Terminal terminal;

    public GroupCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Command(
            description = "List the groups.",
            footer = {"", "Example:", "  sq group list"})
    void list(@Mixin JsonFlag json, @Mixin ConnectionFlags server) throws IOException {
        Report report = new Report("name");
        try (Admin admin = server.admin()) {
            admin.listGroups().forEach(report::add);
        }
        report.print(terminal, json.wanted, new JsonObject(), "groups");
    }

    @Command(
            description = "Show how far a group is behind in each partition.",
            footer = {"", "Example:", "  sq group lag billing --json"})
    void lag(@Parameters(paramLabel = "GROUP") String group, @Mixin JsonFlag json, @Mixin ConnectionFlags server)
            throws IOException {
        Report report = new Report("topic", "partition", "committed_offset", "latest_offset", "lag", "member");
        try (Admin admin = server.admin()) {
            for (GroupPartition each : admin.describeGroup(group).getPartitionsList()) {
                boolean known = each.getLatestOffset() >= 0;
                report.add(
                        each.getTopic(),
                        each.getPartition(),
                        each.hasCommittedOffset() ? each.getCommittedOffset() : null,
                        known ? each.getLatestOffset() : null,
                        known ? each.getLag() : null,
                        each.getMemberId().isEmpty() ? null : each.getMemberId());
            }
        }
        report.print(terminal, json.wanted, new JsonObject(), "partitions");
    }

    @Command(
            description = "Move the offsets of a group whose consumers are stopped, forward or back.",
            footer = {"", "Example:", "  sq group reset billing --topic orders --to earliest"})
    void reset(
            @Parameters(paramLabel = "GROUP") String group,
            @Option(names = "--topic", paramLabel = "TOPIC", required = true) String topic,
            @Option(
                            names = "--to",
                            paramLabel = StartPosition.LABEL,
                            required = true,
                            converter = StartPosition.Reader.class,
                            description = "TIME is a date and time, or an age such as 15m.")
                    StartPosition to,
            @Option(names = "--partition", paramLabel = "N", description = "Default: all.") @Nullable Integer partition,
            @Mixin JsonFlag json,
            @Mixin ConnectionFlags server)
            throws IOException {
        Report report = new Report("topic", "partition", "committed_offset");
        try (Admin admin = server.admin()) {
            if (partition == null) {
                admin.resetGroup(group, topic, to.place())
                        .forEach(each -> report.add(topic, each.getPartition(), each.getOffset()));
            } else {
                report.add(topic, partition, admin.resetGroup(group, new TopicPartition(topic, partition), to.place()));
            }
        }
        report.print(terminal, json.wanted, new JsonObject(), "partitions");
    }

    @Command(
            description = "Forget the offsets of a group whose consumers are stopped.",
            footer = {"", "Example:", "  sq group delete billing"})
    void delete(@Parameters(paramLabel = "GROUP") String group, @Mixin ConnectionFlags server) throws IOException {
        try (Admin admin = server.admin()) {
            admin.deleteGroup(group);
        }
        terminal.print("deleted " + group);
    }
}
