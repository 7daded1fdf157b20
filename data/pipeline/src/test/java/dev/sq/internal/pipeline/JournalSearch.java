package dev.sq.internal.pipeline;

import static dev.sq.internal.pipeline.InlineWorker.DEAD_LETTERS;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUTCOME_UNKNOWN;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.sq.client.SqException;
import dev.sq.client.SqFailures;
import dev.sq.internal.client.HeapShares;
import dev.sq.internal.pipeline.proto.JournalEntry;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.workers.CancellationToken;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import java.util.Random;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * One seeded history of a transform under faults, with the real lanes on one thread.
 *
 * <p>Before any call of a worker to the cluster, that worker may crash, lose its lease, or stand still while others run,
 * input comes, the script changes or a replay is asked for. A write may be lost, lose its answer, be sent twice, or arrive
 * long after its sender has given up. In the end the faults stop, and the topics are checked from outside.
 */
final class JournalSearch extends MemoryTopics {
    private static final int PARTITIONS = 2;
    /** So small that an outbox takes several pieces. */
    private static final int MAX_MESSAGE_BYTES = 300;

    private static final int ROUNDS = 25;
    private static final int MAX_WORKERS_AT_ONCE = 3;

    /** Each version fails on other inputs and routes otherwise, so an input that two versions had each begun would show. */
    private static String script(boolean mayThrow, long version) {
        return """
            let n = parse_int(msg.value.sub_string(0, 4));
            if %1$b && (n + %2$d) %% 5 == 0 { throw "no"; }
            let made = `${msg.partition} ${msg.offset} %2$d`;
            [#{value: made}, #{value: made, topic: if (n + %2$d).is_odd { "left" } else { "right" }}]""".formatted(mayThrow, version);
    }

    /** Ends a worker at once. Nothing in a lane catches it. */
    private static final class Crash extends RuntimeException {
        Crash() {
            super(null, null, false, false);
        }
    }

    private final Random random;
    private final UnaryOperator<PublishRequest> plantedBug;
    private final Capacity capacity = Capacity.of(new HeapShares(1L << 30, 1));
    private final InlineWorker worker = new InlineWorker(this, capacity);
    private final List<PipelineDefinition> versions = new ArrayList<>();
    private final List<PublishRequest> delayed = new ArrayList<>();
    private final Deque<CancellationToken> running = new ArrayDeque<>();
    private final int faultsInThousand;
    private boolean hasFaults = true;
    private int sent;
    private int idleWaits;

    /** @param plantedBug changes each write of a worker, or gives null to drop it unnoticed */
    JournalSearch(long seed, UnaryOperator<PublishRequest> plantedBug) {
        super(MAX_MESSAGE_BYTES);
        this.random = new Random(seed * 0x9E3779B97F4A7C15L);
        this.plantedBug = plantedBug;
        faultsInThousand = 10 + random.nextInt(50);
        InlineWorker.createTopics(this, PARTITIONS);
        create("left", 1);
        create("right", 1);
        changeScript(true);
    }

    void run() {
        for (int round = 0; round < ROUNDS; round++) {
            act();
        }
        hasFaults = false;
        changeScript(false);
        for (int lane = 1; lane <= PARTITIONS; lane++) {
            runWorker(versions.getLast(), lane);
        }
        // A replay that was cut short may still have dead letters to deliver.
        for (int pass = 0; pass < 2; pass++) {
            askForReplay();
            runWorker(versions.getLast(), Layout.FIRST_LANE);
        }
        while (!delayed.isEmpty()) {
            deliverDelayed();
        }
        check();
    }

    private void act() {
        switch (random.nextInt(12)) {
            case 0, 1, 2 -> IntStream.range(0, 1 + random.nextInt(12)).forEach(_ -> sendInput());
            case 3 -> changeScript(true);
            case 4 -> askForReplay();
            case 5 -> deliverDelayed();
            default -> {
                // A worker may not have heard of the latest change yet.
                int stale = random.nextInt(4) == 0 ? 1 : 0;
                if (running.size() < MAX_WORKERS_AT_ONCE) {
                    runWorker(versions.get(Math.max(0, versions.size() - 1 - stale)), random.nextInt(PARTITIONS + 1));
                }
            }
        }
    }

    /** Some are too large to be repeated in a dead letter. */
    private void sendInput() {
        String value = "%04d".formatted(sent++) + " ".repeat(random.nextInt(4) == 0 ? MAX_MESSAGE_BYTES - 4 : 0);
        messages("in", random.nextInt(PARTITIONS))
                .add(Message.newBuilder()
                        .setValue(ByteString.copyFromUtf8(value))
                        .setTimestampMs(sent)
                        .build());
    }

    private void changeScript(boolean mayThrow) {
        long version = versions.isEmpty() ? 1 : versions.getLast().getVersion() + 1;
        versions.add(InlineWorker.pipeline(version, script(mayThrow, version)).toBuilder()
                .setReplayBefore(versions.isEmpty() ? 0 : versions.getLast().getReplayBefore())
                .build());
    }

    private void askForReplay() {
        versions.add(versions.getLast().toBuilder()
                .setReplayBefore(messages(DEAD_LETTERS, 0).size())
                .build());
    }

    private void runWorker(PipelineDefinition pipeline, int number) {
        CancellationToken token = new CancellationToken();
        Lane lane = new Lane(worker.resources, pipeline, number, () -> true, token);
        running.push(token);
        try {
            lane.runOnce(lane.newJob());
        } catch (Crash | SqException | Journal.Overtaken failure) {
            assertThat(hasFaults).as("a lane failed with no fault: " + failure).isTrue();
        } catch (Exception unexpected) {
            throw new AssertionError(unexpected);
        } finally {
            running.pop();
        }
    }

    private void deliverDelayed() {
        try {
            if (!delayed.isEmpty()) {
                write(delayed.remove(random.nextInt(delayed.size())));
            }
        } catch (SqException refused) {
            // Its sender is gone.
        }
    }

    private boolean fault() {
        return hasFaults && random.nextInt(1000) < faultsInThousand;
    }

    @Override
    void beforeCall() {
        if (hasFaults && random.nextInt(1000) < 3 * faultsInThousand) {
            IntStream.range(0, 1 + random.nextInt(4)).forEach(_ -> act());
        }
        if (fault()) {
            switch (random.nextInt(3)) {
                case 0 -> throw new Crash();
                case 1 -> throw SqFailures.of(ERROR_REASON_UNAVAILABLE, "lost the connection");
                default -> running.element().cancel();
            }
        }
    }

    @Override
    boolean hasArrived() {
        return random.nextInt(3) > 0;
    }

    /** Every other wait ends the worker, so that some settle and go on, and some stop. */
    @Override
    void onIdle() {
        if (++idleWaits % 2 == 0) {
            running.element().cancel();
        }
    }

    @Override
    public void publish(PublishRequest intended) {
        beforeCall();
        PublishRequest request = plantedBug.apply(intended);
        if (request == null) {
            return;
        } else if (fault()) {
            delayed.add(request);
            throw SqFailures.of(ERROR_REASON_OUTCOME_UNKNOWN, "no answer yet");
        }
        write(request);
        if (fault()) {
            throw random.nextBoolean() ? new Crash() : SqFailures.of(ERROR_REASON_OUTCOME_UNKNOWN, "no answer");
        } else if (fault()) {
            beforeCall();
            write(request);
        }
    }

    @Override
    public List<Failure> publishAll(List<PublishRequest> requests) {
        List<PublishRequest> shuffled = new ArrayList<>(requests);
        Collections.shuffle(shuffled, random);
        return super.publishAll(shuffled);
    }

    private void check() {
        List<DeadLetter> letters = messages(DEAD_LETTERS, 0).stream()
                .map(each -> DeadLetter.read(each).orElseThrow())
                .toList();
        List<String> all = new ArrayList<>();
        for (int partition = 0; partition < PARTITIONS; partition++) {
            int source = partition;
            List<String> made = valuesOf("out", partition);
            all.addAll(made);
            assertThat(made.stream().map(JournalSearch::offsetOf).sorted().toList())
                    .as("each input gives its output exactly once")
                    .isEqualTo(IntStream.range(0, messages("in", partition).size())
                            .boxed()
                            .toList());
            List<Integer> failed = letters.stream()
                    .filter(letter -> letter.input().partition() == source)
                    .map(letter -> (int) letter.input().offset())
                    .toList();
            assertThat(failed.stream().distinct())
                    .as("first failures are in order")
                    .isSorted();
            for (List<String> output : List.of(made, valuesOf("left", 0), valuesOf("right", 0))) {
                List<String> firstTries = output.stream()
                        .filter(value -> value.startsWith(source + " ") && !failed.contains(offsetOf(value)))
                        .toList();
                assertThat(firstTries.stream().map(JournalSearch::offsetOf))
                        .as("output keeps its order")
                        .isSorted();
                assertThat(firstTries.stream().map(value -> Integer.valueOf(value.split(" ", -1)[2])))
                        .as("an earlier version never follows a later one")
                        .isSorted();
            }
        }
        assertThat(Stream.concat(valuesOf("left", 0).stream(), valuesOf("right", 0).stream())
                        .sorted()
                        .toList())
                .as("all the output of an input comes from one run of the script")
                .isEqualTo(all.stream().sorted().toList());
        List<JournalEntry> entries = IntStream.rangeClosed(0, PARTITIONS)
                .mapToObj(lane -> Layout.entry(messages(Layout.journal(versions.getLast()), lane)
                        .getLast()
                        .getValue()))
                .toList();
        assertThat(entries.stream().mapToLong(JournalEntry::getDeadLetters).sum())
                .as("each failure gives one dead letter")
                .isEqualTo(letters.size());
        assertThat(capacity.messages().usedBytes())
                .as("memory that was not given back")
                .isZero();
    }

    private List<String> valuesOf(String topic, int partition) {
        return messages(topic, partition).stream()
                .map(each -> each.getValue().toStringUtf8())
                .toList();
    }

    private static int offsetOf(String made) {
        return Integer.parseInt(made.split(" ", -1)[1]);
    }
}
