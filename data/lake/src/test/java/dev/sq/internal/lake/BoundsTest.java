package dev.sq.internal.lake;

import static dev.sq.internal.lake.Events.PLAIN;
import static dev.sq.internal.lake.Events.envelope;
import static dev.sq.internal.lake.Events.onDay;
import static dev.sq.internal.lake.Events.plain;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.lake.Faults.Call;
import dev.sq.internal.lake.ingest.TopicIngest;
import dev.sq.internal.lake.table.LakeMemory;
import dev.sq.workers.CancellationToken;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;

/** What one commit, one event and all topics together may take. */
class BoundsTest {
    /** The lake's part of a heap of 256 MiB. */
    private static final LakeMemory SMALL = new LakeMemory(64L << 20);

    private static final LakeMemory LARGE = new LakeMemory(1L << 30);

    /** It has room for the statistics of about twenty files. */
    private static final LakeMemory TINY = new LakeMemory(1_500_000);

    private static final int DAYS = 45;

    @AutoClose
    private final TestLake lake = new TestLake();

    private List<Integer> filesOfEachCommit() {
        return lake.open().view().metadata("e").orElseThrow().snapshots().stream()
                .map(snapshot -> Integer.parseInt(snapshot.summary().get("added-data-files")))
                .toList();
    }

    private void publishOneEachDay() {
        IntStream.range(0, DAYS).forEach(day -> lake.publish(onDay("e", "day-" + day, day)));
    }

    private void assertEachDayOnceInBoundedCommits() {
        assertThat(lake.column("e", "name")).hasSize(DAYS).doesNotHaveDuplicates();
        assertThat(filesOfEachCommit()).hasSizeGreaterThan(1).allMatch(files -> files <= 20);
    }

    @Test
    void eventsOfManyDaysLandInSeveralCommits() throws InterruptedException {
        lake.memory = TINY;
        lake.register("e", PLAIN);
        publishOneEachDay();

        try (TopicIngest ingest = lake.ingest(Faults.NONE, lake.open(), Duration.ofMillis(200))) {
            while (!lake.isCaughtUp()) {
                ingest.step(Duration.ZERO, new CancellationToken());
            }
        }

        assertEachDayOnceInBoundedCommits();
    }

    @Test
    void soDoesABackfillOfOneFile() throws InterruptedException {
        publishOneEachDay();
        lake.publish(envelope("e", "2026-03-01T00:00:00Z", "{'name':1}"));
        lake.ingestAll();
        lake.memory = TINY;
        lake.upkeepInterval = Duration.ofHours(1);
        lake.register("e", PLAIN);

        assertThat(lake.done(lake.start().admin().backfill("")))
                .containsEntry("moved", (long) DAYS)
                .containsEntry("failing", 1L);

        assertEachDayOnceInBoundedCommits();
    }

    @Test
    void aMessageThatTheHeapCannotHoldWaitsInItsTopicForALargerOne() throws InterruptedException {
        lake.memory = SMALL;
        lake.register("e", PLAIN);
        String large = "x".repeat(4 << 20);
        lake.publish(plain("e", "before"), plain("e", large), plain("e", "after"));

        lake.ingestAll();

        assertThat(lake.column("e", "name")).containsExactlyInAnyOrder("before", "after");
        assertThat(lake.column("_errors", "_offset")).containsExactly(1L);
        assertThat(lake.column("_errors", "reason").toString()).contains("the lake's memory holds one of 3670016");
        assertThat(lake.done(lake.start().admin().backfill("")))
                .containsEntry("moved", 0L)
                .containsEntry("failing", 1L);

        lake.close();
        lake.memory = LARGE;

        assertThat(lake.done(lake.start().admin().backfill(""))).containsEntry("moved", 1L);
        assertThat(lake.column("e", "name"))
                .map(name -> name.toString().length())
                .containsExactlyInAnyOrder(6, large.length(), 5);
        assertThat(lake.column("_errors", "_offset")).isEmpty();
    }

    @Test
    void eventsOfOneMebibyteThatExpandAreFailedEvents() throws InterruptedException {
        lake.memory = SMALL;
        String list =
                "{'type':'object','properties':{'a':{'type':'array',#'items':{'type':'integer'}}}}".replace('\'', '"');
        lake.register("numbers", list.replace("#", ""));
        lake.register("tokens", list.replace("#", "\"x-pii\":\"tokenize\","));
        lake.register("packed", "syntax = 'proto3'; message Event { repeated int32 a = 1; }");
        lake.register("zeros", "struct Event { a @0 :Data; }");
        lake.publishBare("numbers", ("{\"a\":[" + "1,".repeat(500_000) + "1]}").getBytes(UTF_8));
        lake.publishBare(
                "tokens", ("{\"a\":" + IntStream.range(0, 100_000).boxed().toList() + "}").getBytes(UTF_8));
        // Field 1 with a length of 2^20, in which each byte is a number.
        lake.publishBare(
                "packed", ByteBuffer.allocate(4 + (1 << 20)).putInt(0x0A808040).array());
        // In Cap'n Proto's packing, each pair of bytes stands for 24 zeros.
        lake.publishBare("zeros", "\0\2".repeat(500_000).getBytes(UTF_8));
        lake.publishBare("numbers", ("{\"b\":" + "[".repeat(1_000_000)).getBytes(UTF_8));
        lake.publishBare("numbers", "{\"a\":[1]}".getBytes(UTF_8));

        lake.ingestAll();

        assertThat(lake.column("numbers", "_offset")).containsExactly(5L);
        assertThat(lake.column("_errors", "reason"))
                .map(Object::toString)
                .satisfiesExactly(
                        reason -> assertThat(reason).contains("more values than the lake's memory holds"),
                        reason -> assertThat(reason).contains("more masked values than the lake's memory holds"),
                        reason -> assertThat(reason).contains("more values than the lake's memory holds"),
                        reason -> assertThat(reason).contains("more values than the lake's memory holds"),
                        reason -> assertThat(reason).contains("nests more than 64 deep"));
        assertThat(lake.store.keys("/_tokens/")).isEmpty();
    }

    @Test
    void topicsTakeTurnsWithMemoryThatHoldsOneTransaction() {
        lake.memory = SMALL;
        lake.upkeepInterval = Duration.ofHours(1);
        lake.register("e", PLAIN);
        for (int topic = 0; topic < 8; topic++) {
            String name = "topic-" + topic;
            lake.declare(declared -> declared.addTopics(name));
            lake.publishTo(name, 0, plain("e", name));
        }
        Set<Thread> writing = ConcurrentHashMap.newKeySet();
        AtomicInteger most = new AtomicInteger();

        lake.start((call, key, effect) -> {
            if (call == Call.PUT
                    && key.endsWith(".parquet")
                    && Thread.currentThread().getName().endsWith("ingest")) {
                writing.add(Thread.currentThread());
                most.accumulateAndGet(writing.size(), Math::max);
            } else if (call == Call.SET || call == Call.DELETE) {
                // A transaction that the first sweep has fenced ends by deleting its file.
                writing.remove(Thread.currentThread());
            }
            effect.run();
        });
        lake.awaitCaughtUp();

        assertThat(most).hasValue(1);
        assertThat(lake.topics.mostOpenFeeds())
                .as("the one whose turn it is, and one between turns")
                .isLessThanOrEqualTo(2);
        assertThat(lake.column("e", "name")).hasSize(8).doesNotHaveDuplicates();
    }

    @Test
    void aMessageWhoseCommitEndsInAnErrorIsSetAsideAndItsNeighboursLand() {
        lake.register("e", PLAIN);
        lake.register("poison", PLAIN);
        lake.publish(plain("e", "before"), plain("poison", "p"), plain("e", "after"));

        lake.start(Faults.before(Call.PUT, key -> {
            if (key.contains("/poison/data/")) {
                throw new StackOverflowError();
            }
        }));
        lake.awaitCaughtUp();

        assertThat(lake.column("e", "name")).containsExactlyInAnyOrder("before", "after");
        assertThat(lake.column("_errors", "_offset")).containsExactly(1L);
        assertThat(lake.column("_errors", "reason").toString()).contains("StackOverflowError");
    }
}
