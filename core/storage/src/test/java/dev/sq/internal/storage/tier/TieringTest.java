package dev.sq.internal.storage.tier;

import static dev.sq.internal.storage.TestLog.messages;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.github.luben.zstd.ZstdInputStream;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Stalls;
import dev.sq.internal.io.sim.SimBucket;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.TestLog;
import dev.sq.internal.storage.TestMessage;
import dev.sq.internal.storage.log.FreeSpace;
import dev.sq.internal.storage.log.ReadRange;
import dev.sq.internal.storage.log.Retention;
import dev.sq.internal.storage.segment.Checkpoint;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.Segment;
import java.io.ByteArrayInputStream;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.Supplier;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class TieringTest {
    private static final String FIRST = "cluster/orders/3/0-99.sqseg";
    private static final TopicLabel TOPIC = new TopicLabel(5, 4, 3, Retention.FOREVER, SegmentFormat.V1);
    private static final Path CACHE = Path.of("/data/@cache");

    private TestLog test;
    private SimBucket store;
    private Stalls stalls;
    private Bucket bucket;
    private TieredLog tiers;
    private TopicLabel topic = TOPIC;
    private Set<Long> deletedIds = Set.of();
    private long commitOffset = Long.MAX_VALUE;
    private Supplier<Archiver.Duty> duty =
            () -> new Archiver.Duty.Lead(commitOffset, test.log.view().startOffset(), true);

    @BeforeEach
    void open() throws Exception {
        test = TestLog.withSegmentsOf(1 << 30);
        store = new SimBucket(test.world);
        stalls = new Stalls(test.world);
    }

    private void startTiering(Duration localRetention, long cacheBytes) {
        bucket = new Bucket(
                test.io,
                new TierSettings(store.from(test.machine), localRetention, cacheBytes),
                "cluster",
                CACHE,
                new FreeSpace(test.io, CACHE, OptionalLong.empty()),
                stalls);
        tiers = new TieredLog(test.log, topic.id(), Optional.of(bucket));
        Archiver archiver = new Archiver(test.io, bucket, test.log, () -> topic, () -> deletedIds, duty);
        test.io.loop().every(Duration.ofSeconds(1), archiver::maintain);
    }

    private void closeSegmentOf(int messages) throws Exception {
        test.appendBatch(messages);
        test.world.await(test.log.rotate());
    }

    private void pass(int seconds) {
        test.world.advance(Duration.ofSeconds(seconds));
    }

    private void shipAndTrim(int segments, int messagesEach) throws Exception {
        for (int i = 0; i < segments; i++) {
            closeSegmentOf(messagesEach);
        }
        startTiering(Duration.ZERO, 1 << 20);
        pass(3);
        assertThat(test.segments()).containsExactly((long) segments * messagesEach);
    }

    @Test
    void aClosedSegmentShipsUnderItsKeyAndZstdGivesItBack() throws Exception {
        startTiering(Duration.ofHours(1), 0);
        closeSegmentOf(100);
        test.append(5);

        pass(2);

        assertThat(store.objects().keySet()).containsExactly(FIRST);
        ByteBuffer segment = test.bytesOf(test.folder.segment(0));
        assertThat(store.objects().get(FIRST).length).isLessThan(segment.limit() / 2);
        try (InputStream plain =
                new ZstdInputStream(new ByteArrayInputStream(store.objects().get(FIRST)))) {
            assertThat(ByteBuffer.wrap(plain.readAllBytes())).isEqualTo(segment);
        }
        test.restart(Crash.POWER_LOSS);
        assertThat(test.log.view().shippedEndOffset()).isEqualTo(100);
    }

    @Test
    void onlyCommittedRecordsShip() throws Exception {
        commitOffset = 199;
        startTiering(Duration.ZERO, 0);
        closeSegmentOf(100);
        closeSegmentOf(100);

        pass(5);

        assertThat(store.objects().keySet()).containsExactly(FIRST);
        assertThat(test.segments()).containsExactly(100L, 200L);
    }

    @Test
    void aSegmentThatCannotBeShippedStaysAndIsTriedAgain() throws Exception {
        store.setDown(true);
        startTiering(Duration.ZERO, 0);
        closeSegmentOf(100);
        pass(60);
        test.world.await(test.log.trimBefore(100));
        assertThat(test.segments()).containsExactly(0L, 100L);
        assertThat(stalls.of("orders", 3)).singleElement().satisfies(stall -> {
            assertThat(stall.job().kind()).isEqualTo("ship");
            assertThat(stall.reason()).isEqualTo("the object store is down");
            assertThat(stall.stalledMillis()).isGreaterThan(50_000);
        });

        store.setDown(false);
        store.loseReplies(0.2);
        pass(300);

        assertThat(test.segments()).containsExactly(100L);
        store.loseReplies(0);
        pass(60);
        assertThat(stalls.all()).isEmpty();
    }

    @Test
    void aTrimAndASweepThatKeepFailingAreStallsUntilTheySucceed() throws Exception {
        startTiering(Duration.ofSeconds(30), 0);
        closeSegmentOf(100);
        closeSegmentOf(100);
        pass(5);

        store.setDown(true);
        test.world.await(test.log.deleteBefore(100));
        pass(60);
        assertThat(stalls.all()).extracting(stall -> stall.job().kind()).containsExactly("sweep", "trim");

        store.setDown(false);
        pass(60);
        assertThat(stalls.all()).isEmpty();
    }

    @Test
    void aShippedSegmentStaysForTheLocalRetention() throws Exception {
        startTiering(Duration.ofSeconds(30), 0);
        closeSegmentOf(100);

        pass(29);
        assertThat(test.segments()).containsExactly(0L, 100L);
        pass(3);

        assertThat(test.disk.list(test.folder.path())).noneMatch(name -> name.startsWith("0."));
        assertThat(test.world
                        .await(test.log.findShipped(50, _ -> true))
                        .orElseThrow()
                        .endOffset())
                .isEqualTo(100);
    }

    @Test
    void anObjectThatIsLostBeforeTheTrimIsShippedAgain() throws Exception {
        startTiering(Duration.ofSeconds(30), 0);
        closeSegmentOf(100);
        pass(5);

        store.objects().clear();
        pass(60);

        assertThat(test.segments()).containsExactly(100L);
        assertThat(test.readFrom(0, tiers::read)).isEqualTo(messages(0, 100));
    }

    @Test
    void anObjectThatArrivesDamagedIsNeverTrusted() throws Exception {
        startTiering(Duration.ZERO, 0);
        closeSegmentOf(100);
        test.world.runUntil(() -> store.objects().containsKey(FIRST), Duration.ofSeconds(5));

        store.objects().get(FIRST)[100] ^= 1;
        pass(30);

        assertThat(test.segments()).containsExactly(100L);
        assertThat(test.readFrom(0, tiers::read)).isEqualTo(messages(0, 100));
    }

    @Test
    void offsetsAndTimesAreFoundAcrossBothTiers() throws Exception {
        shipAndTrim(3, 10_000);
        test.appendBatch(100);

        assertThat(test.readFrom(0, tiers::read)).isEqualTo(messages(0, 30_100));
        for (long offset : new long[] {0, 3971, 9999, 10_000, 25_555, 29_999, 30_000, 30_099}) {
            assertThat(TestMessage.in(test.world.await(tiers.read(ReadRange.of(offset, offset + 1, 1)))))
                    .isEqualTo(messages(offset, offset + 1));
            assertThat(test.world.await(tiers.offsetForTime(1000 + offset))).hasValue(offset);
        }
        assertThat(test.world.await(tiers.offsetForTime(1_000_000))).isEmpty();
    }

    @Test
    void aReadFromTheMiddleFetchesItsRangeAndTheNextAndThenUsesTheCache() throws Exception {
        shipAndTrim(1, 300_000);
        long before = store.bytesRead();

        test.world.await(tiers.read(ReadRange.of(150_000, 150_001, 1)));
        pass(1);
        assertThat(store.bytesRead() - before)
                .isLessThan(store.objects().firstEntry().getValue().length / 4);

        store.setDown(true);
        assertThat(test.world
                        .await(tiers.read(ReadRange.of(150_000, 150_001, 1)))
                        .firstOffset())
                .isEqualTo(150_000);
        assertThat(test.world
                        .await(tiers.read(ReadRange.of(170_000, 170_001, 1)))
                        .firstOffset())
                .isEqualTo(170_000);
        assertThatThrownBy(() -> test.world.await(tiers.read(ReadRange.of(0, 1, 1))))
                .hasMessage("the object store is down");
    }

    @Test
    void theCacheKeepsToItsSizeAndADamagedFileInItIsFetchedAgain() throws Exception {
        shipAndTrim(1, 300_000);
        assertThat(store.objects().firstEntry().getValue().length).isGreaterThan(2 << 20);

        assertThat(test.readFrom(0, tiers::read)).hasSize(300_000);
        long cached = 0;
        for (String name : test.disk.list(CACHE)) {
            cached += test.bytesOf(CACHE.resolve(name)).limit();
            test.disk.flipBit(CACHE.resolve(name), 10);
        }

        assertThat(cached).isBetween(1L, 1L << 20);
        assertThat(test.readFrom(280_000, tiers::read)).isEqualTo(messages(280_000, 300_000));
    }

    @Test
    void aMissingOrDamagedObjectIsAnErrorThatNamesIt() throws Exception {
        shipAndTrim(1, 100);
        byte[] sound = store.objects().remove(FIRST);
        assertThatThrownBy(() -> test.readFrom(0, tiers::read))
                .isInstanceOf(DataLossException.class)
                .hasMessage("the object " + FIRST + " is missing from the object store");

        // The first frame holds only the segment's header, which no read needs, and 8 bytes frame the index for zstd.
        int unread = 0;
        for (int position = 0; position < sound.length; position++) {
            byte[] damaged = sound.clone();
            damaged[position] ^= 4;
            store.objects().put(FIRST, damaged);
            Bucket uncached = new Bucket(
                    test.io,
                    new TierSettings(store.from(test.machine), Duration.ZERO, 0),
                    "cluster",
                    CACHE,
                    new FreeSpace(test.io, CACHE, OptionalLong.empty()),
                    stalls);
            try {
                assertThat(test.readFrom(0, new TieredLog(test.log, TOPIC.id(), Optional.of(uncached))::read))
                        .isEqualTo(messages(0, 100));
                unread++;
            } catch (DataLossException noticed) {
                assertThat(noticed).hasMessageStartingWith("the object " + FIRST + " is damaged");
            }
        }
        assertThat(unread).isLessThanOrEqualTo(41 + 8);
    }

    /** A new leader that finds an object damaged ships those offsets again, up to where its own segment ends. */
    @Test
    void anObjectThatWasReplacedUnderAnotherKeyIsFoundThereToTrimReadAndSeek() throws Exception {
        closeSegmentOf(200);
        startTiering(Duration.ofHours(1), 0);
        pass(3);
        Map<String, byte[]> replacement = Map.copyOf(store.objects());
        store.objects().clear();
        beginAgainAs(TOPIC.id());
        test.world.await(test.log.append(TestMessage.batch(null, messages(0, 200))));
        test.world.await(test.log.rotate());
        test.world.await(test.log.recordShipped(new Segment(0, 100, 0, 0, 1099, 0), 0));
        store.objects().putAll(replacement);
        duty = () -> new Archiver.Duty.Follow(200);

        startTiering(Duration.ZERO, 0);
        pass(60);

        assertThat(test.segments()).containsExactly(200L);
        assertThat(test.readFrom(0, tiers::read)).isEqualTo(messages(0, 200));
        assertThat(test.world.await(tiers.offsetForTime(1050))).hasValue(50);
        assertThat(test.world.await(tiers.offsetForTime(1150))).hasValue(150);
    }

    @Test
    void aDamagedLocalRecordIsReadFromItsObject() throws Exception {
        startTiering(Duration.ofHours(1), 0);
        closeSegmentOf(100);
        pass(2);

        test.disk.flipBit(test.folder.segment(0), 1000);

        assertThat(test.readFrom(0, tiers::read)).isEqualTo(messages(0, 100));
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 8})
    void aReadErrorThatPassesCostsTheOnlyCopyNothing(int seconds) throws Exception {
        closeSegmentOf(100);
        ByteBuffer sound = test.bytesOf(test.folder.segment(0));
        test.disk.ruinSector(test.folder.segment(0), 3000);
        assertThatThrownBy(() -> test.readFrom(0)).isInstanceOf(DataLossException.class);
        startTiering(Duration.ZERO, 0);
        pass(seconds);

        test.edit(test.folder.segment(0), file -> file.write(0, sound));
        pass(30);

        assertThat(test.segments()).containsExactly(100L);
        assertThat(test.readFrom(0, tiers::read)).isEqualTo(messages(0, 100));
    }

    @Test
    void aSmallHeapReadsBackOneBlockAtATime() throws Exception {
        shipAndTrim(6, 100);
        TierSettings small = new TierSettings(store.from(test.machine), Duration.ZERO, 0, 1, 1);
        BlockCache cache = new BlockCache(test.io, small, CACHE, new FreeSpace(test.io, CACHE, OptionalLong.empty()));
        List<ObjectIndex> indexes = new ArrayList<>();
        for (String name : store.objects().keySet()) {
            indexes.add(ObjectIndex.read(small.store(), ObjectKey.parse(name).orElseThrow()));
        }
        long before = store.bytesRead();

        long fetched = 0;
        List<Promise<Long>> fetchedByThen = new ArrayList<>();
        List<Long> expected = new ArrayList<>();
        for (ObjectIndex index : indexes) {
            Segment object = index.segment();
            Block block = Block.of(bucket.key(test.folder, object.baseOffset(), object.endOffset()), index, 0);
            fetchedByThen.add(cache.read(block, block.frames().getFirst()).map(_ -> store.bytesRead() - before));
            fetched += block.storedBytes();
            expected.add(fetched);
        }

        assertThat(test.world.await(Promise.all(fetchedByThen))).hasSize(6).isEqualTo(expected);
    }

    @Test
    void damageInTheOnlyCopyIsShippedAroundAndStaysAnError() throws Exception {
        closeSegmentOf(100);
        closeSegmentOf(100);
        test.disk.flipBit(test.folder.segment(0), 32 + 40 * 66 + 50);

        startTiering(Duration.ZERO, 0);
        pass(30);

        assertThat(test.segments()).containsExactly(200L);
        assertThat(TestMessage.in(test.world.await(tiers.read(ReadRange.of(0, 200, 1 << 20)))))
                .isEqualTo(messages(0, 40));
        assertThatThrownBy(() -> test.readFrom(40, tiers::read))
                .isInstanceOf(DataLossException.class)
                .hasMessageEndingWith("the log goes on at offset 41");
        assertThat(test.readFrom(41, tiers::read)).isEqualTo(messages(41, 200));
    }

    @Test
    void aStoreThatRefusesToCleanUpStillGetsSegments() throws Exception {
        store.refuseCleanUp();

        shipAndTrim(2, 100);

        assertThat(store.objects()).hasSize(2);
    }

    @Test
    void aSoundObjectWithOtherRecordsIsNeitherTrustedNorDeleted() throws Exception {
        shipAndTrim(1, 100);
        byte[] original = store.objects().get(FIRST);
        test.machine.crash(Crash.KILL);
        test.disk.wipe();
        test.disk.createFolders(test.folder.path());
        test.restart(Crash.KILL);
        test.world.await(test.log.append(TestMessage.batch(null, messages(500, 600))));
        test.world.await(test.log.rotate());

        startTiering(Duration.ZERO, 0);
        pass(60);

        assertThat(store.objects().get(FIRST)).isSameAs(original);
        assertThat(test.segments()).containsExactly(0L, 100L);
    }

    /** Begins an empty log under the same name, as after a restore that left the topic out. */
    private void beginAgainAs(long topicId) throws Exception {
        test.machine.crash(Crash.KILL);
        test.disk.wipe();
        test.disk.createFolders(test.folder.path());
        test.restart(Crash.KILL);
        topic = new TopicLabel(topicId, 4, 3, Retention.FOREVER, SegmentFormat.V1);
    }

    private void closeSegmentOfOtherRecords(int messages) throws Exception {
        test.world.await(test.log.append(TestMessage.batch(null, messages(500, 500 + messages))));
        test.world.await(test.log.rotate());
    }

    @ParameterizedTest
    @CsvSource({"4, 100", "6, 100", "6, 50", "6, 150", "5, 50"})
    void theObjectsOfAnotherLogStopShippingAndOutlastItsRetention(long topicId, int messages) throws Exception {
        shipAndTrim(2, 100);
        Map<String, byte[]> original = Map.copyOf(store.objects());
        beginAgainAs(topicId);
        closeSegmentOfOtherRecords(messages);
        commitOffset = messages;

        startTiering(Duration.ZERO, 0);
        pass(60);
        assertThat(test.segments()).containsExactly(0L, (long) messages);
        assertThat(stalls.all())
                .singleElement()
                .satisfies(stall -> assertThat(stall.reason())
                        .contains(FIRST, topicId == TOPIC.id() ? "an old copy?" : "sq topic restore orders"));
        test.world.await(test.log.deleteBefore(messages));
        pass(60);

        assertThat(store.objects()).isEqualTo(original);
    }

    @Test
    void aSweepPassesOverAnotherTopicsObjectsEvenIfOneIsDamaged() throws Exception {
        shipAndTrim(2, 100);
        cutOffTheIndexOf(FIRST);
        Map<String, byte[]> original = Map.copyOf(store.objects());
        beginAgainAs(6);
        closeSegmentOfOtherRecords(300);
        test.world.await(test.log.deleteBefore(300));

        startTiering(Duration.ZERO, 0);
        pass(60);
        test.world.await(bucket.purge("orders", new Incarnation(6, Set.of()), () -> false));

        assertThat(store.objects()).isEqualTo(original);
    }

    @Test
    void theLateUploadOfADeletedTopicMakesWay() throws Exception {
        shipAndTrim(1, 100);
        beginAgainAs(6);
        deletedIds = Set.of(TOPIC.id());
        closeSegmentOfOtherRecords(100);

        startTiering(Duration.ZERO, 0);
        pass(60);

        assertThat(test.segments()).containsExactly(100L);
        assertThat(test.readFrom(0, tiers::read))
                .extracting(TestMessage::timestamp)
                .hasSize(100)
                .startsWith(1500L);
    }

    @Test
    void aSegmentIsNotTrimmedForAnotherTopicsObjectUnderItsKey() throws Exception {
        shipAndTrim(1, 100);
        byte[] foreign = store.objects().remove(FIRST);
        beginAgainAs(6);
        closeSegmentOfOtherRecords(100);
        startTiering(Duration.ofSeconds(30), 0);
        pass(5);

        store.objects().put(FIRST, foreign);
        pass(60);

        assertThat(test.segments()).containsExactly(0L, 100L);
        assertThat(store.objects().get(FIRST)).isSameAs(foreign);
    }

    private byte[] cutOffTheIndexOf(String key) {
        return store.objects().compute(key, (_, whole) -> Arrays.copyOf(whole, whole.length - 20));
    }

    @Test
    void aDamagedObjectWithOtherRecordsIsNotReplaced() throws Exception {
        shipAndTrim(1, 100);
        byte[] damaged = cutOffTheIndexOf(FIRST);
        beginAgainAs(6);
        closeSegmentOfOtherRecords(100);

        startTiering(Duration.ZERO, 0);
        pass(60);

        assertThat(store.objects().get(FIRST)).isSameAs(damaged);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aDamagedObjectIsReplacedOnlyFromAWholeSegment(boolean isSegmentDamaged) throws Exception {
        startTiering(Duration.ofSeconds(30), 0);
        closeSegmentOf(100);
        pass(5);
        byte[] damaged = cutOffTheIndexOf(FIRST);
        if (isSegmentDamaged) {
            test.disk.flipBit(test.folder.segment(0), 1000);
        }

        pass(90);

        assertThat(store.objects()).containsOnlyKeys(FIRST);
        assertThat(Arrays.equals(store.objects().get(FIRST), damaged)).isEqualTo(isSegmentDamaged);
        assertThat(test.segments().contains(0L)).isEqualTo(isSegmentDamaged);
    }

    @Test
    void withoutTheStoreTrimmedOffsetsAreAnErrorAndNoGap() throws Exception {
        shipAndTrim(1, 100);

        assertThatThrownBy(() -> test.readFrom(0, new TieredLog(test.log, TOPIC.id(), Optional.empty())::read))
                .hasMessageContaining("set SQ_OBJECT_STORE");
    }

    @Test
    void expiredAndDeletedObjectsGoAndOtherPeoplesStay() throws Exception {
        shipAndTrim(3, 100);
        store.objects().put("cluster/orders/3/notes.txt", new byte[1]);
        store.objects().put("cluster/orders-2/0/0-9.sqseg", new byte[1]);

        test.world.await(test.log.deleteBefore(150));
        pass(5);
        assertThat(store.objects()).hasSize(4).doesNotContainKey(FIRST);
        assertThat(test.readFrom(150, tiers::read)).isEqualTo(messages(150, 300));

        test.world.await(bucket.purge("orders", new Incarnation(TOPIC.id() - 1, Set.of()), () -> false));
        test.world.await(bucket.purge("orders", new Incarnation(TOPIC.id() + 1, Set.of()), () -> false));
        assertThat(store.objects()).hasSize(4);
        test.world.await(bucket.purge("orders", new Incarnation(TOPIC.id(), Set.of()), () -> false));
        assertThat(store.objects().keySet())
                .containsExactly("cluster/orders-2/0/0-9.sqseg", "cluster/orders/3/notes.txt");
    }

    @Test
    void aRestoredFolderThatLostItsCheckpointAndCatalogStillStartsAtTheFirstObject() throws Exception {
        shipAndTrim(2, 100);
        test.append(1);
        test.machine.crash(Crash.KILL);
        test.disk.delete(test.folder.checkpoint());
        test.disk.delete(test.folder.shippedCatalog());

        TopicObjects objects = TopicObjects.find(store.from(test.machine), "cluster", "orders");
        new PartitionRestore(objects.partition(TOPIC.id(), 3), test.folder, test.world).run(true, 0);

        assertThat(Checkpoint.read(test.folder).orElseThrow().startOffset()).isZero();
    }

    @Test
    void aRestoreReportsAGapAndNeverReusesItsOffsets() throws Exception {
        shipAndTrim(4, 100);
        store.objects().remove("cluster/orders/3/100-199.sqseg");
        store.objects().put("cluster/orders/3/300-399.sqseg", new byte[10]);
        test.machine.crash(Crash.KILL);
        test.disk.wipe();

        TopicObjects objects = TopicObjects.find(store.from(test.machine), "cluster", "orders");
        PartitionRestore.Result restored =
                new PartitionRestore(objects.partition(TOPIC.id(), 3), test.folder, test.world).run(false, 0);
        test.restart(Crash.POWER_LOSS);
        startTiering(Duration.ZERO, 0);

        assertThat(objects.labels().values()).containsExactly(TOPIC);
        assertThat(restored.problems()).hasSize(2).first().isEqualTo("no object holds offsets 100 to 199 of orders/3");
        assertThat(test.appendBatch(1)).isEqualTo(400);
        assertThatThrownBy(() -> test.readFrom(0, tiers::read)).hasMessageEndingWith("the log goes on at offset 200");
    }
}
