package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.numbers;
import static dev.sq.system.Fixtures.publish;
import static dev.sq.system.Fixtures.readAll;
import static dev.sq.system.Fixtures.valuesOf;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.client.Consumer;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The restores as an operator runs them. The simulator has the cases with several nodes and with crashes. */
class RestoreTest {
    @TempDir
    Path folder;

    private final EmbeddedSq sq =
            new EmbeddedSq().with("SQ_SEGMENT_AGE", "100ms").with("SQ_LOCAL_RETENTION", "0");

    @BeforeEach
    void start() {
        sq.with("SQ_OBJECT_STORE", store()).with("SQ_ROLES", "broker").start();
    }

    @AfterEach
    void stop() {
        sq.close();
    }

    private String store() {
        return "file://" + folder.resolve("bucket");
    }

    private Run sq(String command) {
        return Run.sq(Map.of("SQ_SERVER", sq.address()), new byte[0], command.split(" ", -1));
    }

    /** In a process of its own, since it sets up logging. */
    private static Run restore(Path data, String... flags) throws IOException, InterruptedException {
        return Run.program(
                Map.of("SQ_DATA_DIR", data.toString()),
                Stream.concat(Stream.of(Fixtures.LAUNCHER, "restore"), Stream.of(flags))
                        .toArray());
    }

    private void publishAndShip(String topic, int from, int to) {
        publish(sq.address(), topic, numbers(from, to));
        try (Admin admin = Admin.connect(sq.address())) {
            await().until(() -> admin.describeTopic(topic).getPartitions(0).getShippedOffset() == to);
        }
    }

    private TopicInfo describe(String topic) {
        try (Admin admin = Admin.connect(sq.address())) {
            return admin.describeTopic(topic).getTopic();
        }
    }

    @Test
    void aRetentionThatWasLiftedDoesNotComeBackWithTheBucket() throws Exception {
        sq("topic create orders --retention 15m").succeeded();
        publishAndShip("orders", 0, 10);
        sq("topic alter orders --retention 0").succeeded();
        sq.stop();
        Path restored = folder.resolve("restored");

        Run restore = restore(restored, "--object-store", store());
        restore.succeeded();
        sq.with("SQ_DATA_DIR", restored.toString()).start();

        assertThat(describe("orders").getRetentionMs()).isZero();
        assertThat(valuesOf(readAll(sq.address(), "orders"))).isEqualTo(numbers(0, 10));
        assertThat(restore.err())
                .contains("orders now keeps its messages for ever", "sq topic alter orders --retention 15m");
        sq("topic alter orders --retention 15m").succeeded();
        assertThat(describe("orders").getRetentionMs()).isEqualTo(900_000);
    }

    @Test
    @Tag("interop")
    void aHeldRestoreComesUpAtTheLevelThatItsDataNeeds() throws Exception {
        sq.stop();
        Path data = folder.resolve("held");
        sq.with("SQ_DATA_DIR", data.toString()).with("SQ_FEATURE_LEVEL", "1").start();
        publishAndShip("orders", 0, 10);
        sq.stop();
        Path behind = folder.resolve("behind");
        Fixtures.copyFolder(data, behind);

        Path stillHeld = folder.resolve("still-held");
        restore(stillHeld, "--object-store", store(), "--feature-level", "1").succeeded();
        sq.with("SQ_DATA_DIR", stillHeld.toString()).start();
        assertThat(valuesOf(readAll(sq.address(), "orders"))).isEqualTo(numbers(0, 10));
        sq.stop();

        sq.with("SQ_DATA_DIR", data.toString()).with("SQ_FEATURE_LEVEL", "2").start();
        await().until(() -> sq("topic alter orders --set segment.format=2").status() == 0);
        sq.stop();
        Path unshipped = folder.resolve("unshipped");
        Fixtures.copyFolder(data, unshipped);
        Run byItsFolder = restore(unshipped, "--from-folders", "--feature-level", "1");
        sq.start();
        publishAndShip("orders", 10, 20);
        sq.stop();

        for (Run raised : List.of(
                byItsFolder,
                restore(folder.resolve("empty"), "--object-store", store(), "--feature-level", "1"),
                restore(behind, "--from-folders", "--feature-level", "1"))) {
            raised.succeeded();
            assertThat(raised.err()).contains("The data is from feature level 2");
        }
        sq.with("SQ_DATA_DIR", behind.toString()).start();
        assertThat(valuesOf(readAll(sq.address(), "orders"))).isEqualTo(numbers(0, 20));
    }

    @ParameterizedTest
    @ValueSource(strings = {"bucket", "folders", "segments"})
    void topicsKeepTheirSegmentFormats(String whatIsLeft) throws Exception {
        Map<String, String> formats = Map.of("old", "1", "new", "2");
        formats.forEach((topic, format) -> {
            sq("topic create " + topic + " --set segment.format=" + (format.equals("1") ? 2 : 1))
                    .succeeded();
            publishAndShip(topic, 0, 5);
            sq("topic alter " + topic + " --set segment.format=" + format).succeeded();
            publishAndShip(topic, 5, 10);
        });
        sq.with("SQ_SEGMENT_AGE", "1h").restart();
        formats.keySet().forEach(topic -> publish(sq.address(), topic, numbers(10, 11)));
        sq.stop();

        Path data = whatIsLeft.equals("bucket") ? folder.resolve("restored") : sq.dataFolder();
        switch (whatIsLeft) {
            case "bucket" -> restore(data, "--object-store", store()).succeeded();
            case "folders" -> restore(data, "--from-folders").succeeded();
            default -> {
                Files.move(data.resolve("@metadata"), folder.resolve("lost"));
                assertThat(restore(data, "--from-folders", "--without-store").out())
                        .contains("old", "new");
            }
        }
        sq.with("SQ_DATA_DIR", data.toString()).start();

        formats.forEach(
                (topic, format) -> assertThat(describe(topic).getConfigMap()).containsEntry("segment.format", format));
    }

    @Test
    @Tag("interop")
    void aFolderThatIsBehindTakesInTheBucketAndIsNotRestoredWithoutIt() throws Exception {
        sq("topic create orders --replication-factor 2").succeeded();
        publishAndShip("orders", 0, 10);
        sq.stop();
        Path behind = folder.resolve("behind");
        Fixtures.copyFolder(sq.dataFolder(), behind);
        sq.start();
        publishAndShip("orders", 10, 20);
        sq("topic create later --replication-factor 1").succeeded();
        publishAndShip("later", 0, 5);
        sq.stop();

        Path unmounted = Files.move(folder.resolve("bucket"), folder.resolve("unmounted"));
        assertThat(restore(behind, "--from-folders").failedAfterProgress(1))
                .contains("is it mounted?", "--without-store");
        Files.move(unmounted, folder.resolve("bucket"));
        Files.writeString(behind.resolve("@store"), "s3://elsewhere");
        assertThat(restore(behind, "--from-folders").failedAfterProgress(1))
                .contains("s3://elsewhere", "--object-store");
        String report =
                restore(behind, "--from-folders", "--object-store", store()).succeeded();

        assertThat(report).containsPattern("orders +0 +0 +19").containsPattern("later +0 +0 +4");
        sq.with("SQ_DATA_DIR", behind.toString()).start();
        publishAndShip("orders", 20, 21);
        publishAndShip("later", 5, 6);
        assertThat(valuesOf(readAll(sq.address(), "orders"))).isEqualTo(numbers(0, 21));
        assertThat(valuesOf(readAll(sq.address(), "later"))).isEqualTo(numbers(0, 6));
        assertThat(describe("orders").getReplicationFactor()).isEqualTo(2);
        assertThat(describe("later").getReplicationFactor()).isEqualTo(1);
    }

    @Test
    void aTopicWhoseOnlyReplicaIsGoneComesBackIntoTheRunningNode() throws Exception {
        publishAndShip("orders", 0, 10);
        assertThat(sq("topic restore orders").failed(1)).contains("has lost no partition");
        assertThat(sq("topic restore unknown").failed(1)).contains("has no object of a topic unknown");
        sq.with("SQ_SEGMENT_AGE", "1h").restart();
        try (Producer producer = Producer.connect(sq.address())) {
            producer.send(ProducerMessage.of("orders", "never shipped"));
            sq("group reset billing --topic orders --to latest").succeeded();
            sq.stop();
            Files.move(sq.dataFolder().resolve("orders"), folder.resolve("lost"));
            sq.start();
            assertThat(sq("topic describe orders").err()).contains("sq topic restore orders");

            Run restore = sq("topic restore orders");

            assertThat(restore.succeeded()).containsPattern("0 +\\S+ +store +0 +9 +10");
            assertThat(restore.err()).contains("billing had read orders/0 up to offset 10, and now goes on at 10");
            assertThat(producer.send(ProducerMessage.of("orders", "10")).offset())
                    .isEqualTo(10);
        }
        assertThat(valuesOf(readAll(sq.address(), "orders"))).isEqualTo(numbers(0, 11));
        try (Consumer member =
                Consumer.builder(sq.address()).topics("orders").group("billing").connect()) {
            assertThat(valuesOf(Fixtures.take(member, 1))).containsExactly("10");
        }
    }

    @Test
    void anOnlyReplicaThatHasLostItsLogButNotItsFolderIsLostToo() throws Exception {
        publishAndShip("orders", 0, 10);
        sq.stop();
        try (Stream<Path> files = Files.list(sq.dataFolder().resolve("orders/0"))) {
            for (Path file : files.toList()) {
                if (file.getFileName().toString().matches("checkpoint|shipped|.*\\.wal")) {
                    Files.delete(file);
                }
            }
        }
        sq.start();

        assertThat(sq("topic describe orders").err()).contains("sq topic restore orders");
        sq("topic restore orders").succeeded();

        publishAndShip("orders", 10, 11);
        assertThat(valuesOf(readAll(sq.address(), "orders"))).isEqualTo(numbers(0, 11));
    }

    @Test
    @Tag("interop")
    void aTransformLosesNoneOfTheMessagesThatTakeTheLostOffsets() throws Exception {
        publishAndShip("orders", 0, 3);
        sq.with("SQ_SEGMENT_AGE", "1h").with("SQ_ROLES", "broker,pipeline").restart();
        Project project = new Project(folder.resolve("project"), sq.address())
                .write("copy.rhai", "fn transform(msg) { msg }")
                .write("sq.yaml", """
                        topics: [{name: copies}]
                        transforms: [{name: copy, from: orders, to: copies, script: copy.rhai}]
                        """);
        project.apply().succeeded();
        publish(sq.address(), "orders", numbers(3, 5));
        project.awaitValues("copies", 5);
        sq.stop();
        Files.move(sq.dataFolder().resolve("orders"), folder.resolve("lost"));
        sq.start();
        project.awaitState("copy", "held up");

        sq("topic restore orders").succeeded();
        publish(sq.address(), "orders", numbers(5, 8));

        assertThat(project.awaitValues("copies", 8)).isEqualTo(numbers(0, 8));
    }

    @Test
    void aStoreThatIsAwayShowsAsStalledShippingAndPurging() throws Exception {
        publishAndShip("orders", 0, 10);
        publishAndShip("old", 0, 10);
        Path unmounted = Files.move(folder.resolve("bucket"), folder.resolve("unmounted"));

        publish(sq.address(), "orders", numbers(10, 20));
        sq("topic delete old").succeeded();

        await().untilAsserted(() ->
                assertThat(sq("status").err()).contains("ship of orders/0", "purge of old", "is it mounted?"));
        assertThat(sq("topic describe orders --json").json().get("stalled_jobs").toString())
                .contains("\"kind\":\"ship\"", "is it mounted?");
        try (InputStream metrics =
                URI.create("http://" + sq.httpAddress() + "/metrics").toURL().openStream()) {
            assertThat(new String(metrics.readAllBytes(), UTF_8)).contains("sq_stalled_jobs{kind=\"ship\"} 1");
        }
        Files.move(unmounted, folder.resolve("bucket"));
        await().until(() -> sq("status").err().isEmpty());
    }
}
