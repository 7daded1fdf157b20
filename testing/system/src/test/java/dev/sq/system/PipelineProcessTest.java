package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.ReceivedMessage;
import dev.sq.workers.Workers;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@Tag("interop")
class PipelineProcessTest {
    private static final int PARTITIONS = 4;

    @TempDir
    Path folder;

    private final List<NodeProcess> nodes = new ArrayList<>();
    private final List<NodeProcess> workers = new ArrayList<>();
    private Project project;
    private int version;

    @AfterEach
    void kill() {
        workers.forEach(NodeProcess::close);
        nodes.forEach(NodeProcess::close);
    }

    /** Each version routes differently, so a message that two versions had each half done would show. */
    private void applyNextVersion() throws IOException {
        project.write("t.rhai", """
                fn transform(msg) {
                    let n = parse_int(msg.value);
                    if n %% 50 == 0 { throw "dead"; }
                    let made = `${msg.partition} ${msg.offset} %1$d`;
                    [#{key: n, value: made, topic: if (n + %1$d).is_odd { "left" } else { "right" }}, #{value: made}]
                }
                """.formatted(++version));
        await().until(() -> project.apply().status() == 0);
    }

    private List<JsonObject> lanes() {
        return project.describe("t").getAsJsonArray("partitions").asList().stream()
                .map(JsonElement::getAsJsonObject)
                .toList();
    }

    /** Until every partition has moved on twice, so not only by a batch that was under way. */
    private void awaitProgress() {
        for (int step = 0; step < 2; step++) {
            List<JsonObject> before = await().ignoreExceptions()
                    .until(
                            this::lanes,
                            lanes -> lanes.stream()
                                    .noneMatch(lane -> lane.get("lag").isJsonNull()));
            await().ignoreExceptions()
                    .pollInterval(Duration.ofMillis(200))
                    .until(
                            this::lanes,
                            now -> IntStream.range(0, PARTITIONS)
                                    .allMatch(lane -> now.get(lane)
                                                    .get("position")
                                                    .getAsLong()
                                            > before.get(lane).get("position").getAsLong()));
        }
    }

    private void awaitSpread() {
        await().ignoreExceptions()
                .until(() -> lanes().stream()
                                .map(lane -> lane.get("worker"))
                                .distinct()
                                .count()
                        == 2);
        awaitProgress();
    }

    @Test
    void outputAppearsOnceThroughKillsAPauseFailoverAndScriptChanges() throws Exception {
        IntStream.rangeClosed(1, 3).forEach(number -> nodes.add(new NodeProcess(folder, "node-" + number)));
        String servers = nodes.stream().map(NodeProcess::address).collect(Collectors.joining(","));
        for (NodeProcess node : nodes) {
            node.with(Map.of("SQ_SEEDS", servers, "SQ_ROLES", "broker")).launch();
        }
        nodes.forEach(NodeProcess::awaitReady);
        for (String name : List.of("worker-a", "worker-b")) {
            workers.add(new NodeProcess(folder, name)
                    .with(Map.of("SQ_ROLES", "pipeline", "SQ_SERVER", servers))
                    .launch());
        }
        project = new Project(folder.resolve("project"), servers).write("sq.yaml", """
                topics: [{name: in, partitions: 4}, {name: all, partitions: 4}, {name: left, partitions: 2}, {name: right}]
                transforms: [{name: t, from: in, to: all, script: t.rhai}]
                """);
        applyNextVersion();

        AtomicInteger sent = new AtomicInteger();
        try (Workers load = Workers.unlimited();
                Producer producer =
                        Producer.builder(servers).timeout(Fixtures.PATIENCE).connect()) {
            load.add(token -> {
                while (!token.await(Duration.ofMillis(2))) {
                    producer.sendBatch(IntStream.range(sent.get(), sent.get() + 20)
                            .mapToObj(n -> ProducerMessage.of("in", "" + n).withPartition(n % PARTITIONS))
                            .toList());
                    sent.addAndGet(20);
                }
            });
            awaitSpread();
            workers.getFirst().kill();
            applyNextVersion();
            workers.getFirst().start();
            awaitSpread();

            workers.getLast().signal("STOP");
            applyNextVersion();
            awaitProgress();
            workers.getLast().signal("CONT");
            awaitSpread();

            nodes.getFirst().kill();
            applyNextVersion();
            awaitProgress();
            nodes.getFirst().start();
            workers.getFirst().stopGracefully();
            awaitProgress();
            load.cancel();
            load.await();
        }

        int dead = Math.ceilDiv(sent.get(), 50);
        project.awaitCaughtUp("t");
        List<ReceivedMessage> all = project.awaitMessages("all", sent.get() - dead);
        for (int partition = 0; partition < PARTITIONS; partition++) {
            int wanted = partition;
            assertThat(all.stream()
                            .filter(each -> each.partition() == wanted)
                            .map(each -> each.valueAsString().replaceAll(" \\d+$", ""))
                            .toList())
                    .isEqualTo(IntStream.range(0, sent.get())
                            .filter(n -> n % PARTITIONS == wanted && n % 50 != 0)
                            .mapToObj(n -> wanted + " " + n / PARTITIONS)
                            .toList());
        }
        List<String> made = Fixtures.valuesOf(all).stream().sorted().toList();
        assertThat(made.stream().map(each -> each.replaceAll(".* ", "")).distinct())
                .hasSize(version);
        await().untilAsserted(() -> assertThat(
                        Stream.concat(project.awaitValues("left", 1).stream(), project.awaitValues("right", 1).stream())
                                .sorted()
                                .toList())
                .isEqualTo(made));
        assertThat(project.awaitValues("t.dead-letters", dead)).hasSize(dead).doesNotHaveDuplicates();
    }
}
