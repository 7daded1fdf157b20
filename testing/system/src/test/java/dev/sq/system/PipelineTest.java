package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.uniqueName;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.client.Credentials;
import dev.sq.client.MessageHeader;
import dev.sq.client.Partitions;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.ReceivedMessage;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.ProducerSequence;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PipelineTest extends GrpcTest {
    private final String out = uniqueName();
    private final String name = uniqueName();
    private final String deadLetters = name + ".dead-letters";

    @TempDir
    Path folder;

    private Project project;

    private void apply(String body) throws IOException {
        project = new Project(folder, SQ.address())
                .write("t.rhai", "fn transform(msg) { " + body + " }")
                .write("sq.yaml", """
                topics: [{name: %s}, {name: %s}]
                transforms: [{name: %s, from: %1$s, to: %2$s, script: t.rhai}]
                """.formatted(topic, out, name));
        project.apply().succeeded();
    }

    private void publish(String... values) {
        Fixtures.publish(SQ.address(), topic, List.of(values));
    }

    private static Map<String, String> headersOf(ReceivedMessage message) {
        return message.headers().stream().collect(Collectors.toMap(MessageHeader::key, MessageHeader::valueAsString));
    }

    @Test
    void aTransformFiltersFansOutAndRoutesInOrder() throws IOException {
        String odd = uniqueName();
        apply(
                "let n = parse_int(msg.value); if n %% 3 == 0 { return; } if n.is_odd { msg.topic = \"%s\"; msg } else { [msg, #{value: -n}] }"
                        .formatted(odd));
        Fixtures.publish(SQ.address(), topic, Fixtures.numbers(0, 6000));
        assertThat(project.awaitValues(odd, 2000))
                .isEqualTo(IntStream.range(0, 6000)
                        .filter(n -> n % 3 != 0 && n % 2 == 1)
                        .mapToObj(Integer::toString)
                        .toList());
        assertThat(project.awaitValues(out, 4000))
                .isEqualTo(IntStream.range(0, 6000)
                        .filter(n -> n % 3 != 0 && n % 2 == 0)
                        .boxed()
                        .flatMap(n -> Stream.of("" + n, "-" + n))
                        .toList());
    }

    @Test
    void aNewVersionTakesOverAndABrokenOneChangesNothing() throws IOException {
        apply("#{value: `one ${msg.value}`}");
        publish("a");
        project.awaitValues(out, 1);
        assertThat(project.write("t.rhai", "fn transform(").apply().status()).isEqualTo(1);
        publish("b");
        project.awaitValues(out, 2);
        project.write("lang_en.rhai", "export const TWO = \"two\";");
        apply("import \"lang_\" + \"en\" as words; #{value: `${words::TWO} ${msg.value}`}");
        await().until(() -> {
            publish("c");
            project.awaitCaughtUp(name);
            return project.awaitValues(out, 2).contains("two c");
        });
        assertThat(project.awaitValues(out, 3)).startsWith("one a", "one b");
    }

    @Test
    void failuresBecomeDeadLettersWhichAreReplayedOnce() throws IOException {
        String huge = "x".repeat(1024 * 1024);
        apply(
                "switch msg.value { \"throws\" => throw \"no\", \"spins\" => loop {}, \"grows\" => msg.value.pad(2000000, 'x') } if msg.value.len > 9 { msg.value += \"x\"; } msg");
        publish("a", "throws", "spins", "grows", huge, "b");
        assertThat(project.awaitValues(out, 2)).containsExactly("a", "b");
        List<ReceivedMessage> dead = project.awaitMessages(deadLetters, 4);
        assertThat(Fixtures.valuesOf(dead)).containsExactly("throws", "spins", "grows", null);
        assertThat(headersOf(dead.getFirst()))
                .containsEntry("sq.origin.topic", topic)
                .containsEntry("sq.origin.offset", "1")
                .containsEntry("sq.pipeline", name);
        assertThat(dead.stream().map(each -> headersOf(each).get("sq.error")))
                .satisfiesExactly(
                        error -> assertThat(error).endsWith("Runtime error: no"),
                                error -> assertThat(error).contains("operations"),
                        error -> assertThat(error).contains("SQ_MAX_MESSAGE_BYTES"),
                                error -> assertThat(error).contains("SQ_MAX_MESSAGE_BYTES"));
        assertThat(project.describe(name).get("dead_letters").getAsInt()).isEqualTo(4);

        apply("if msg.value == \"spins\" { throw \"still\"; } #{value: `${msg.offset} ${msg.value.len}`}");
        project.sq("pipeline", "replay", name).succeeded();
        assertThat(project.awaitValues(out, 5)).containsExactly("a", "b", "1 6", "3 5", "4 1048576");
        project.awaitValues(deadLetters, 5);
        project.sq("pipeline", "replay", name).succeeded();
        assertThat(project.awaitValues(deadLetters, 6)).endsWith("spins", "spins");
        assertThat(project.awaitValues(out, 5)).hasSize(5);
        assertThat(project.describe(name).get("dead_letters").getAsInt()).isEqualTo(1);
        assertThat(project.sq("pipeline", "describe", name).succeeded()).contains("Runtime error: still");
    }

    @Test
    void aPausedPipelineKeepsItsPlaceThroughAnApply() throws IOException {
        apply("msg");
        project.sq("pipeline", "pause", name).succeeded();
        apply("[msg]");
        publish("a", "b");
        assertThat(project.describe(name).toString()).contains("\"state\":\"paused\",\"lag\":2");
        project.sq("pipeline", "resume", name).succeeded();
        assertThat(project.awaitValues(out, 2)).containsExactly("a", "b");
        assertThat(project.sq("pipeline", "pause", "nothing").failed(1)).contains("there is no pipeline nothing");
    }

    @Test
    void aBatchThatWasHalfDeliveredIsFinishedAsItWasDecidedWhateverTheScriptIsNow() throws IOException {
        apply("if msg.value == \"bad\" { throw 1; } msg");
        project.sq("topic", "delete", deadLetters).succeeded();
        try (Producer producer = Producer.connect(SQ.address())) {
            producer.sendBatch(Stream.of("a", "bad", "b")
                    .map(value -> ProducerMessage.of(topic, value))
                    .toList());
        }
        project.awaitState(name, "held up");
        assertThat(project.sq("pipeline", "describe", name).succeeded()).contains(deadLetters);
        SQ.restart();
        apply("#{value: `new ${msg.value}`}");
        assertThat(project.awaitValues(deadLetters, 1)).containsExactly("bad");
        await().until(() -> {
            publish("c");
            project.awaitCaughtUp(name);
            return project.awaitValues(out, 2).contains("new c");
        });
        assertThat(project.awaitValues(out, 3))
                .filteredOn(value -> !value.endsWith("c"))
                .containsExactly("a", "b");
        project.awaitState(name, "running");
    }

    @Test
    void aDeletedTopicThatIsNoLongerDeclaredHoldsNothingUp() throws IOException {
        apply("if msg.value == \"bad\" { throw 1; } msg");
        project.sq("topic", "delete", deadLetters).succeeded();
        publish("bad");
        project.awaitState(name, "held up");
        project.write(
                        "sq.yaml",
                        Files.readString(folder.resolve("sq.yaml"))
                                .replace("script:", "dead_letters: " + uniqueName() + ", script:"))
                .apply()
                .succeeded();
        publish("a");
        assertThat(project.awaitValues(out, 1)).containsExactly("a");
    }

    @Test
    void topicsMayBeCreatedAgainOrGrow() throws IOException {
        apply("msg");
        publish("a");
        project.awaitValues(out, 1);
        project.sq("topic", "delete", out).succeeded();
        publish("b");
        project.awaitState(name, "held up");
        project.sq("topic", "create", out).succeeded();
        assertThat(project.awaitValues(out, 1)).endsWith("b").doesNotHaveDuplicates();

        project.sq("topic", "delete", topic).succeeded();
        project.sq("topic", "create", topic, "--partitions", "3").succeeded();
        try (Producer producer = Producer.connect(SQ.address())) {
            IntStream.range(0, 3)
                    .forEach(partition -> producer.send(
                            ProducerMessage.of(topic, "p" + partition).withPartition(partition)));
        }
        await().untilAsserted(() -> assertThat(project.awaitValues(out, 4)).containsOnlyOnce("b", "p0", "p1", "p2"));
    }

    @Test
    void aBatchIsWrittenOnlyAtItsExpectedOffsetButItsRetryIsAnswered() {
        try (Partitions partitions =
                Partitions.connect(SQ.address(), Credentials.none(), Fixtures.PATIENCE, Fixtures.PATIENCE)) {
            Function<Long, PublishRequest> atZero = producer -> PublishRequest.newBuilder()
                    .setTopic(topic)
                    .setPartition(0)
                    .setExpectedOffset(0)
                    .setProducer(ProducerSequence.newBuilder().setProducerId(producer))
                    .addMessages(Message.getDefaultInstance())
                    .build();
            assertThat(partitions.publish(atZero.apply(1L))).isEqualTo(partitions.publish(atZero.apply(1L)));
            assertThatThrownBy(() -> partitions.publish(atZero.apply(2L))).hasMessage("the next offset is 1, not 0");
            assertThat(partitions
                            .publish(atZero.apply(2L).toBuilder()
                                    .setExpectedOffset(1)
                                    .build())
                            .getRuns(0)
                            .getFirstOffset())
                    .isEqualTo(1);
            assertThatThrownBy(() -> partitions.publish(atZero.apply(3L).toBuilder()
                            .clearProducer()
                            .clearPartition()
                            .build()))
                    .hasMessageContaining("needs a partition");
        }
    }

    /** The folder has a paused transform. It has copied 0 to 99 of the numbers up to 199, and has a dead letter yet to deliver. */
    @Test
    void storedPipelinesOfEveryFormatGoOn() throws IOException {
        try (Stream<Path> versions = Files.list(Fixtures.ROOT.resolve("testing/system/golden-pipelines"))) {
            assertThat(versions).isNotEmpty().allSatisfy(version -> {
                Path copy = folder.resolve(version.getFileName());
                Fixtures.copyFolder(version, copy);
                try (EmbeddedSq old =
                        new EmbeddedSq().with("SQ_DATA_DIR", copy.toString()).start()) {
                    Project stored = new Project(folder, old.address());
                    assertThat(stored.sq("pipeline", "list").succeeded()).contains("ORDERS/orders.>");
                    stored.sq("pipeline", "resume", "copy").succeeded();
                    stored.awaitValues("copy.dead-letters", 1);
                    stored.sq("pipeline", "replay", "copy").succeeded();
                    assertThat(stored.awaitValues("out", 200)).isEqualTo(Fixtures.numbers(0, 200));
                    assertThat(stored.awaitValues("copy.dead-letters", 2)).containsExactly("bad", "bad");
                }
            });
        }
    }
}
