package dev.sq.internal.lake.upkeep;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.lake.Faults;
import dev.sq.internal.lake.TestLake;
import dev.sq.internal.lake.catalog.Envelope;
import dev.sq.internal.lake.ingest.Landing;
import dev.sq.internal.lake.ingest.TopicIngest;
import dev.sq.internal.lake.table.Arrival;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Workers;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.InstantSource;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.LongStream;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.expressions.Expressions;
import org.apache.parquet.hadoop.ParquetFileReader;
import org.apache.parquet.hadoop.metadata.BlockMetaData;
import org.apache.parquet.io.LocalInputFile;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The faults that other table sinks have shipped, with each step placed by hand. */
class CommitFaultsTest {
    private static final String SCHEMA = "using M = import \"sq.metadata.capnp\"; struct Event { name @0 :Text; }";
    private static final String EVENT = "{\"event\":\"e\",\"content\":{\"name\":\"someone\"}}";

    private final TestLake cluster = new TestLake();
    private final Lake lake = cluster.open();

    @BeforeEach
    void registerAndCreateTheTopic() {
        cluster.register("e", SCHEMA);
        cluster.topics.create("events", 1);
    }

    private Sweep sweepOf(Lake worker) {
        return new Sweep(worker, cluster.registry, Duration.ZERO, InstantSource.system());
    }

    private static Transaction withRow(Lake worker, long offset) {
        Transaction transaction = worker.begin();
        new Landing(transaction).land(new Arrival("events", 0, offset, 0, EVENT.getBytes(UTF_8), null), 0);
        return transaction;
    }

    private void commitRow(long offset) {
        try (Transaction transaction = withRow(lake, offset)) {
            transaction.commit();
        }
    }

    private List<Object> offsets() {
        return cluster.column("e", "_offset");
    }

    private long dataFiles() {
        return cluster.store.keys(".parquet").size();
    }

    private TopicIngest ingest(Faults faults) {
        return cluster.ingest(faults, cluster.open(faults), Duration.ofMillis(10));
    }

    /** Its transactions stop when they have written their files, to let something else happen. */
    private Lake interruptedBy(Faults.Effect other) {
        AtomicBoolean hasHappened = new AtomicBoolean();
        return cluster.open((call, key, effect) -> {
            effect.run();
            if (call == Faults.Call.PUT && key.endsWith(".metadata.json") && !hasHappened.getAndSet(true)) {
                other.run();
            }
        });
    }

    @Test
    void aSinkThatRestartsAtAnyStepOfACommitWritesEachRowOnce() throws Exception {
        // A commit writes a data file, a manifest, a list of manifests and the metadata.
        for (int step = 0; step < 4; step++) {
            cluster.publish(EVENT);
            AtomicInteger stepsLeft = new AtomicInteger(step);
            CancellationToken died = new CancellationToken();
            ingest(Faults.before(Faults.Call.PUT, _ -> {
                        if (stepsLeft.getAndDecrement() <= 0) {
                            died.cancel();
                            throw new IOException("killed");
                        }
                    }))
                    .run(died);
            assertThat(offsets()).hasSize(step);
            cluster.ingestAll();
        }
        sweepOf(lake).purge();

        assertThat(offsets()).containsExactly(0L, 1L, 2L, 3L);
        assertThat(dataFiles()).isEqualTo(4);
    }

    @Test
    void workersThatAllBelieveAPartitionIsTheirsWriteEachRowOnce() throws Exception {
        try (Workers rivals = Workers.unlimited()) {
            for (int rival = 0; rival < 3; rival++) {
                rivals.add(ingest(Faults.NONE)::run);
            }
            for (int count = 1; count <= 10; count++) {
                cluster.publish(EVENT);
                cluster.awaitCaughtUp();
            }
        }

        assertThat(offsets()).isEqualTo(LongStream.range(0, 10).boxed().toList());
    }

    @Test
    void aCommitThatIsLateForTheSweepCannotBringBackWhatWasDeleted() {
        commitRow(0);
        try (Transaction late = withRow(interruptedBy(sweepOf(lake)::purge), 1)) {
            assertThatThrownBy(late::commit).isInstanceOf(Transaction.Outdated.class);
        }

        assertThat(offsets()).containsExactly(0L);
        assertThat(dataFiles()).isEqualTo(1);
    }

    @Test
    void aCommitThatSucceedsAfterItsFilesWereTakenForOrphansKeepsThem() throws IOException {
        Sweep sweep = sweepOf(lake);
        try (Transaction slow = withRow(interruptedBy(sweep::pass), 0)) {
            slow.commit();
        }
        sweep.pass();

        assertThat(offsets()).containsExactly(0L);
    }

    @Test
    void rowsWrittenBeforeANewMaskAreNeitherCommittedNorLeft() {
        try (Transaction outdated = withRow(lake, 0)) {
            cluster.register("e", SCHEMA.replace(":Text", ":Text $M.tokenize"));
            assertThatThrownBy(outdated::commit).isInstanceOf(Transaction.Outdated.class);
        }

        assertThat(dataFiles()).isZero();
    }

    @Test
    void twoLeadersThatCompactTheSameFilesMakeNoDuplicates() {
        commitRow(0);
        commitRow(1);
        View former = cluster.open().view();

        assertThat(new Compaction().step(lake.view(), "e")).isEqualTo(2);
        assertThatThrownBy(() -> new Compaction().step(former, "e")).isInstanceOf(Transaction.Outdated.class);
        assertThat(offsets()).containsExactly(0L, 1L);
    }

    @Test
    void theSweepDeletesNothingWhileMetadataCannotBeRead() {
        commitRow(0);
        cluster.store.overwrite(
                cluster.store.keys(lake.view().stored("e").getMetadata()).getFirst(), "damaged".getBytes(UTF_8));

        assertThatThrownBy(sweepOf(cluster.open())::purge).isInstanceOf(RuntimeException.class);
        assertThat(dataFiles()).isEqualTo(1);
    }

    @Test
    void largeFilesAreMergedWithTheirRowGroupsAsTheyAre(@TempDir Path folder) throws IOException {
        Random random = new Random(1);
        byte[] noise = new byte[100_000];
        for (int file = 0; file < 3; file++) {
            try (Transaction transaction = lake.begin()) {
                Landing landing = new Landing(transaction);
                for (int row = 0; row < 30; row++) {
                    random.nextBytes(noise);
                    String event = EVENT.replace("someone", HexFormat.of().formatHex(noise));
                    landing.land(new Arrival("events", 0, file * 30L + row, 0, event.getBytes(UTF_8), null), 0);
                }
                transaction.commit();
            }
        }

        assertThat(new Compaction().step(lake.view(), "e")).isEqualTo(3);

        assertThat(offsets())
                .containsExactlyInAnyOrderElementsOf(
                        LongStream.range(0, 90).boxed().toList());
        DataFile merged = lake.view().files("e").getFirst();
        assertThat(merged.recordCount()).isEqualTo(90);
        assertThat(lake.view().files("e", Expressions.greaterThan(Envelope.PUBLISHED.column(), 1L)))
                .as("the bounds of the time let a query pass the file by")
                .isEmpty();
        Path path = Files.write(
                folder.resolve("merged"), cluster.store.objects().get(lake.io().keyOf(merged.location())));
        assertThat(path).hasSize(merged.fileSizeInBytes());
        try (ParquetFileReader reader = ParquetFileReader.open(new LocalInputFile(path))) {
            assertThat(reader.getRowGroups()).map(BlockMetaData::getRowCount).containsExactly(30L, 30L, 30L);
        }
    }
}
