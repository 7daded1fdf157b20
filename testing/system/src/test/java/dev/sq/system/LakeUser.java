package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.time.Duration;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** Uses a cluster's lake through the command line. */
record LakeUser(Path folder, Map<String, String> environment) {
    /** Settings under which everything happens within a second. */
    static final Map<String, String> QUICK = Map.of(
            "SQ_LAKE_COMMIT_INTERVAL", "100ms", "SQ_LAKE_UPKEEP_INTERVAL", "1s", "SQ_LAKE_SNAPSHOT_RETENTION", "1s");

    static final String USER = """
            using Metadata = import "cramped.metadata.capnp";
            struct Event {
              userId @0 :Text $Metadata.id;
              email @1 :Text $Metadata.hash.sha256;
              name @2 :Text $Metadata.tokenize;
              city @3 :Text;
            }
            """;

    LakeUser(Path folder, String servers) {
        this(folder, Map.of("SQ_SERVER", servers));
    }

    LakeUser with(String variable, String value) {
        Map<String, String> more = new HashMap<>(environment);
        more.put(variable, value);
        return new LakeUser(folder, more);
    }

    static String envelope(String event, String published, String content) {
        return "{\"event\":\"%s\",\"metadata\":{\"published\":\"%s\"},\"content\":%s}"
                .formatted(event, published, content.replace('\'', '"'));
    }

    /** An event for {@link #USER}, on one of three days. */
    static String user(String event, int number) {
        return envelope(
                event,
                "2026-03-0" + (1 + number % 3) + "T12:00:00Z",
                "{'userId':'subject-%1$d','email':'mail-%1$d@example.com','name':'Name-%1$d','city':'City-%1$d'}"
                        .formatted(number));
    }

    static String sha256(String text) throws NoSuchAlgorithmException {
        return HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(text.getBytes(UTF_8)));
    }

    Run sq(String... arguments) {
        return Run.sq(environment, new byte[0], arguments);
    }

    Run register(String event, String fileName, String schema) throws IOException {
        return sq(
                "schema",
                "register",
                event,
                Files.writeString(folder.resolve(fileName), schema).toString());
    }

    Run apply(String yaml, String... options) throws IOException {
        Files.writeString(folder.resolve("sq.yaml"), yaml);
        return sq(Stream.concat(Stream.of("apply", folder.toString()), Stream.of(options))
                .toArray(String[]::new));
    }

    void publish(String... events) {
        publish(Stream.of(events));
    }

    void publish(Stream<String> events) {
        Run.sq(environment, String.join("\n", events.toList()).getBytes(UTF_8), "publish", "events")
                .succeeded();
    }

    /** The lines of CSV, without the header. */
    List<String> rows(String select) {
        return sq("sql", select, "--format", "csv").succeeded().lines().skip(1).toList();
    }

    String value(String select) {
        return rows(select).getFirst();
    }

    void awaitRows(String select, String... expected) {
        await().pollInterval(Duration.ofMillis(100))
                .untilAsserted(() -> assertThat(rows(select)).containsExactly(expected));
    }

    JsonObject status() {
        return sq("lake", "status", "--json").json();
    }

    JsonObject statusOf(String table) {
        return status().getAsJsonArray("tables").asList().stream()
                .map(JsonElement::getAsJsonObject)
                .filter(each -> each.get("name").getAsString().equals(table))
                .findAny()
                .orElseThrow();
    }

    void awaitReady(String table) {
        await().until(() -> statusOf(table).get("state").getAsString().equals("ready"));
    }

    void awaitCaughtUp() {
        await().pollInterval(Duration.ofMillis(100))
                .untilAsserted(() -> assertThat(status().getAsJsonArray("topics"))
                        .isNotEmpty()
                        .allMatch(topic ->
                                topic.getAsJsonObject().get("lag").toString().equals("0")));
    }

    Path location() {
        return Path.of(status().get("location").getAsString().substring("file://".length()));
    }
}
