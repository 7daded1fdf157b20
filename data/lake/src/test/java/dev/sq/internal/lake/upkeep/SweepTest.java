package dev.sq.internal.lake.upkeep;

import static dev.sq.internal.lake.Events.PLAIN;
import static dev.sq.internal.lake.Events.plain;
import static dev.sq.internal.lake.TestLake.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.lake.Faults;
import dev.sq.internal.lake.Faults.Call;
import dev.sq.internal.lake.TestLake;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.catalog.SweepHold;
import dev.sq.internal.lake.ingest.TopicIngest;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.table.Lake;
import dev.sq.workers.CancellationToken;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiFunction;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class SweepTest {
    private static final Duration RETENTION = Duration.ofMinutes(10);

    private final TestLake cluster = new TestLake();
    private final Lake lake = cluster.open();
    private Instant now = Instant.now();
    private final Sweep sweep = new Sweep(lake, cluster.registry, RETENTION, () -> now);

    @BeforeEach
    void register() {
        cluster.register("e", PLAIN);
        cluster.registry.put(Stored.WORKERS + "by-hand", new byte[0]);
    }

    private void land(String name) throws InterruptedException {
        cluster.publish(plain("e", name));
        cluster.ingestAll();
    }

    private void passTwice() throws IOException {
        sweep.pass();
        sweep.pass();
    }

    private void addOrphan(String table) {
        cluster.store.overwrite(lake.io().tables() + table + "/data/orphan", new byte[1]);
    }

    private long currentSnapshotMillis() {
        return lake.view().metadata("e").orElseThrow().currentSnapshot().timestampMillis();
    }

    @Test
    void aCommitThatOutlastsTwoPassesLandsAtItsSecondAttempt() throws Exception {
        cluster.publish(plain("e", "slow"));
        Faults slow = (call, key, effect) -> {
            effect.run();
            if (call == Call.PUT && key.endsWith(".parquet")) {
                addOrphan("e");
                sweep.abandonUploads();
                passTwice();
            }
        };
        try (TopicIngest ingest = cluster.ingest(slow, cluster.open(slow), Duration.ZERO)) {
            ingest.step(Duration.ZERO, new CancellationToken());
            assertThat(cluster.isCaughtUp()).isFalse();
            ingest.step(Duration.ZERO, new CancellationToken());
        }

        assertThat(cluster.column("e", "name")).containsExactly("slow");
        sweep.pass();
        assertThat(cluster.store.keys("orphan")).isEmpty();
    }

    @Test
    void neitherASeriesOfHoldsNorThatOfADeadWorkerStarvesTheSweep() throws IOException {
        try (SweepHold _ = new SweepHold(cluster.catalog, "by-hand", "1")) {
            addOrphan("e");
            passTwice();
            assertThat(cluster.store.keys("orphan")).hasSize(1);
        }
        try (SweepHold _ = new SweepHold(cluster.catalog, "by-hand", "1")) {
            sweep.pass();
            assertThat(cluster.store.keys("orphan")).isEmpty();

            cluster.registry.delete(Stored.WORKERS + "by-hand");
            addOrphan("e");
            sweep.abandonUploads();
            passTwice();
            assertThat(cluster.store.keys("orphan")).isEmpty();
            assertThat(cluster.catalog.read().getSweepHoldsMap()).isEmpty();
        }
    }

    @Test
    void aSnapshotIsKeptForItsRetentionAfterItIsReplacedHoweverOldItIs() throws Exception {
        land("first");
        land("second");
        List<String> read = cluster.store.keys(".parquet");
        long made = currentSnapshotMillis();
        eventually().until(() -> System.currentTimeMillis() > made + 1);
        new Compaction().step(lake.view(), "e");

        now = Instant.ofEpochMilli(currentSnapshotMillis()).plus(RETENTION);
        passTwice();
        assertThat(cluster.store.keys(".parquet")).containsAll(read);

        now = now.plusMillis(1);
        passTwice();
        assertThat(cluster.store.keys(".parquet")).hasSize(1).doesNotContainAnyElementsOf(read);
    }

    @Test
    void soAreTheFilesOfADerivedTableThatIsGone() throws IOException {
        addOrphan("dropped");

        passTwice();
        assertThat(cluster.store.keys("orphan")).hasSize(1);

        now = now.plus(RETENTION);
        sweep.pass();
        assertThat(cluster.store.keys("orphan")).isEmpty();
    }

    @Test
    void aPurgeWaitsForNoRetentionAndNoHold() throws Exception {
        land("first");
        land("second");
        new Compaction().step(lake.view(), "e");
        addOrphan("dropped");

        try (SweepHold _ = new SweepHold(cluster.catalog, "by-hand", "1")) {
            sweep.purge();
        }

        assertThat(cluster.store.keys("/data/")).hasSize(1);
    }

    @Test
    void aListingThatFailsHalfWayDeletesNothing() throws Exception {
        land("first");
        sweep.pass();
        addOrphan("e");
        Set<String> before = cluster.store.objects().keySet();
        for (String folder : List.of("/tables/", "/catalog/")) {
            Lake halting = cluster.open((call, key, effect) -> {
                effect.run();
                if (call == Call.LIST && key.endsWith(folder)) {
                    throw new IOException("the connection was reset");
                }
            });

            assertThatThrownBy(new Sweep(halting, cluster.registry, RETENTION, () -> now)::purge)
                    .hasMessageContaining("reset");

            assertThat(cluster.store.objects().keySet()).isEqualTo(before);
        }
    }

    @Test
    void aLakeThatHasNotChangedIsNotWrittenToEvenByTheHourlyLook() throws Exception {
        land("first");
        passTwice();
        LakeState state = cluster.catalog.read();
        Set<String> objects = cluster.store.objects().keySet();

        sweep.abandonUploads();
        passTwice();

        assertThat(cluster.catalog.read()).isEqualTo(state);
        assertThat(cluster.store.objects().keySet()).isEqualTo(objects);
    }

    @Test
    void onlyAQueryThatMayChangeByItselfIsRefreshedWithoutNewRows() {
        BiFunction<String, String, Optional<?>> input = (name, select) -> {
            cluster.derive(name, select, Duration.ofSeconds(1));
            return Derivation.inputOf(
                    lake.view(),
                    cluster.catalog.read().getDeclared().getDerivedList().getLast());
        };

        assertThat(input.apply("a", "SELECT avg(age), brand, known FROM e")).isPresent();
        assertThat(input.apply("b", "SELECT * FROM e WHERE _published > NOW() - INTERVAL 1 DAY"))
                .isEmpty();
        assertThat(input.apply("c", "SELECT current_date")).isEmpty();
        assertThat(input.apply("d", "SELECT age (_published) FROM e")).isEmpty();
    }
}
