package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Compression;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Readers with small heaps, and a topic whose few stored bytes expand to more than those heaps. */
@Tag("interop")
class ExpandingBatchesTest {
    private static final int BATCHES = 24;
    private static final int MESSAGES_IN_A_BATCH = 28;
    private static final int MESSAGES = BATCHES * MESSAGES_IN_A_BATCH;
    private static final int TRANSFORMS = 2;
    private static final String EVENT =
            LakeUser.envelope("known", "2026-03-01T12:00:00Z", "{'city':'" + "x".repeat(250_000) + "'}");

    @TempDir
    Path folder;

    private static Map<String, String> heap(int mib) {
        return Map.of("SQ_JAVA_OPTS", "-Xmx" + mib + "m -XX:TieredStopAtLevel=1");
    }

    private static void fill(NodeProcess node) throws Exception {
        List<ProducerMessage> batch = Collections.nCopies(MESSAGES_IN_A_BATCH, ProducerMessage.of("events", EVENT));
        try (Producer producer =
                Producer.builder(node.address()).compression(Compression.ZSTD).connect()) {
            IntStream.range(0, BATCHES).forEach(_ -> producer.sendBatch(batch));
        }
        assertThat(Files.size(node.data().resolve("events/0/0.wal"))).isLessThan(512 * 1024);
    }

    @Test
    void aConsumerExpandsOneAtATime() throws Exception {
        try (NodeProcess node =
                new NodeProcess(folder, "a").with(Map.of("SQ_ROLES", "broker")).start()) {
            fill(node);

            Run lines = Run.program(
                    heap(48),
                    "sh",
                    "-c",
                    "\"$0\" consume events --to-end --server \"$1\" | wc -l",
                    Fixtures.LAUNCHER,
                    node.address());

            assertThat(lines.succeeded().strip()).as(lines.err()).isEqualTo("" + MESSAGES);
        }
    }

    @Test
    void transformsAndTheLakeShareTheNodesHeap() throws Exception {
        try (NodeProcess node = new NodeProcess(folder, "a").with(heap(128)).start();
                RawClient client = new RawClient(node.address())) {
            fill(node);
            new Project(folder.resolve("project"), node.address())
                    .write("t.rhai", "fn transform(msg) { msg }")
                    .write(
                            "sq.yaml",
                            IntStream.range(0, TRANSFORMS)
                                    .mapToObj("  - {name: t%d, from: events, to: out, script: t.rhai}\n"::formatted)
                                    .collect(Collectors.joining(
                                            "", "topics: [{name: events}, {name: out}]\ntransforms:\n", "")))
                    .apply()
                    .succeeded();
            LakeUser lake = new LakeUser(folder, node.address());
            lake.register("known", "u.capnp", LakeUser.USER).succeeded();

            await().atMost(Duration.ofMinutes(5))
                    .pollInterval(Duration.ofMillis(500))
                    .failFast(() -> assertThat(node.log()).doesNotContain("OutOfMemoryError", "set aside"))
                    .until(() -> client.describe("out").getPartitions(0).getLatestOffset() == TRANSFORMS * MESSAGES);
            lake.awaitRows("SELECT count(*) FROM known", "" + MESSAGES);
        }
    }
}
