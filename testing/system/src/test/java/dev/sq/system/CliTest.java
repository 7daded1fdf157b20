package dev.sq.system;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CliTest extends GrpcTest {
    @TempDir
    Path folder;

    private static Run piped(byte[] input, String... arguments) {
        return Run.sq(Map.of("SQ_SERVER", SQ.address()), input, arguments);
    }

    private static Run sq(String... arguments) {
        return piped(new byte[0], arguments);
    }

    private void publish(String lines) {
        piped(lines.getBytes(UTF_8), "publish", topic).succeeded();
    }

    @Test
    void publishedLinesAreConsumedFromAnyPlace() {
        assertThat(piped("a\nb\nc\n".getBytes(UTF_8), "publish", topic).succeeded())
                .isEqualTo("published 3 messages to " + topic + "\n");

        assertThat(sq("consume", topic, "--to-end").succeeded()).isEqualTo("a\nb\nc\n");
        assertThat(sq("consume", topic, "--from", "1", "--count", "1").succeeded())
                .isEqualTo("b\n");
        assertThat(sq("consume", topic, "--from", "latest", "--to-end").succeeded())
                .isEmpty();
        assertThat(sq("consume", topic, "--from", "1h", "--to-end").succeeded()).isEqualTo("a\nb\nc\n");
        assertThat(sq("consume", topic, "--from", "2999-01-01T00:00:00+02:00", "--to-end")
                        .succeeded())
                .isEmpty();
        assertThat(sq("consume", topic, "--from", "4").failed(1)).contains("out of range", "the latest is 3");
    }

    @Test
    void aWindowsFileGivesCleanMessagesAndRawKeepsItsBytes() throws IOException {
        Path file = Files.write(folder.resolve("saved.txt"), "\uFEFFé\r\nb\r\n".getBytes(StandardCharsets.UTF_16LE));
        sq("publish", topic, "--file", file.toString()).succeeded();
        piped(new byte[] {(byte) 0xff, '\r', '\n'}, "publish", topic, "--raw").succeeded();

        assertThat(sq("consume", topic, "--count", "2").succeeded()).isEqualTo("é\nb\n");
        assertThat(sq("consume", topic, "--from", "2", "--to-end", "--json")
                        .json()
                        .get("value_base64")
                        .getAsString())
                .isEqualTo("/w0=");
    }

    @Test
    void aFileWithABadLinePublishesNothing() throws IOException {
        Path file = Files.write(folder.resolve("old.txt"), "fine\ncafé\n".getBytes(Charset.forName("windows-1252")));

        assertThat(sq("publish", topic, "--file", file.toString()).failed(1))
                .contains("line 2 is not UTF-8", "--encoding");
        assertThat(sq("consume", topic).failed(1)).contains("there is no topic");
    }

    @Test
    void keysAndHeadersShowInJson() {
        piped(
                        "k:v:w\n".getBytes(UTF_8),
                        "publish",
                        topic,
                        "--key-separator",
                        ":",
                        "--header",
                        "h=\"1\"",
                        "--ack",
                        "local")
                .succeeded();

        JsonObject message = sq("consume", topic, "--to-end", "--json").json();

        assertThat(message.remove("timestamp_ms").getAsLong()).isPositive();
        assertThat(message.toString())
                .isEqualTo(
                        "{\"topic\":\"" + topic
                                + "\",\"partition\":0,\"offset\":0,\"key\":\"k\",\"value\":\"v:w\",\"headers\":[{\"key\":\"h\",\"value\":\"\\\"1\\\"\"}]}");
    }

    @Test
    void aGroupCommitsExactlyWhatWasPrintedAndCanBeReset() {
        publish("a\nb\nc\nd\n");

        assertThat(sq("consume", topic, "--group", group, "--count", "1").succeeded())
                .isEqualTo("a\n");
        assertThat(sq("group", "lag", group, "--json")
                        .json()
                        .getAsJsonArray("partitions")
                        .get(0)
                        .getAsJsonObject()
                        .get("lag")
                        .getAsLong())
                .isEqualTo(3);
        assertThat(sq("consume", topic, "--group", group, "--to-end").succeeded())
                .isEqualTo("b\nc\nd\n");
        assertThat(sq("consume", topic, "--group", group, "--to-end").succeeded())
                .isEmpty();
        assertThat(sq("consume", topic, "--group", group, "--from", "3", "--to-end")
                        .succeeded())
                .isEqualTo("d\n");
        sq("group", "reset", group, "--topic", topic, "--to", "2").succeeded();
        assertThat(sq("consume", topic, "--group", group, "--to-end").succeeded())
                .isEqualTo("c\nd\n");
        assertThat(sq("group", "list").succeeded().lines()).contains(group);
        sq("group", "delete", group).succeeded();
        sq("group", "lag", group).failed(1);
    }

    @Test
    void topicsAreManaged() {
        sq("topic", "create", topic, "--partitions", "2", "--retention", "36h").succeeded();
        piped("x\n".getBytes(UTF_8), "publish", topic, "--partition", "1").succeeded();

        assertThat(sq("topic", "create", topic).failed(1)).contains("already exists");
        assertThat(sq("topic", "list").succeeded()).containsPattern(topic + " +2 +3 +36h +-");
        assertThat(sq("topic", "describe", topic, "--json").succeeded())
                .contains("{\"partition\":1,\"leader\":\"node-1\",\"earliest_offset\":0,\"latest_offset\":1,");
        assertThat(sq("consume", topic, "--partition", "0", "--to-end").succeeded())
                .isEmpty();
        sq("topic", "delete", topic).succeeded();
        assertThat(piped("x\n".getBytes(UTF_8), "publish", topic).failed(1)).contains("was deleted");
    }

    @Test
    void statusShowsTheNodeAndTheLastOneCannotBeRemoved() {
        assertThat(sq("status", "--json").succeeded()).contains("\"nodes\":[{\"id\":\"node-1\",\"state\":\"alive\"");
        assertThat(sq("node", "remove", "node-1").failed(2)).contains("the last node");
    }

    @Test
    void anOversizedLineSaysWhichAndHowFarItGot() {
        assertThat(piped(("ok\n" + "x".repeat(2 << 20) + "\nnever\n").getBytes(UTF_8), "publish", topic)
                        .failed(1))
                .contains("line 2: a message has 2097152 bytes", "(1 message acknowledged)");
    }

    @Test
    void walCommandsShowRecordsAndFindDamage() throws IOException {
        Path copy = Files.createDirectories(folder.resolve("t/0"));
        // On a busy node the commit log may be the only proof that these were synced, and the copy would lack it.
        try (EmbeddedSq quiet = new EmbeddedSq().start()) {
            Fixtures.publish(quiet.address(), topic, List.of("a", "b", "c"));
            for (Path file : Fixtures.filesUnder(quiet.dataFolder().resolve(topic))) {
                Files.copy(file, copy.resolve(file.getFileName()));
            }
        }
        String segment = copy.resolve("0.wal").toString();

        assertThat(sq("wal", "inspect", segment).succeeded()).containsPattern(topic + " +0 +2 +0 +2 +3 ");
        assertThat(sq("wal", "inspect", segment, "--records").succeeded().lines())
                .hasSize(3)
                .last()
                .asString()
                .contains("\"value\":\"c\"");
        assertThat(sq("wal", "verify", folder.toString()).succeeded())
                .startsWith("1 segments, 3 records")
                .endsWith("no damage\n");

        Fixtures.flipBit(Path.of(segment), (int) Files.size(Path.of(segment)) - 1);
        Run damaged = sq("wal", "verify", folder.toString());
        assertThat(damaged.status()).isEqualTo(1);
        assertThat(damaged.err())
                .contains("0.wal is damaged at byte")
                .containsPattern("(offset|offsets [01] to) 2 cannot be read");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            2 | pubish t                          | did you mean
            2 | publish                           | TOPIC
            2 | publish t --ack most              | --ack
            2 | publish t --timeout 5             | with a unit
            1 | publish t --file /no/such/file    | does not exist
            2 | consume t --from yesterday        | is not earliest, latest
            2 | consume t --count -1              | cannot be negative
            2 | topic create ../t                 | not a valid topic name
            2 | topic create t --partitions 0     | at least 1
            1 | topic describe missing            | there is no topic missing
            2 | status --server nowhere           | SQ_SERVER
            1 | wal verify /no/such/folder        | does not exist
            2 | restore                           | SQ_OBJECT_STORE
            2 | serve --log-level loud            | LOG_LEVEL
            """)
    void aMistakeGetsOneClearLine(int status, String call, String cause) {
        assertThat(sq(call.split(" ", -1)).failed(status)).contains(cause);
    }

    @Test
    void noServerIsOneClearLine() {
        String nobody = Fixtures.freeAddress();

        assertThat(sq("status", "--server", nobody, "--timeout", "100ms").failed(1))
                .contains("cannot reach SQ at " + nobody);
    }

    @Test
    void everyCommandHasHelpWithAnExample() {
        List<String> commands = Pattern.compile("(?m)^  ([a-z]+)  ")
                .matcher(sq("--help").succeeded())
                .results()
                .map(found -> found.group(1))
                .toList();

        assertThat(commands)
                .contains("serve", "demo", "publish")
                .allSatisfy(
                        command -> assertThat(sq("help", command).succeeded()).contains("Example", "sq " + command));
        assertThat(sq().status()).isEqualTo(2);
    }
}
