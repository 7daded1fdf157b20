package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.uniqueName;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.sq.client.Credentials;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.SqException;
import dev.sq.internal.client.Cluster;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** A pipeline that is misused or damaged harms no other, and says what is wrong. */
class BrokenPipelineTest {
    @RegisterExtension
    static final EmbeddedSq SQ = new EmbeddedSq().with("SQ_ROLES", "broker,pipeline");

    private final String name = uniqueName();
    private final String in = name + "-in";
    private final String out = name + "-out";
    private final Cluster cluster =
            Cluster.connect(SQ.address(), Credentials.none(), Fixtures.PATIENCE, Fixtures.PATIENCE);

    @TempDir
    Path folder;

    private Project project;

    @BeforeEach
    void apply() throws IOException {
        project = new Project(folder, SQ.address())
                .write("t.rhai", "fn transform(msg) { msg }")
                .write("sq.yaml", """
                topics: [{name: %2$s}, {name: %3$s}, {name: %1$s-other}]
                transforms:
                  - {name: %1$s, from: %2$s, to: %3$s, script: t.rhai}
                  - {name: %1$s-other, from: %2$s, to: %1$s-other, script: t.rhai}
                """.formatted(name, in, out));
        project.apply().succeeded();
        Fixtures.publish(SQ.address(), in, List.of("first"));
        project.awaitValues(out, 1);
    }

    @AfterEach
    void disconnect() {
        cluster.close();
    }

    private static String metrics() throws IOException {
        try (var body =
                URI.create("http://" + SQ.httpAddress() + "/metrics").toURL().openStream()) {
            return new String(body.readAllBytes(), StandardCharsets.UTF_8);
        }
    }

    private void assertCause(String pipeline, String cause) {
        await().untilAsserted(() -> assertThat(metrics())
                .contains("sq_pipeline_held_up_partitions{cause=\"%s\",pipeline=\"%s\"} 1".formatted(cause, pipeline))
                .contains("sq_pipeline_held_up{pipeline=\"%s-other\"} 0".formatted(name)));
    }

    @Test
    void aForgedDeadLetterCannotMakeTheWorkerReadAnotherTopic() {
        String payroll = uniqueName();
        try (Producer producer = Producer.connect(SQ.address())) {
            producer.send(ProducerMessage.of(payroll, "secret"));
            producer.send(ProducerMessage.of(name + ".dead-letters", "")
                    .withHeader("sq.omitted", "the original is too large to repeat here")
                    .withHeader("sq.pipeline", name)
                    .withHeader("sq.version", "1")
                    .withHeader("sq.error", "forged")
                    .withHeader("sq.origin.topic", payroll)
                    .withHeader("sq.origin.partition", "0")
                    .withHeader("sq.origin.offset", "0"));
        }

        project.sq("pipeline", "replay", name).succeeded();

        project.awaitCaughtUp(name);
        assertThat(project.sq("pipeline", "describe", name).succeeded()).contains("refused: its origin is " + payroll);
        assertThat(project.awaitValues(out, 1)).containsExactly("first");
    }

    @Test
    void deadLettersCannotBeAnOutput() throws IOException {
        project.write("sq.yaml", """
                transforms:
                  - {name: a, from: %s, to: %s, script: t.rhai}
                  - {name: b, from: %1$s, to: a.dead-letters, script: t.rhai}
                """.formatted(in, out));

        assertThat(project.apply().failed(1)).contains("sq.yaml:3", "holds the dead letters of a");
    }

    @Test
    void aDamagedJournalOrDefinitionLeavesTheRestListedMeasuredAndRunning() {
        String journal = cluster.topics().keySet().stream()
                .filter(topic -> topic.startsWith("_sq.journal." + name + "."))
                .findAny()
                .orElseThrow();
        cluster.partitions()
                .publish(PublishRequest.newBuilder()
                        .setTopic(journal)
                        .setPartition(1)
                        .addMessages(Message.newBuilder().setValue(ByteString.copyFromUtf8("not an entry")))
                        .build());
        String damaged = uniqueName();
        cluster.registry().put("_sq/pipelines/live/definitions/" + damaged, new byte[] {8, 99});
        String itsScript = "_sq/pipelines/scripts/" + damaged;
        cluster.registry().put(itsScript, new byte[1]);

        assertThat(project.sq("pipeline", "list").succeeded())
                .containsPattern("(?m)^" + name + " .* held up")
                .containsPattern("(?m)^" + damaged + " .* held up")
                .containsPattern("(?m)^" + name + "-other .* running");
        assertThat(project.sq("pipeline", "describe", name).succeeded()).contains("its journal cannot be read");
        assertThat(project.sq("pipeline", "describe", damaged).succeeded()).contains("its definition cannot be read");
        assertCause(name, "state");
        assertCause(damaged, "state");
        project.apply().succeeded();
        assertThat(cluster.registry().get(itsScript)).isPresent();
        Fixtures.publish(SQ.address(), in, List.of("second"));
        assertThat(project.awaitValues(name + "-other", 2)).containsExactly("first", "second");
    }

    @Test
    void aProblemIsShownThoughTheRegistryIsFull() {
        List<String> filling = new ArrayList<>();
        try {
            for (int bytes = 256 * 1024; bytes > 0; ) {
                String key = "_sq/fill/" + filling.size();
                try {
                    cluster.registry().put(key, new byte[bytes]);
                    filling.add(key);
                } catch (SqException full) {
                    assertThat(full.reason()).isEqualTo(ErrorReason.ERROR_REASON_LIMIT_REACHED);
                    bytes /= 2;
                }
            }
            project.sq("topic", "delete", out).succeeded();
            Fixtures.publish(SQ.address(), in, List.of("second"));

            project.awaitState(name, "held up");
            assertThat(project.describe(name).get("partitions").toString()).contains(out);
            assertCause(name, "failure");
            project.sq("topic", "create", out).succeeded();
            project.awaitState(name, "running");
        } finally {
            filling.forEach(cluster.registry()::delete);
        }
    }
}
