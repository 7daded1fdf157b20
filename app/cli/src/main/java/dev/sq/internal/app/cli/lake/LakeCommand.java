package dev.sq.internal.app.cli.lake;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonArray;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import dev.sq.client.Registry;
import dev.sq.internal.app.cli.common.ConnectionFlags;
import dev.sq.internal.app.cli.common.JsonFlag;
import dev.sq.internal.app.cli.common.Report;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.Declarations;
import dev.sq.internal.lake.catalog.LakeException;
import java.io.IOException;
import java.io.InputStream;
import java.net.URLEncoder;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "lake",
        description = "Look after the lake's tables.",
        footer = {"", "Examples:", "  sq lake status", "  sq lake backfill", "  sq lake forget 7f3a2c"})
public final class LakeCommand {
    private static final Duration POLL = Duration.ofMillis(100);
    private static final int MAX_KEY_BYTES = 4096;

    private final Terminal terminal;

    public LakeCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Command(
            description = "Show the tables, how far ingest is behind, and what is held up.",
            footer = {"", "Example:", "  sq lake status --json"})
    void status(@Mixin JsonFlag json, @Mixin LakeClient lake) throws IOException, InterruptedException {
        JsonObject status = lake.call("/v1/lake", null);
        if (json.wanted) {
            terminal.print(status);
            return;
        }
        Report tables = new Report("table", "version", "partition_by", "rows", "files", "size_bytes", "state");
        for (JsonElement each : status.getAsJsonArray("tables")) {
            JsonObject table = each.getAsJsonObject();
            tables.add(
                    text(table, "name"),
                    text(table, "version"),
                    text(table, "partition_by"),
                    text(table, "rows"),
                    text(table, "files"),
                    new Report.Bytes(table.get("size_bytes").getAsLong()),
                    text(table, "state"));
        }
        tables.print(terminal, false, status, "tables");
        terminal.print("\nin " + text(status, "location"));
        for (JsonElement each : status.getAsJsonArray("topics")) {
            JsonObject topic = each.getAsJsonObject();
            String lag = text(topic, "lag");
            long missed = topic.get("missed").getAsLong();
            terminal.print("reading " + text(topic, "name") + ": " + (lag == null ? "no leader" : lag + " behind")
                    + (missed == 0 ? "" : ", " + missed + " missed"));
        }
        if (status.getAsJsonArray("workers").isEmpty()) {
            terminal.print("no worker: no process with the role lake holds a lease");
        }
        for (JsonElement request : status.getAsJsonArray("waiting")) {
            terminal.print("waiting: " + request.getAsString());
        }
        for (Map.Entry<String, JsonElement> each :
                status.getAsJsonObject("problems").entrySet()) {
            terminal.print("held up: " + each.getKey() + ": "
                    + Terminal.printable(each.getValue().getAsString()));
        }
    }

    @Command(
            description = "Try the events in _errors again, and move those that pass to their tables.",
            footer = {"", "Example:", "  sq lake backfill --event user.identity.created"})
    void backfill(
            @Option(names = "--event", paramLabel = "EVENT", description = "Default: all.") @Nullable String event,
            @Mixin LakeClient lake)
            throws IOException, InterruptedException {
        JsonObject request = new JsonObject();
        request.addProperty("event", event);
        JsonObject counts = await(lake, "backfill", request);
        terminal.print("events moved: %s, still failing: %s, of forgotten subjects: %s"
                .formatted(counts.get("moved"), counts.get("failing"), counts.get("forgotten")));
    }

    @Command(
            description = "Erase all that the lake has of these subjects. Their topics keep the raw events.",
            footer = {"", "Example:", "  sq lake forget 7f3a2c"})
    void forget(
            @Parameters(paramLabel = "ID", arity = "1..*", description = "A value of a field annotated as id.")
                    List<String> ids,
            @Mixin LakeClient lake)
            throws IOException, InterruptedException {
        JsonObject counts = await(lake, "forget", listOf("ids", ids));
        terminal.print("erased rows: %s, tokens: %s, failed events: %s"
                .formatted(counts.get("rows"), counts.get("tokens"), counts.get("errors")));
        terminal.note("The topic keeps the raw events until its own retention ends.");
    }

    @Command(
            description = "Merge small files now, and not only when it is worth it.",
            footer = {"", "Example:", "  sq lake compact"})
    void compact(@Mixin LakeClient lake) throws IOException, InterruptedException {
        terminal.print(
                "files replaced: " + await(lake, "compact", new JsonObject()).get("files"));
    }

    @Command(
            description = "Partition a table otherwise. Its history follows in the background.",
            footer = {"", "Example:", "  sq lake repartition user_identity_created --by month"})
    void repartition(
            @Parameters(paramLabel = "TABLE") String table,
            @Option(names = "--by", paramLabel = "hour|day|month", required = true) String grain,
            @Mixin ConnectionFlags server)
            throws IOException {
        try (Registry registry = server.registry()) {
            new Declarations(new Catalog(registry)).partition(table, Declarations.grainNamed(grain));
        }
        terminal.print(table + " is now partitioned by " + grain);
    }

    @Command(
            description = "Print failed events with their payloads, as a line of JSON each.",
            footer = {"", "Example:", "  sq lake errors --event user.identity.created --count 5"})
    void errors(
            @Option(names = "--event", paramLabel = "EVENT", description = "Default: all.") @Nullable String event,
            @Option(names = "--count", paramLabel = "N", defaultValue = "100", description = "At most.") long count,
            @Mixin LakeClient lake)
            throws IOException, InterruptedException {
        String query = "?limit=" + count + (event == null ? "" : "&event=" + URLEncoder.encode(event, UTF_8));
        try (InputStream lines = lake.open("/v1/lake/errors" + query, null)) {
            lines.transferTo(terminal.out());
        }
    }

    @Command(
            description = "Print the value behind each token, a line each.",
            footer = {"", "Example:", "  sq lake reveal tok_0123456789abcdef0123456789abcdef"})
    void reveal(
            @Parameters(paramLabel = "TOKEN", arity = "1..*") List<String> tokens,
            @Mixin JsonFlag json,
            @Mixin LakeClient lake)
            throws IOException, InterruptedException {
        JsonObject answer = lake.call("/v1/lake/reveal", listOf("tokens", tokens));
        JsonObject values = answer.getAsJsonObject("values");
        if (json.wanted) {
            terminal.print(answer);
            return;
        }
        tokens.stream().filter(token -> !values.has(token)).findFirst().ifPresent(token -> {
            throw LakeException.notFound("the lake has no value for " + token + "; its subject may be forgotten");
        });
        for (String token : tokens) {
            terminal.print(values.get(token).getAsString().replaceAll("\\p{Cc}", " "));
        }
    }

    @Command(
            description = "Print the secret that sq lake restore needs. Keep it apart from the store.",
            footer = {"", "Example:", "  sq lake key > lake.key"})
    void key(@Mixin LakeClient lake) throws IOException, InterruptedException {
        terminal.print(lake.call("/v1/lake/key", null).get("key").getAsString());
    }

    @Command(
            description =
                    "Take over the lake of a cluster that is lost, or one that is halted. Its key is read from the input.",
            footer = {"", "Example:", "  sq lake restore < lake.key"})
    void restore(@Mixin LakeClient lake) throws IOException, InterruptedException {
        JsonObject request = new JsonObject();
        request.addProperty("key", new String(terminal.in().readNBytes(MAX_KEY_BYTES), UTF_8).strip());
        terminal.print("restored the lake in " + text(lake.call("/v1/lake/restore", request), "location"));
    }

    @Command(
            description = "Start again with empty tables, from what the topics still have. No file is deleted.",
            footer = {"", "Example:", "  sq lake reset --yes"})
    void reset(
            @Option(names = "--yes", required = true, description = "Give up the present tables.") boolean sure,
            @Mixin ConnectionFlags server)
            throws IOException {
        try (Registry registry = server.registry()) {
            new Declarations(new Catalog(registry)).reset();
        }
        terminal.print("the lake starts again in a new folder; delete the old one, which nothing will erase from");
    }

    /** It waits for as long as it takes. The work goes on even if this is stopped. */
    private JsonObject await(LakeClient lake, String kind, JsonObject request)
            throws IOException, InterruptedException {
        JsonObject outcome = lake.call("/v1/lake/" + kind, request);
        String said = null;
        while (!outcome.get("done").getAsBoolean()) {
            Thread.sleep(POLL);
            outcome = lake.call("/v1/lake/requests/" + text(outcome, "id"), null);
            String problem = text(outcome, "problem");
            if (problem != null && !problem.equals(said)) {
                terminal.note("waiting for " + Terminal.printable(problem));
                said = problem;
            }
        }
        return outcome.getAsJsonObject("counts");
    }

    private static JsonObject listOf(String key, List<String> texts) {
        JsonArray array = new JsonArray();
        texts.forEach(array::add);
        JsonObject object = new JsonObject();
        object.add(key, array);
        return object;
    }

    private static @Nullable String text(JsonObject object, String key) {
        return object.get(key).isJsonNull() ? null : object.get(key).getAsString();
    }
}
