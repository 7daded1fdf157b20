package dev.sq.internal.storage.tier;

import static dev.sq.internal.storage.TestLog.messages;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.github.luben.zstd.ZstdInputStream;
import dev.sq.internal.io.Stalls;
import dev.sq.internal.io.sim.SimBucket;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.Format2Builder;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.TestLog;
import dev.sq.internal.storage.TestMessage;
import dev.sq.internal.storage.log.FreeSpace;
import dev.sq.internal.storage.log.ReadRange;
import dev.sq.internal.storage.log.Retention;
import dev.sq.internal.storage.segment.DataLossException;
import java.io.ByteArrayInputStream;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What segment format 2 changes in the object store. */
class TieredBatchesTest {
    private static final TopicLabel TOPIC = new TopicLabel(5, 4, 3, Retention.FOREVER, SegmentFormat.V1);
    private static final Path CACHE = Path.of("/data/@cache");

    private TestLog test;
    private SimBucket store;
    private TieredLog tiers;

    @BeforeEach
    void open() throws Exception {
        test = TestLog.withSegmentsOf(1 << 30);
        store = new SimBucket(test.world);
    }

    private void append(SegmentFormat format, Codec codec, int count) throws Exception {
        long next = test.log.view().endOffset();
        RecordBatch.Builder builder = RecordBatch.builder(format, 0);
        for (var record = TestMessage.batch(null, messages(next, next + count)).cursor(); record.next(); ) {
            builder.add(record);
        }
        test.world.await(test.log.append(builder.build(null, codec)));
    }

    private void ship(Duration localRetention) throws Exception {
        test.world.await(test.log.rotate());
        Bucket bucket = new Bucket(
                test.io,
                new TierSettings(store.from(test.machine), localRetention, 1 << 20),
                "cluster",
                CACHE,
                new FreeSpace(test.io, CACHE, OptionalLong.empty()),
                new Stalls(test.world));
        tiers = new TieredLog(test.log, TOPIC.id(), Optional.of(bucket));
        Archiver archiver = new Archiver(
                test.io,
                bucket,
                test.log,
                () -> TOPIC,
                Set::of,
                () -> new Archiver.Duty.Lead(Long.MAX_VALUE, test.log.view().startOffset(), true));
        test.io.loop().every(Duration.ofSeconds(1), archiver::maintain);
        test.world.advance(Duration.ofSeconds(5));
        assertThat(test.log.view().shippedEndOffset()).isEqualTo(test.log.view().endOffset());
    }

    private ObjectIndex indexOf(String range) throws Exception {
        return ObjectIndex.read(store.from(test.machine), keyOf(range));
    }

    private static ObjectKey keyOf(String range) {
        return ObjectKey.parse("cluster/orders/3/" + range + ".sqseg").orElseThrow();
    }

    @ParameterizedTest
    @EnumSource
    void onlyPlainBatchesAreCompressedAndZstdGivesTheSegmentBack(Codec codec) throws Exception {
        for (int i = 0; i < 40; i++) {
            append(SegmentFormat.V2, codec, 1000);
        }

        ship(Duration.ofHours(1));

        assertThat(indexOf("0-39999").frames())
                .allMatch(frame -> frame.storedBytes() == RawFrame.sizeFor(frame.sizeBytes()) == (codec != Codec.NONE));
        byte[] object = store.objects().get(keyOf("0-39999").toString());
        try (InputStream plain = new ZstdInputStream(new ByteArrayInputStream(object))) {
            assertThat(ByteBuffer.wrap(plain.readAllBytes())).isEqualTo(test.bytesOf(test.folder.segment(0)));
        }
        assertThat(test.readFrom(38_500, tiers::readShipped)).isEqualTo(messages(38_500, 40_000));
    }

    /** An earlier build shipped it, with fifty messages in each of gzip, snappy, lz4 and zstd. */
    @Test
    void theGoldenObjectOfCompressedBatchesIsRestoredAndRead() throws Exception {
        Path golden = Path.of(System.getProperty("sq.root"), "core/storage/golden/object-v2/0-199.sqseg");
        store.objects().put(keyOf("0-199").toString(), Files.readAllBytes(golden));
        test.machine.crash(Crash.KILL);
        test.disk.wipe();

        TopicObjects objects = TopicObjects.find(store.from(test.machine), "cluster", "orders");
        new PartitionRestore(objects.partition(TOPIC.id(), 3), test.folder, test.world).run(false, 0);
        test.restart(Crash.POWER_LOSS);
        ship(Duration.ZERO);

        assertThat(indexOf("0-199").format()).isEqualTo(SegmentFormat.V2);
        assertThat(indexOf("0-199").frames())
                .allMatch(frame -> frame.storedBytes() == RawFrame.sizeFor(frame.sizeBytes()));
        assertThat(test.readFrom(0, tiers::read)).isEqualTo(messages(0, 200));
        assertThat(test.world.await(tiers.offsetForTime(1120))).hasValue(120);
    }

    @Test
    void aLogThatSwitchesIsReadSearchedAndRestoredFromItsObjects() throws Exception {
        append(SegmentFormat.V1, Codec.NONE, 100);
        append(SegmentFormat.V2, Codec.ZSTD, 100);
        append(SegmentFormat.V1, Codec.NONE, 100);
        ship(Duration.ZERO);
        test.machine.crash(Crash.KILL);
        test.disk.wipe();

        TopicObjects objects = TopicObjects.find(store.from(test.machine), "cluster", "orders");
        new PartitionRestore(objects.partition(TOPIC.id(), 3), test.folder, test.world).run(false, 0);
        test.restart(Crash.POWER_LOSS);
        ship(Duration.ZERO);

        assertThat(objects.highestFormat()).isEqualTo(SegmentFormat.V2);
        assertThat(objects.labels().get(TOPIC.id()).format()).isEqualTo(SegmentFormat.V1);
        assertThat(test.readFrom(0, tiers::read)).isEqualTo(messages(0, 300));
        assertThat(test.world.await(tiers.offsetForTime(1150))).hasValue(150);
    }

    @Test
    void aLogThatStartsInsideABatchShipsItWholeAndShowsOnlyTheRest() throws Exception {
        append(SegmentFormat.V2, Codec.LZ4, 100);
        append(SegmentFormat.V2, Codec.LZ4, 100);
        test.world.await(test.log.deleteBefore(130));

        ship(Duration.ZERO);

        assertThat(store.objects()).containsOnlyKeys(keyOf("130-199").toString());
        assertThat(test.segments()).containsExactly(200L);
        assertThat(test.readFrom(130, tiers::read)).isEqualTo(messages(130, 200));
        assertThat(test.world.await(tiers.offsetForTime(0))).hasValue(130);
    }

    @Test
    void batchesWithoutMessagesKeepTheirOffsets() throws Exception {
        test.world.await(test.log.append(new Format2Builder(0).skip(50).build(null)));
        append(SegmentFormat.V2, Codec.LZ4, 10);
        test.world.await(test.log.append(new Format2Builder(0).skip(40).build(null)));

        ship(Duration.ZERO);

        assertThat(test.readFrom(20, tiers::read)).isEqualTo(messages(50, 60));
        assertThat(test.world.await(tiers.offsetForTime(0))).hasValue(50);
        assertThat(test.world.await(tiers.offsetForTime(1060))).isEmpty();
    }

    @Test
    void damageInAFrameThatZstdDoesNotCheckIsStillAnError() throws Exception {
        append(SegmentFormat.V2, Codec.LZ4, 100);
        ship(Duration.ZERO);
        store.objects().get(keyOf("0-99").toString())[200] ^= 1;

        assertThatThrownBy(() -> test.world.await(tiers.read(ReadRange.of(0, 100, 1000))))
                .isInstanceOf(DataLossException.class)
                .hasMessageContaining("0-99.sqseg is damaged");
    }

    @ParameterizedTest
    @EnumSource(names = {"NONE", "LZ4"})
    void aDamagedObjectWithALargeFirstBatchIsDeletedOnlyForALogThatHasThatBatch(Codec codec) throws Exception {
        byte[] value = new byte[3 << 20];
        new Random(1).nextBytes(value);
        Arrays.fill(value, 2 << 20, value.length, (byte) 0);
        RecordBatch.Builder shipped = new Format2Builder(0).add(1, null, ByteBuffer.wrap(value), List.of());
        RecordBatch.Builder other = new Format2Builder(0).add(2, null, ByteBuffer.wrap(value), List.of());
        test.world.await(test.log.append(shipped.build(null, codec)));
        ship(Duration.ofHours(1));
        TestLog another = TestLog.withSegmentsOf(1 << 30);
        another.world.await(another.log.append(other.build(null, codec)));
        SimBucket copy = new SimBucket(another.world);
        copy.objects().putAll(store.objects());

        assertThatThrownBy(() ->
                        another.world.await(new DamagedObject(another.io, copy.from(another.machine), keyOf("0-0"))
                                .deleteIfReplaceableFrom(another.log)))
                .hasMessageContaining("has other records");
        assertThat(test.world.await(new DamagedObject(test.io, store.from(test.machine), keyOf("0-0"))
                        .deleteIfReplaceableFrom(test.log)))
                .isTrue();
    }

    @Test
    void blocksOfLargeBatchesAreBoundedInBytes() throws Exception {
        for (int mib : List.of(1, 1, 1, 5, 2, 1, 1, 1, 1, 1)) {
            test.world.await(test.log.append(new Format2Builder(0)
                    .add(0, null, ByteBuffer.allocate(mib << 20), List.of())
                    .build(null)));
        }
        ship(Duration.ZERO);
        ObjectIndex index = indexOf("0-9");

        List<Integer> sizes = new ArrayList<>();
        for (int frame = 0; frame < index.frames().size(); ) {
            Block block = Block.of(keyOf("0-9"), index, frame);
            for (; frame < block.nextFrame(index); frame++) {
                assertThat(Block.of(keyOf("0-9"), index, frame)).isEqualTo(block);
            }
            sizes.add(block.frames().size());
        }

        assertThat(sizes).containsExactly(3, 1, 2, 2, 2);
        assertThat(test.readFrom(0, tiers::read)).hasSize(10);
    }
}
