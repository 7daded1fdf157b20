package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonParser;
import dev.sq.client.Admin;
import dev.sq.client.ReceivedMessage;
import dev.sq.proto.v1.NodeInfo;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Takes three nodes of the release to this version, back, and up again, while they tier, transform and fill a table. */
@Tag("interop")
class UpgradeTest {
    private static final int PARTITIONS = 3;
    private static final String LEVEL = "SQ_FEATURE_LEVEL";

    private static final String MANIFEST = """
            topics:
              - {name: events, partitions: 3}
            transforms:
              - {name: wrap, from: numbers, to: events, script: wrap.rhai}
            schemas:
              - {event: counted, file: counted.capnp}
            """;

    private static final String SCRIPT = """
            fn transform(msg) {
                #{ value: #{ event: "counted", metadata: #{}, content: #{ number: parse_int(msg.value) } } }
            }
            """;

    private static Release release;

    @TempDir
    Path folder;

    private final List<NodeProcess> nodes = new ArrayList<>();
    private String servers;
    private LakeUser user;

    @BeforeAll
    @Timeout(900)
    static void buildTheRelease() throws Exception {
        release = Release.get();
    }

    @AfterEach
    void kill() {
        nodes.forEach(NodeProcess::close);
    }

    @Test
    @Timeout(900)
    void nothingIsLostOrRepeatedOnTheWayUpBackAndUpAgain() throws Exception {
        startTheRelease();
        long sent;
        try (Load load = new Load(servers, "numbers", PARTITIONS, Duration.ofMillis(80));
                Admin admin = Admin.connect(servers)) {
            Files.writeString(folder.resolve("sq.yaml"), MANIFEST);
            Files.writeString(folder.resolve("wrap.rhai"), SCRIPT);
            Files.writeString(folder.resolve("counted.capnp"), "struct Event { number @0 :Int64; }");
            release.sq(user.environment(), "apply", folder).succeeded();
            awaitRows(load);
            awaitTiering(admin, 0);

            for (NodeProcess node : nodes) {
                node.stopGracefully();
                startHeld(node);
                awaitSettled(admin, load);
            }
            awaitRows(load);
            assertThat(admin.status().getFeatureLevel()).isEqualTo(1);
            assertThat(user.sq("topic", "restore", "numbers").failed(2)).contains("needs feature level 2");
            assertThat(switchFormat("numbers").failed(2)).contains("needs feature level 2");

            // A kill leaves whatever this version would have tidied away at a clean stop.
            for (NodeProcess node : nodes) {
                node.kill();
                node.from(release.launcher()).start();
                awaitSettled(admin, load);
            }
            awaitRows(load);

            for (NodeProcess node : nodes) {
                assertThat(admin.status().getFeatureLevel()).isLessThan(2);
                node.stopGracefully();
                node.from(Fixtures.LAUNCHER).without(LEVEL).start();
                awaitSettled(admin, load);
            }
            await().until(() -> admin.status().getFeatureLevel() == 2);
            assertThat(admin.status().getNodesList())
                    .extracting(NodeInfo::getFeatureLevel)
                    .containsOnly(2);

            switchFormat("numbers").succeeded();
            switchFormat("events").succeeded();
            await().until(() -> segmentVersionsOf("numbers").contains(2)
                    && segmentVersionsOf("events").contains(2));
            // The reading at the end then crosses the switch in the object store.
            load.awaitProgress(300);
            awaitTiering(admin, load.acknowledged() / PARTITIONS);
            awaitRows(load);

            load.stopAndCheck(PARTITIONS);
            sent = load.acknowledged();
        }

        await().ignoreExceptions().pollInterval(Duration.ofSeconds(1)).until(() -> rowsInTheTable() >= sent);
        user.awaitCaughtUp();
        assertThat(Fixtures.readAll(servers, "events").stream()
                        .map(UpgradeTest::numberIn)
                        .sorted()
                        .toList())
                .isEqualTo(LongStream.range(0, sent).boxed().toList());
        assertThat(
                        user.rows(
                                "SELECT count(*), count(DISTINCT number), max(number) + 1, (SELECT count(*) FROM _errors) FROM counted"))
                .containsExactly("%1$d,%1$d,%1$d,0".formatted(sent));
    }

    private void startTheRelease() throws IOException {
        IntStream.rangeClosed(1, 3).forEach(number -> nodes.add(new NodeProcess(folder, "node-" + number)));
        servers = nodes.stream().map(NodeProcess::address).collect(Collectors.joining(","));
        user = new LakeUser(folder, servers);
        Map<String, String> settings = Map.of(
                "SQ_SEEDS", servers,
                "SQ_OBJECT_STORE", "file://" + Files.createDirectory(folder.resolve("bucket")),
                "SQ_SEGMENT_BYTES", "16KiB",
                "SQ_LOCAL_RETENTION", "1s",
                "SQ_LAKE_COMMIT_INTERVAL", "2s",
                "SQ_LAKE_UPKEEP_INTERVAL", "20s");
        for (NodeProcess node : nodes) {
            node.from(release.launcher()).with(settings).launch();
        }
        nodes.forEach(NodeProcess::awaitReady);
    }

    private static void startHeld(NodeProcess node) throws IOException {
        node.from(Fixtures.LAUNCHER).with(Map.of(LEVEL, "1")).start();
    }

    /** Until every replica is in sync, and more has been acknowledged by the nodes as they are now. */
    private static void awaitSettled(Admin admin, Load load) {
        await().ignoreExceptions()
                .pollInterval(Duration.ofMillis(400))
                .until(() -> admin.listTopics().stream()
                        .flatMap(topic -> admin.describeTopic(topic.getName()).getPartitionsList().stream())
                        .allMatch(partition -> partition.getInSyncReplicasCount() == 3));
        load.awaitProgress(300);
    }

    /** Until what has been acknowledged by now has passed through the transform and the lake. */
    private void awaitRows(Load load) {
        load.awaitProgress(300);
        long wanted = load.acknowledged();
        await().atMost(Duration.ofMinutes(2))
                .ignoreExceptions()
                .pollInterval(Duration.ofSeconds(1))
                .until(() -> rowsInTheTable() >= wanted);
    }

    /** Until only the object store has this offset of each partition. */
    private static void awaitTiering(Admin admin, long offset) {
        await().atMost(Duration.ofMinutes(2))
                .pollInterval(Duration.ofMillis(200))
                .until(() -> admin.describeTopic("numbers").getPartitionsList().stream()
                        .allMatch(partition -> partition.getEarliestLocalOffset() > offset));
    }

    private Run switchFormat(String topic) {
        return user.sq("topic", "alter", topic, "--set", "segment.format=2");
    }

    /** Of the first node's segments, as far as tiering has not just removed them. */
    private Set<Integer> segmentVersionsOf(String topic) throws IOException {
        Set<Integer> versions = new TreeSet<>();
        for (Path file : Fixtures.filesUnder(nodes.getFirst().data().resolve(topic))) {
            if (file.toString().endsWith(".wal")) {
                try (InputStream in = Files.newInputStream(file)) {
                    in.readNBytes("SQWL".length());
                    versions.add(in.read());
                } catch (NoSuchFileException removedMeanwhile) {
                    // It is in the object store.
                }
            }
        }
        return versions;
    }

    private long rowsInTheTable() {
        return user.statusOf("counted").get("rows").getAsLong();
    }

    private static long numberIn(ReceivedMessage event) {
        return JsonParser.parseString(event.valueAsString())
                .getAsJsonObject()
                .getAsJsonObject("content")
                .get("number")
                .getAsLong();
    }
}
