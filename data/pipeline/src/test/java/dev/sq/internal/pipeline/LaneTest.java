package dev.sq.internal.pipeline;

import static dev.sq.internal.pipeline.InlineWorker.DEAD_LETTERS;
import static dev.sq.internal.pipeline.MemoryTopics.NO_MESSAGE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.sq.client.TopicPartition;
import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.pipeline.proto.JournalEntry;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.proto.v1.Message;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Workers;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.logging.Logger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** One lane at a time, with topics in memory. */
class LaneTest {
    private static final int MIB = 1024 * 1024;
    private static final int LANE = Layout.laneOf(0);

    private CancellationToken token = new CancellationToken();
    private Runnable whenIdle = () -> token.cancel();
    private final MemoryTopics topics = new MemoryTopics(8 * MIB) {
        @Override
        void onIdle() {
            whenIdle.run();
        }
    };
    private final Capacity capacity =
            new Capacity(new Semaphore(1), new ByteBudget("pipelines", 24L * MIB), Duration.ofMillis(1));
    private final InlineWorker worker = new InlineWorker(topics, capacity);

    LaneTest() {
        InlineWorker.createTopics(topics, 1);
    }

    private static Message message(String value) {
        return Message.newBuilder()
                .setValue(ByteString.copyFromUtf8(value))
                .setTimestampMs(7)
                .build();
    }

    private void send(String... values) {
        List.of(values).forEach(value -> topics.messages("in", 0).add(message(value)));
    }

    private void runUntilIdle(PipelineDefinition pipeline, int number) throws Exception {
        token = new CancellationToken();
        Lane lane = new Lane(worker.resources, pipeline, number, () -> true, token);
        lane.runOnce(lane.newJob());
        assertThat(capacity.messages().usedBytes()).isZero();
    }

    private void replay(Message... letters) throws Exception {
        topics.messages(DEAD_LETTERS, 0).addAll(List.of(letters));
        runUntilIdle(
                InlineWorker.pipeline(1, "msg").toBuilder()
                        .setReplayBefore(topics.messages(DEAD_LETTERS, 0).size())
                        .build(),
                Layout.FIRST_LANE);
    }

    private static DeadLetter forged(String topic, int partition, long offset, Message message) {
        return new DeadLetter("p", 1, "forged", new Input(topic, partition, offset, message));
    }

    private List<String> output() {
        return topics.messages("out", 0).stream()
                .map(each -> each.getValue().toStringUtf8())
                .toList();
    }

    private List<String> errors() {
        return topics.messages(DEAD_LETTERS, 0).stream()
                .flatMap(each -> DeadLetter.read(each).stream())
                .map(DeadLetter::error)
                .filter(error -> !error.equals("forged"))
                .toList();
    }

    @Test
    void aLetterIsBelievedOnlyAboutThePipelinesOwnInput() throws Exception {
        topics.create("payroll", 1);
        topics.messages("payroll", 0).add(message("secret"));

        replay(
                forged("payroll", 0, 0, message("")).withoutOriginal(),
                forged("payroll", 0, 0, message("made up")).whole());

        assertThat(output()).isEmpty();
        assertThat(errors()).hasSize(2).allMatch(error -> error.startsWith("refused: its origin is payroll"));
        assertThat(topics.messages(DEAD_LETTERS, 0).toString()).doesNotContain("secret");
    }

    @Test
    void aForgedPlaceInTheInputIsRefusedAndHoldsNothingUp() throws Exception {
        send("genuine");

        replay(
                forged("in", 0, 0, message("").toBuilder().setTimestampMs(8).build())
                        .withoutOriginal(),
                forged("in", 0, 1, message("")).withoutOriginal(),
                forged("in", 5, 0, message("")).withoutOriginal(),
                forged("in", 0, -1, message("")).withoutOriginal(),
                forged("in", -1, 0, message("made up")).whole(),
                forged("x".repeat(1000), 0, 0, message("made up")).whole(),
                forged("in", 0, 0, message("")).withoutOriginal());

        assertThat(output()).containsExactly("genuine");
        assertThat(errors())
                .satisfiesExactly(
                        error -> assertThat(error).contains("another timestamp"),
                        error -> assertThat(error).contains("no offset 1 in partition 0"),
                        error -> assertThat(error).contains("no offset 0 in partition 5"));
    }

    @Test
    void offsetsThatHoldNoMessageArePassed() throws Exception {
        PipelineDefinition pipeline = InlineWorker.pipeline(1, "msg");
        List<Message> input = topics.messages("in", 0);
        input.addAll(List.of(NO_MESSAGE, message("a"), NO_MESSAGE, message("b"), NO_MESSAGE, NO_MESSAGE));
        runUntilIdle(pipeline, LANE);
        assertThat(Journal.open(topics, pipeline, LANE).last().getPosition()).isEqualTo(6);

        send("c");
        runUntilIdle(pipeline, LANE);
        // The last message that was read is gone, which is no sign that the topic was restored.
        input.set(6, NO_MESSAGE);
        input.add(message("d").toBuilder().setTimestampMs(8).build());
        runUntilIdle(pipeline, LANE);

        assertThat(output()).containsExactly("a", "b", "c", "d");
    }

    @Test
    void aLetterWhoseOriginalIsGoneDoesNotStandForTheNextMessage() throws Exception {
        topics.messages("in", 0).addAll(List.of(NO_MESSAGE, message("another")));

        replay(forged("in", 0, 0, message("")).withoutOriginal(), NO_MESSAGE);

        assertThat(output()).isEmpty();
        assertThat(errors()).singleElement().asString().contains("no longer kept");
    }

    @Test
    void aProducerIsReplacedBeforeItsSequenceOutgrowsABatch() throws Exception {
        PipelineDefinition pipeline = InlineWorker.pipeline(1, "msg");
        send("a");
        runUntilIdle(pipeline, LANE);
        Journal journal = Journal.open(topics, pipeline, LANE);
        JournalEntry.Builder worn = journal.last().toBuilder();
        long oldId = worn.getProducersBuilder(0)
                .setNextSequence(ProducerStamp.MAX_SEQUENCE)
                .getId();
        journal.commit(worn, Map.of());
        List<Message> entries = topics.messages(Layout.journal(pipeline), LANE);
        int before = entries.size();

        journal.commit(
                journal.last().toBuilder(), Map.of(new TopicPartition("out", 0), List.of(message("b"), message("c"))));

        assertThat(entries)
                .as("one outbox and its entry, so no batch was refused")
                .hasSize(before + 2);
        assertThat(journal.last().getProducers(0).getId()).isNotEqualTo(oldId);
        assertThat(output()).containsExactly("a", "b", "c");
    }

    @Test
    void aScriptCannotRouteToDeadLettersOrToTheTopicsOfSq() throws Exception {
        send(DEAD_LETTERS, "_sq.lake.forgotten", "out");

        runUntilIdle(InlineWorker.pipeline(1, "msg.topic = msg.value; msg"), LANE);

        assertThat(output()).containsExactly("out");
        assertThat(errors()).hasSize(2).allMatch(error -> error.contains("cannot route to"));
    }

    @Test
    void aMessageThatIsTooLargeForTheHeapIsSetAside() throws Exception {
        send("a", "x".repeat(7 * MIB), "b");

        runUntilIdle(InlineWorker.pipeline(1, "msg"), LANE);

        assertThat(output()).containsExactly("a", "b");
        assertThat(errors()).singleElement().asString().contains("this worker's heap allows " + 6 * MIB);
        assertThat(topics.messages(DEAD_LETTERS, 0).getFirst().hasValue()).isFalse();
    }

    @Test
    void aLaneThatWaitsForMemorySaysSoAndGivesAllBackWhenItIsStopped() throws Exception {
        send("a");
        try (ByteBudget.Reservation _ = capacity.messages().reserve(23L * MIB);
                Workers running = Workers.unlimited()) {
            running.add(
                    stop -> new Lane(worker.resources, InlineWorker.pipeline(1, "msg"), LANE, () -> true, stop).run());
            await().atMost(Duration.ofMinutes(1))
                    .until(() -> worker.problems.toString().contains("waits for memory"));
            running.cancel();
            running.await();
            assertThat(capacity.messages().isWaitedFor()).isFalse();
            assertThat(capacity.lanes().availablePermits()).isOne();
        }

        runUntilIdle(InlineWorker.pipeline(1, "msg"), LANE);

        assertThat(output()).containsExactly("a");
        assertThat(worker.problems).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2, 4})
    void anInputThatIsRestoredToFewerMessagesIsFollowed(int newMessages) throws Exception {
        PipelineDefinition pipeline = InlineWorker.pipeline(1, "msg");
        send("kept", "lost", "lost");
        runUntilIdle(pipeline, LANE);
        topics.messages("in", 0).subList(1, 3).clear();
        assertThatThrownBy(() -> runUntilIdle(pipeline, LANE)).hasMessageContaining("has lost messages");

        List<String> expected = new ArrayList<>(List.of("kept", "lost", "lost"));
        for (int number = 0; number < newMessages; number++) {
            expected.add("new " + number);
            topics.messages("in", 0)
                    .add(message("new " + number).toBuilder().setTimestampMs(8).build());
        }
        runUntilIdle(pipeline, LANE);

        assertThat(output()).isEqualTo(expected);
    }

    /** Producers choose timestamps, and here all are the same. */
    @Test
    void aRestoreIsFollowedOnceAlthoughTheInputHasGrownBack() throws Exception {
        PipelineDefinition pipeline = InlineWorker.pipeline(1, "msg");
        send("kept", "lost");
        runUntilIdle(pipeline, LANE);
        topics.restore("in", 1);
        send("a", "b");

        runUntilIdle(pipeline, LANE);
        runUntilIdle(pipeline, LANE);

        assertThat(output()).containsExactly("kept", "lost", "a", "b");
    }

    @Test
    void aRestoreIsFollowedByALaneThatMetNoFailure() throws Exception {
        PipelineDefinition pipeline = InlineWorker.pipeline(1, "msg");
        send("kept", "lost");
        whenIdle = () -> {
            whenIdle = () -> token.cancel();
            topics.restore("in", 1);
            send("a", "b");
        };

        assertThatThrownBy(() -> runUntilIdle(pipeline, LANE)).hasMessageContaining("in has been restored");
        runUntilIdle(pipeline, LANE);

        assertThat(output()).containsExactly("kept", "lost", "a", "b");
    }

    @Test
    void aMessageWhoseScriptEndsInAnErrorIsNotRunAgain() throws Exception {
        PipelineDefinition pipeline = InlineWorker.pipeline(1, "if msg.value == \"poison\" { print(1); } msg");
        send("a", "poison", "b");
        Logger log = Logger.getLogger(TransformJob.class.getName());
        AtomicInteger runs = new AtomicInteger();
        log.setFilter(_ -> {
            runs.incrementAndGet();
            throw new InternalError("planted");
        });
        try {
            assertThatThrownBy(() -> runUntilIdle(pipeline, LANE)).isInstanceOf(PoisonGuard.Aborted.class);
            runUntilIdle(pipeline, LANE);
            runUntilIdle(pipeline.toBuilder().setReplayBefore(1).build(), Layout.FIRST_LANE);
        } finally {
            log.setFilter(null);
        }

        assertThat(output()).containsExactly("a", "b");
        assertThat(errors()).hasSize(2).allMatch(error -> error.contains("InternalError"));
        assertThat(runs).hasValue(1);
    }

    /** The worker has 8 MiB for loaded scripts, and each call keeps 2 more. */
    @Test
    void aScriptThatKeepsMoreAfterEachCallIsLoadedAgain() throws Exception {
        PipelineDefinition.Builder pipeline = InlineWorker.pipeline(1, "").toBuilder();
        pipeline.getTransformBuilder().setScript("""
                let kept = [];
                const KEEP = |text| { kept.push(text); kept.len() };
                fn transform(msg) { let text = ""; text.pad(1000000, '€'); #{value: global::KEEP.call(text)} }""");
        send(Collections.nCopies(12, "").toArray(String[]::new));

        runUntilIdle(pipeline.build(), LANE);

        assertThat(output()).hasSize(12).allMatch(kept -> Integer.parseInt(kept) <= 5);
    }

    @Test
    void aJournalFromALaterVersionIsReported() throws Exception {
        runUntilIdle(InlineWorker.pipeline(2, "msg"), LANE);
        try (Workers running = Workers.unlimited()) {
            running.add(
                    stop -> new Lane(worker.resources, InlineWorker.pipeline(1, "msg"), LANE, () -> true, stop).run());
            await().atMost(Duration.ofMinutes(1))
                    .until(() -> worker.problems.toString().contains("written by version 2"));
        }
    }
}
