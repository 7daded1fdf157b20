package dev.sq.internal.lake.upkeep;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.sq.client.Credentials;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.internal.app.settings.ServeSettings;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.Envelope;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.ingest.Landing;
import dev.sq.internal.lake.ingest.Progress;
import dev.sq.internal.lake.ingest.TopicIngest;
import dev.sq.internal.lake.store.Site;
import dev.sq.internal.lake.store.Store;
import dev.sq.internal.lake.table.Arrival;
import dev.sq.internal.lake.table.EventTable;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.LakeOpener;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.schema.Language;
import dev.sq.internal.schema.Schema;
import dev.sq.internal.schema.SchemaSource;
import dev.sq.testkit.EmbeddedSq;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Workers;
import java.io.IOException;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Proxy;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.expressions.Expressions;
import org.apache.parquet.hadoop.ParquetFileReader;
import org.apache.parquet.hadoop.metadata.BlockMetaData;
import org.apache.parquet.io.LocalInputFile;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

/** The faults that other table sinks have shipped, with each step placed by hand. */
class CommitFaultsTest {
    private static final String SCHEMA = "using M = import \"sq.metadata.capnp\"; struct Event { name @0 :Text; }";
    private static final String EVENT = "{\"event\":\"e\",\"content\":{\"name\":\"someone\"}}";

    @RegisterExtension
    final EmbeddedSq node = new EmbeddedSq().with("SQ_ROLES", "broker");

    @TempDir
    Path folder;

    private Cluster cluster;
    private Lake lake;
    private TopicIngest.Share share;

    @BeforeEach
    void open() {
        cluster = Cluster.connect(node.address(), Credentials.none(), Duration.ofSeconds(10), Duration.ofSeconds(30));
        lake = open(() -> null);
        register(SCHEMA);
        share = new TopicIngest.Share(
                "events", cluster.admin().createTopic("events", 1).getId(), List.of(0));
    }

    @AfterEach
    void close() {
        cluster.close();
    }

    /** As another worker would, which calls {@code beforeWriting} for each new file. */
    private Lake open(Callable<?> beforeWriting) {
        Site real = ServeSettings.from(Map.of("SQ_LAKE_STORE", "file://" + folder))
                .lake(Map.of())
                .site();
        Store.Opener opener = (url, create) -> {
            Store store = real.opener().open(url, create);
            return (Store) Proxy.newProxyInstance(
                    getClass().getClassLoader(), new Class<?>[] {Store.class}, (_, method, arguments) -> {
                        if (method.getName().equals("create")) {
                            beforeWriting.call();
                        }
                        try {
                            return method.invoke(store, arguments);
                        } catch (InvocationTargetException failed) {
                            throw failed.getCause();
                        }
                    });
        };
        Site site = new Site(real.storeUrl(), true, opener, Optional.empty());
        return new LakeOpener(cluster, new Catalog(cluster.registry()), site, true)
                .view()
                .lake();
    }

    private void register(String text) {
        lake.schemas().register("e", Schema.parse("e.capnp", new SchemaSource(Language.CAPNP, text, "")));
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

    private List<Long> offsets() {
        View view = lake.view();
        EventTable table = view.eventTable("e").orElseThrow();
        List<Long> offsets = new ArrayList<>();
        view.anyRow(
                table.definition(),
                row -> !offsets.add(row.get(table.shape().positionOf(Envelope.OFFSET), Long.class)));
        return offsets;
    }

    private long dataFiles() throws IOException {
        try (Stream<Path> files = Files.walk(folder)) {
            return files.filter(file -> file.toString().contains(".parquet")).count();
        }
    }

    private TopicIngest ingest(Lake worker) {
        return new TopicIngest(
                cluster, worker, new Problems(worker.catalog()), share, Duration.ofMillis(10), new Semaphore(1));
    }

    private void awaitRead(long count) {
        await().atMost(Duration.ofMinutes(1))
                .until(() -> Progress.offsetOf(lake.catalog().read(), share.topicId(), 0) == count);
    }

    @Test
    void aSinkThatRestartsAtAnyStepOfACommitWritesEachRowOnce() throws Exception {
        try (Producer producer = Producer.connect(node.address())) {
            // A commit writes a data file, a manifest, a list of manifests and the metadata.
            for (int step = 0; step < 4; step++) {
                producer.send(ProducerMessage.of("events", EVENT));
                AtomicInteger stepsLeft = new AtomicInteger(step);
                CancellationToken died = new CancellationToken();
                ingest(open(() -> {
                            if (stepsLeft.getAndDecrement() <= 0) {
                                died.cancel();
                                throw new IOException("killed");
                            }
                            return null;
                        }))
                        .run(died);
                assertThat(offsets()).hasSize(step);

                try (Workers restarted = Workers.unlimited()) {
                    restarted.add(ingest(lake)::run);
                    awaitRead(step + 1);
                }
            }
        }
        new Sweep(lake).deleteUnusedNow();

        assertThat(offsets()).containsExactly(0L, 1L, 2L, 3L);
        assertThat(dataFiles()).isEqualTo(4);
    }

    @Test
    void workersThatAllBelieveAPartitionIsTheirsWriteEachRowOnce() throws Exception {
        try (Workers rivals = Workers.unlimited();
                Producer producer = Producer.connect(node.address())) {
            for (int rival = 0; rival < 3; rival++) {
                rivals.add(ingest(open(() -> null))::run);
            }
            for (int count = 1; count <= 10; count++) {
                producer.send(ProducerMessage.of("events", EVENT));
                awaitRead(count);
            }
        }

        assertThat(offsets()).isEqualTo(LongStream.range(0, 10).boxed().toList());
    }

    @Test
    void aCommitThatIsLateForTheSweepCannotBringBackWhatWasDeleted() throws IOException {
        commitRow(0);
        try (Transaction late = withRow(open(() -> null), 1)) {
            assertThatThrownBy(() -> late.commit(_ -> new Sweep(lake).deleteUnusedNow()))
                    .isInstanceOf(Transaction.Outdated.class);
        }

        assertThat(offsets()).containsExactly(0L);
        assertThat(dataFiles()).isEqualTo(1);
    }

    @Test
    void aCommitThatSucceedsAfterItsFilesWereTakenForOrphansKeepsThem() {
        Sweep sweep = new Sweep(lake);
        try (Transaction slow = withRow(open(() -> null), 0)) {
            slow.commit(_ -> sweep.deleteUnusedSinceLastTime());
        }
        sweep.deleteUnusedSinceLastTime();

        assertThat(offsets()).containsExactly(0L);
    }

    @Test
    void rowsWrittenBeforeANewMaskAreNeitherCommittedNorLeft() throws IOException {
        try (Transaction outdated = withRow(lake, 0)) {
            register(SCHEMA.replace(":Text", ":Text $M.tokenize"));
            assertThatThrownBy(outdated::commit).isInstanceOf(Transaction.Outdated.class);
        }

        assertThat(dataFiles()).isZero();
    }

    @Test
    void twoLeadersThatCompactTheSameFilesMakeNoDuplicates() {
        commitRow(0);
        commitRow(1);
        View former = open(() -> null).view();

        assertThat(Compaction.step(lake.view(), "e")).isEqualTo(2);
        assertThatThrownBy(() -> Compaction.step(former, "e")).isInstanceOf(Transaction.Outdated.class);
        assertThat(offsets()).containsExactly(0L, 1L);
    }

    @Test
    void theSweepDeletesNothingWhileMetadataCannotBeRead() throws IOException {
        commitRow(0);
        Files.writeString(
                folder.resolve(lake.id() + "/tables/e/metadata/"
                        + lake.view().stored("e").getMetadata()),
                "damaged");

        assertThatThrownBy(new Sweep(open(() -> null))::deleteUnusedNow).isInstanceOf(RuntimeException.class);
        assertThat(dataFiles()).isEqualTo(1);
    }

    @Test
    void largeFilesAreMergedWithTheirRowGroupsAsTheyAre() throws IOException {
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

        assertThat(Compaction.step(lake.view(), "e")).isEqualTo(3);

        assertThat(offsets())
                .containsExactlyInAnyOrderElementsOf(
                        LongStream.range(0, 90).boxed().toList());
        DataFile merged = lake.view().files("e").getFirst();
        assertThat(merged.recordCount()).isEqualTo(90);
        assertThat(lake.view().files("e", Expressions.greaterThan(Envelope.PUBLISHED.column(), 1L)))
                .as("the bounds of the time let a query pass the file by")
                .isEmpty();
        Path path = Path.of(merged.location().substring("file://".length()));
        assertThat(path).hasSize(merged.fileSizeInBytes());
        try (ParquetFileReader reader = ParquetFileReader.open(new LocalInputFile(path))) {
            assertThat(reader.getRowGroups()).map(BlockMetaData::getRowCount).containsExactly(30L, 30L, 30L);
        }
    }
}
