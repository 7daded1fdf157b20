package dev.sq.internal.lake;

import static dev.sq.internal.lake.Events.PLAIN;
import static dev.sq.internal.lake.Events.plain;
import static dev.sq.internal.lake.TestLake.TOPIC;
import static dev.sq.internal.lake.TestLake.eventually;
import static java.util.Objects.requireNonNull;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.lake.Faults.Call;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.serve.Freshness;
import dev.sq.internal.lake.serve.LakeStatus;
import java.io.IOException;
import java.time.Duration;
import java.time.InstantSource;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** Whatever is held up says why, holds nothing else up, and goes on when it can. */
class HeldUpJobsTest {
    @AutoClose
    private final TestLake lake = new TestLake();

    @AutoClose
    private final LoggedLines log = new LoggedLines();

    private final AtomicBoolean isBroken = new AtomicBoolean();

    @BeforeEach
    void landOneEventInEachOfTwoTables() throws InterruptedException {
        lake.register("e", PLAIN);
        lake.register("other", PLAIN);
        lake.publish(plain("e", "first-subject"), plain("other", "first-subject"));
        lake.ingestAll();
    }

    private Faults failing(Call call, String keyPart, String reason) {
        return Faults.before(call, key -> {
            if (isBroken.get() && key.contains(keyPart)) {
                throw new IOException(reason);
            }
        });
    }

    private void awaitProblem(String job, String reason) {
        eventually().untilAsserted(() -> assertThat(lake.problems().get(job)).contains(reason));
        assertThat(log.containing(job + " is held up")).anyMatch(line -> line.contains(reason));
    }

    private void awaitRecovery() {
        isBroken.set(false);
        lake.awaitCaughtUp();
        eventually().untilAsserted(() -> assertThat(lake.problems()).isEmpty());
    }

    private int heldUpJobsInMetrics() {
        return new Freshness(InstantSource.system(), true)
                .measure(lake.cluster(Faults.NONE))
                .orElseThrow()
                .heldUpJobs();
    }

    @Test
    void aRegistryThatCannotBeWritten() {
        isBroken.set(true);
        LakeSupervisor worker = lake.start(failing(Call.SET, "", "the registry is full"));
        lake.publish(plain("e", "second"));

        awaitProblem("ingest of events", "the registry is full");
        assertThat(worker.localProblemCount().orElseThrow()).isPositive();

        awaitRecovery();
        assertThat(worker.localProblemCount()).hasValue(0);
        assertThat(log.containing("ingest of events is held up")).hasSize(1);
    }

    @Test
    void aStoreThatIsDownFromTheStart() {
        isBroken.set(true);
        lake.start(failing(Call.READ, "", "the store does not answer"));
        lake.publish(plain("e", "second"));

        awaitProblem(Problems.WRITING, "the store does not answer");
        assertThat(lake.service().status().topics()).containsExactly(new LakeStatus.Topic(TOPIC, 1L, 0));

        awaitRecovery();
    }

    @Test
    void commitsThatAreFencedAgainAndAgain() {
        isBroken.set(true);
        lake.start(Faults.before(Call.PUT, key -> {
            if (isBroken.get() && key.endsWith(".parquet")) {
                lake.catalog.update(Catalog::fence);
            }
        }));
        lake.publish(plain("e", "second"), plain("other", "second"));

        awaitProblem("ingest of events", "its commits keep being refused");
        eventually().until(() -> heldUpJobsInMetrics() > 0);

        awaitRecovery();
    }

    @Test
    void filesThatCannotBeDeletedStopNoOther() {
        String folder = lake.open().io().tables() + "e/data/";
        IntStream.range(0, 30).forEach(at -> lake.store.overwrite(folder + "stuck-" + at, new byte[1]));
        lake.store.overwrite(folder + "orphan", new byte[1]);
        isBroken.set(true);
        lake.start(failing(Call.DELETE, "stuck", "access denied"));

        awaitProblem("sweep", "access denied");
        eventually()
                .until(() ->
                        heldUpJobsInMetrics() == 1 && lake.store.keys("orphan").isEmpty());

        awaitRecovery();
        assertThat(lake.store.keys("stuck")).isEmpty();
    }

    @Test
    void aDamagedTableStopsNeitherIngestNorTheSweepNorErasureOfTheOthers() {
        String metadata = lake.store
                .keys(lake.catalog.read().getTablesOrThrow("e").getMetadata())
                .getFirst();
        byte[] whole = requireNonNull(lake.store.objects().get(metadata));
        lake.store.remove(metadata);
        List<String> itsFiles = lake.store.keys("/tables/e/");
        lake.store.overwrite(lake.open().io().tables() + "other/data/orphan", new byte[1]);
        lake.start().publish(plain("e", "second"), plain("other", "second"));
        lake.awaitCaughtUp();

        awaitProblem("sweep", "cannot read the table e");
        assertThat(lake.problems()).containsKey("reading of e");
        eventually().until(() -> lake.store.keys("orphan").isEmpty());
        String request = lake.admin().forget(List.of("first-subject"));
        awaitProblem("forget " + request, "cannot read the table e");
        eventually()
                .ignoreExceptions()
                .untilAsserted(() -> assertThat(lake.column("other", "name")).containsExactly("second"));
        assertThat(lake.store.keys("/tables/e/")).isEqualTo(itsFiles);

        lake.store.overwrite(metadata, whole);

        assertThat(lake.done(request)).containsEntry("rows", 2L);
        assertThat(lake.done(lake.admin().backfill(""))).containsEntry("moved", 1L);
        awaitRecovery();
        lake.close();
        assertThat(lake.column("e", "name")).containsExactly("second");
    }

    @Test
    void aDamagedDataFileIsLeftOutOfCompaction() throws InterruptedException {
        String damaged = lake.store.keys("/e/data/").getFirst();
        lake.store.overwrite(
                damaged, new byte[requireNonNull(lake.store.objects().get(damaged)).length]);
        for (String name : List.of("second", "third")) {
            lake.publish(plain("e", name));
            lake.ingestAll();
        }

        lake.start();

        eventually()
                .untilAsserted(
                        () -> assertThat(lake.store.keys("/e/data/")).hasSize(2).contains(damaged));
        awaitProblem("compaction of e", damaged);
    }

    @Test
    void aFullDiskHoldsIngestUpButNotAnErasure() {
        lake.store.setFull(true);
        lake.start().publish(plain("e", "first-subject"), plain("e", "second"));
        awaitProblem("ingest of events", "the disk is full");

        assertThat(lake.forget("first-subject")).containsEntry("rows", 2L);
        assertThat(lake.store.keys(".parquet")).isEmpty();

        lake.store.setFull(false);
        awaitRecovery();
        assertThat(lake.column("e", "name")).containsExactly("second");
    }

    @Test
    void aJobThatEndsInAnErrorIsSetAside() throws InterruptedException {
        lake.publish(plain("e", "second"), plain("other", "second"));
        lake.ingestAll();
        AtomicInteger attempts = new AtomicInteger();

        lake.start(Faults.before(Call.PUT, key -> {
            if (key.contains("/e/data/")) {
                attempts.incrementAndGet();
                throw new StackOverflowError();
            }
        }));

        awaitProblem("compaction of e", "set aside");
        eventually().until(() -> lake.store.keys("/other/data/").size() == 1);
        assertThat(attempts).hasValue(1);
    }

    @Test
    void aPartitionWithoutALeader() {
        lake.topics.setLeaderless(true);
        lake.start();

        awaitProblem("ingest of events", "has a leader");

        lake.topics.setLeaderless(false);
        awaitRecovery();
    }

    @Test
    void anIdleLakeWithTwentyTablesLeavesItsStoreAndItsCatalogAlone() {
        for (int table = 0; table < 17; table++) {
            lake.register("idle" + table, PLAIN);
            lake.publish(plain("idle" + table, "only"));
        }
        lake.derive("total", "SELECT count(*) AS n FROM e", Duration.ofMillis(10));
        AtomicInteger looks = new AtomicInteger();
        lake.start((call, _, effect) -> {
            // Reading the registry and the topics is all that it may do.
            looks.updateAndGet(count -> call == Call.GET || call == Call.DESCRIBE ? count + 1 : 0);
            effect.run();
        });
        eventually().until(() -> lake.service().tables().contains("total"));
        lake.awaitCaughtUp();
        looks.set(0);

        // That is about ten passes of upkeep.
        eventually().until(() -> looks.get() > 100);

        lake.publish(plain("e", "second"));
        eventually()
                .ignoreExceptions()
                .untilAsserted(() -> assertThat(lake.column("total", "n")).containsExactly(2L));
    }
}
