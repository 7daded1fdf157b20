package dev.sq.internal.app.cli.pipelines;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.protobuf.ByteString;
import dev.sq.internal.app.cli.common.ConnectionFlags;
import dev.sq.internal.app.cli.common.JsonFlag;
import dev.sq.internal.app.cli.common.Report;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.app.cli.text.Lines;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.client.MessageJson;
import dev.sq.internal.pipeline.Input;
import dev.sq.internal.pipeline.Output;
import dev.sq.internal.pipeline.Pipelines;
import dev.sq.internal.pipeline.Rejected;
import dev.sq.internal.pipeline.Scripts;
import dev.sq.internal.pipeline.Transformer;
import dev.sq.internal.pipeline.proto.JournalEntry;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import dev.sq.proto.v1.Message;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "pipeline",
        description = "Watch and steer the transforms and sources that sq apply has declared.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {
            "",
            "Examples:",
            "  sq pipeline describe big",
            "  sq pipeline replay big",
            "  sq pipeline test big.rhai orders.jsonl"
        })
public final class PipelineCommand {
    private final Terminal terminal;

    public PipelineCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Command(description = "List the pipelines, with their lag and the dead letters that have not been tried again.")
    void list(@Mixin JsonFlag json, @Mixin ConnectionFlags server) throws IOException {
        Report report = new Report("name", "kind", "from", "to", "version", "state", "lag", "dead_letters");
        try (Cluster cluster = server.cluster()) {
            Pipelines pipelines = new Pipelines(cluster);
            for (PipelineDefinition each : pipelines.list().values()) {
                List<Pipelines.LaneStatus> lanes = pipelines.status(each);
                report.add(
                        each.getName(),
                        Pipelines.kindOf(each),
                        Pipelines.inputOf(each),
                        each.getTo(),
                        each.getVersion(),
                        Pipelines.stateOf(each, lanes),
                        Pipelines.lagOf(lanes),
                        Pipelines.deadLettersOf(each, lanes));
            }
        }
        report.print(terminal, json.wanted, new JsonObject(), "pipelines");
    }

    @Command(
            description =
                    "Show each partition's worker, progress and latest error. The row without a partition is the replays.")
    void describe(@Parameters(paramLabel = "NAME") String name, @Mixin JsonFlag json, @Mixin ConnectionFlags server)
            throws IOException {
        PipelineDefinition pipeline;
        List<Pipelines.LaneStatus> lanes;
        try (Cluster cluster = server.cluster()) {
            pipeline = new Pipelines(cluster).get(name);
            lanes = new Pipelines(cluster).status(pipeline);
        }
        JsonObject document = new JsonObject();
        document.addProperty("name", name);
        document.addProperty("kind", Pipelines.kindOf(pipeline));
        document.addProperty("from", Pipelines.inputOf(pipeline));
        document.addProperty("to", pipeline.getTo());
        document.addProperty("version", pipeline.getVersion());
        document.addProperty("state", Pipelines.stateOf(pipeline, lanes));
        document.addProperty("lag", Pipelines.lagOf(lanes));
        if (pipeline.hasTransform()) {
            document.addProperty("script", pipeline.getTransform().getScript());
            document.addProperty("dead_letters", Pipelines.deadLettersOf(pipeline, lanes));
            document.addProperty("dead_letter_topic", pipeline.getTransform().getDeadLetters());
        }
        if (!json.wanted) {
            for (Map.Entry<String, JsonElement> field : document.entrySet()) {
                terminal.print("%-18s %s"
                        .formatted(
                                field.getKey().replace('_', ' '),
                                field.getValue().isJsonNull()
                                        ? "-"
                                        : field.getValue().getAsString()));
            }
            terminal.print("");
        }
        Report report = new Report(
                "partition",
                "worker",
                "position",
                "lag",
                "read",
                "written",
                "failed",
                "missed",
                "problem",
                "last_error");
        for (Pipelines.LaneStatus lane : lanes) {
            JournalEntry progress = lane.progress();
            report.add(
                    lane.partition().isPresent() ? lane.partition().getAsInt() : null,
                    lane.worker().orElse(null),
                    progress.getPosition(),
                    Pipelines.lagOf(List.of(lane)),
                    progress.getRead(),
                    progress.getWritten(),
                    progress.getDeadLetters(),
                    progress.getMissed(),
                    cell(lane.problem()),
                    cell(progress.getLastError()));
        }
        report.print(terminal, json.wanted, document, "partitions");
    }

    @Command(description = "Stop a pipeline after the batches that are under way. It keeps its place.")
    void pause(@Parameters(paramLabel = "NAME") String name, @Mixin ConnectionFlags server) throws IOException {
        steer(server, pipelines -> pipelines.setPaused(name, true), "paused " + name);
    }

    @Command(description = "Let a paused pipeline go on.")
    void resume(@Parameters(paramLabel = "NAME") String name, @Mixin ConnectionFlags server) throws IOException {
        steer(server, pipelines -> pipelines.setPaused(name, false), "resumed " + name);
    }

    @Command(
            description =
                    "Run the dead letters through the present script, once each. One that fails becomes a new dead letter.")
    void replay(@Parameters(paramLabel = "NAME") String name, @Mixin ConnectionFlags server) throws IOException {
        steer(
                server,
                pipelines -> pipelines.replay(name),
                "replaying the dead letters of " + name + "; see sq pipeline describe " + name);
    }

    @Command(description = "Run a script on each line of a file, with no node, and print what it would write.")
    int test(
            @Parameters(paramLabel = "SCRIPT") Path script,
            @Parameters(
                            paramLabel = "SAMPLE",
                            arity = "0..1",
                            description = "A message's value on each line. Default: standard input.")
                    @Nullable
                    Path sample,
            @Option(
                            names = "--from",
                            paramLabel = "TOPIC",
                            defaultValue = "sample",
                            description = "What the script sees as msg.topic.")
                    String from,
            @Mixin JsonFlag json)
            throws IOException {
        Path file = script.toAbsolutePath().normalize();
        Path folder = requireNonNull(file.getParent());
        // Imports resolve as they will for sq apply, if the script is in such a folder.
        Path root = Stream.<@Nullable Path>iterate(
                        folder, Objects::nonNull, each -> requireNonNull(each).getParent())
                .filter(Objects::nonNull)
                .filter(each -> Files.exists(each.resolve("sq.yaml")))
                .findFirst()
                .orElse(folder);
        Transformer transformer =
                Transformer.of(Scripts.read(root, root.relativize(file).toString()), terminal::note);
        if (sample != null && !Files.isReadable(sample)) {
            throw new IOException("cannot read " + sample);
        }
        int status = 0;
        try (InputStream in = sample == null ? terminal.in() : Files.newInputStream(sample)) {
            Lines lines = Lines.text(in, null);
            long offset = 0;
            for (byte[] line = lines.next(); line != null; line = lines.next()) {
                if (new String(line, UTF_8).isBlank()) {
                    continue;
                }
                Message message = Message.newBuilder()
                        .setValue(ByteString.copyFrom(line))
                        .setTimestampMs(System.currentTimeMillis())
                        .build();
                try {
                    for (Output output : transformer.apply(new Input(from, 0, offset++, message))) {
                        terminal.print(
                                json.wanted
                                        ? toJson(lines.number(), output)
                                        : output.message().getValue().toStringUtf8());
                    }
                } catch (Rejected rejected) {
                    terminal.note("line " + lines.number() + " would be a dead letter: " + rejected.reason());
                    status = 1;
                }
            }
        }
        return status;
    }

    private static JsonObject toJson(long line, Output output) {
        JsonObject object = JsonFlag.objectOf(MessageJson.of(output.message()));
        object.addProperty("topic", output.topic().orElse(null));
        object.addProperty("line", line);
        return object;
    }

    private void steer(ConnectionFlags server, Consumer<Pipelines> change, String done) throws IOException {
        try (Cluster cluster = server.cluster()) {
            change.accept(new Pipelines(cluster));
        }
        terminal.print(done);
    }

    /** It may quote a message, so it must not reach a terminal raw. */
    private static @Nullable String cell(String text) {
        return text.isEmpty() ? null : text.replaceAll("\\p{Cc}+", " ");
    }
}
