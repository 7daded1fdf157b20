package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.ReceivedMessage;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A real node with a small heap, which its pipelines may slow down and never end. */
@Tag("interop")
class PipelineMemoryTest {
    private static final int TRANSFORMS = 50;

    @TempDir
    Path folder;

    private NodeProcess start(String heap) throws IOException {
        return new NodeProcess(folder, "node")
                .with(Map.of("SQ_JAVA_OPTS", "-XX:TieredStopAtLevel=1 -Xmx" + heap))
                .start();
    }

    private Project apply(NodeProcess node, int partitions, String script) throws IOException {
        Project project = new Project(folder.resolve("project"), node.address())
                .write("t.rhai", script)
                .write(
                        "sq.yaml",
                        "topics: [{name: in, partitions: %d}, {name: out}]\ntransforms:\n".formatted(partitions)
                                + IntStream.range(0, TRANSFORMS)
                                        .mapToObj("  - {name: t%d, from: in, to: out, script: t.rhai}\n"::formatted)
                                        .collect(Collectors.joining()));
        project.apply().succeeded();
        return project;
    }

    private static void awaitOutput(NodeProcess node, long count) {
        try (Admin admin = Admin.connect(node.address())) {
            await().atMost(Duration.ofMinutes(5))
                    .pollInterval(Duration.ofMillis(500))
                    .failFast(() -> assertThat(node.log()).doesNotContain("OutOfMemoryError"))
                    .until(() -> admin.describeTopic("out").getPartitions(0).getLatestOffset(), end -> end == count);
        }
    }

    @ParameterizedTest
    @CsvSource({"256m,2", "1g,8"})
    void manyTransformsOfLargeMessagesAreSlowAtWorst(String heap, int partitions) throws IOException {
        try (NodeProcess node = start(heap);
                Producer producer = Producer.connect(node.address())) {
            apply(node, partitions, "fn transform(msg) { msg }");
            for (int number = 0; number < 12; number++) {
                producer.send(ProducerMessage.of("in", "x".repeat(1_000_000)).withPartition(number % partitions));
            }
            awaitOutput(node, 12 * TRANSFORMS);
        }
    }

    /** Kept loaded, the scripts' constants alone would fill the heap. */
    @Test
    void greedyScriptsGiveDeadLettersAndTheRestGoesOn() throws IOException {
        try (NodeProcess node = start("256m")) {
            Project project = apply(node, 1, """
                    fn text() { let made = ""; made.pad(1500000, '€'); made }
                    const KEPT = [text(), text()];
                    fn deep(n) { deep(n + 1) }
                    fn transform(msg) {
                        if msg.value == "hoards" { let all = []; loop { all.push(#{a: text()}); } }
                        if msg.value == "recurses" { deep(0); }
                        msg
                    }
                    """);
            String wide = "{\"a\": [" + "{\"b\":[]},".repeat(110_000) + "0]}";
            Fixtures.publish(node.address(), "in", List.of("hoards", "recurses", wide, "last"));

            awaitOutput(node, TRANSFORMS);
            List<ReceivedMessage> letters = project.awaitMessages("t0.dead-letters", 3);
            assertThat(letters.stream().map(letter -> letter.headers().toString()))
                    .satisfiesExactly(
                            headers -> assertThat(headers).contains("memory"),
                            headers -> assertThat(headers).contains("Stack overflow"),
                            headers -> assertThat(headers).contains("memory"));
        }
    }
}
