package dev.sq.internal.storage.log;

import static dev.sq.internal.record.SegmentFormat.V1;
import static dev.sq.internal.record.SegmentFormat.V2;
import static dev.sq.internal.storage.TestLog.messages;
import static java.util.Collections.nCopies;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import com.sun.management.ThreadMXBean;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.record.BatchLayout;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.RecordHeader;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.TestLog;
import dev.sq.internal.storage.TestMessage;
import dev.sq.internal.storage.segment.Damage;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.SegmentHeader;
import dev.sq.internal.storage.segment.WalInspector;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.logging.LogManager;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Damage to segments of format 2, and to the headers that tell the formats apart. */
class BatchDamageTest {
    private TestLog test;
    private Path first;

    @BeforeAll
    static void silenceTheWarnings() {
        LogManager.getLogManager().reset();
    }

    @BeforeEach
    void openALog() throws Exception {
        test = TestLog.withSegmentsOf(1 << 20);
        test.format = V2;
        first = test.folder.segment(0);
    }

    private void appendFours(int batches) throws Exception {
        for (int i = 0; i < batches; i++) {
            test.appendBatch(4);
        }
    }

    private Damage damageAt(long offset) {
        return catchThrowableOfType(DataLossException.class, () -> test.readFrom(offset))
                .damage()
                .orElseThrow();
    }

    private void flip(Path file, long position, int bit) throws IOException {
        byte flipped = (byte) (test.bytesOf(file).get((int) position) ^ 1 << bit);
        test.edit(file, open -> open.write(position, ByteBuffer.wrap(new byte[] {flipped})));
    }

    private void zero(Path file, long position, int count) throws IOException {
        test.edit(file, open -> open.write(position, ByteBuffer.allocate(count)));
    }

    private int size() throws IOException {
        return test.bytesOf(first).limit();
    }

    private Records copyOf(long base) throws Exception {
        return test.world.await(test.log.read(ReadRange.of(base, Long.MAX_VALUE, 1 << 20)));
    }

    /** Has the bytes of a batch that would fit behind this one, or within it, in a value or at its very end. */
    private void appendLookalike(SegmentFormat inner, long claimedOffset, int claimedCount, boolean isAtEnd)
            throws Exception {
        List<TestMessage> forged = nCopies(claimedCount, TestMessage.of(0, "forged"));
        ByteBuffer bytes = TestMessage.batch(inner, Codec.NONE, null, forged)
                .numberFrom(claimedOffset)
                .bytes();
        RecordBatch.Builder outer = RecordBatch.builder(test.format, 0);
        for (int i = 0; i < 3; i++) {
            outer.add(0, null, null, List.of());
        }
        outer.add(0, null, isAtEnd ? null : bytes, isAtEnd ? List.of(new RecordHeader("h", bytes)) : List.of());
        test.world.await(test.log.append(outer.build(null)));
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1, 2})
    void anyFlipInABatchCostsThatBatchAloneAndCanBeRepaired(int batch) throws Exception {
        appendFours(3);
        ByteBuffer original = test.bytesOf(first);
        Records copy = copyOf(0);
        int batchBytes = copy.sizeBytes() / 3;
        int start = 32 + batch * batchBytes;
        for (int bit = 0; bit < 8 * batchBytes; bit += bit < 8 * BatchLayout.HEADER_BYTES ? 1 : 13) {
            flip(first, start + bit / 8, bit % 8);

            test.restart(Crash.KILL);

            Damage damage = damageAt(4L * batch + 1);
            assertThat(damage)
                    .extracting(Damage::position, Damage::firstOffset, Damage::endOffset)
                    .containsExactly((long) start, 4L * batch, 4L * batch + 4);
            assertThat(test.readFrom(damage.endOffset())).isEqualTo(messages(damage.endOffset(), 12));
            test.world.await(test.log.repair(damage, copy));
            assertThat(test.bytesOf(first)).isEqualTo(original);
        }
    }

    @Test
    void aStartChecksALargeBatchWithoutHoldingIt() throws Exception {
        int largeBytes = 8 << 20;
        test = TestLog.withSegmentsOf(1 << 30);
        test.format = V2;
        test.world.await(test.log.append(RecordBatch.builder(V2, 0)
                .add(0, null, ByteBuffer.allocate(largeBytes), List.of())
                .add(0, null, null, List.of())
                .build(new ProducerStamp(1, 0))));
        appendFours(1);
        test.machine.crash(Crash.KILL);
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        long allocatedBefore = threads.getCurrentThreadAllocatedBytes();

        test.log = test.world.await(test.open());

        assertThat(threads.getCurrentThreadAllocatedBytes() - allocatedBefore).isLessThan(largeBytes / 2);
        assertThat(test.log.damage()).isEmpty();
        assertThat(test.world.await(test.log.append(test.batch(new ProducerStamp(1, 0), 0, 2))))
                .as("a retry")
                .isZero();
        assertThat(test.readFrom(1)).hasSize(5);

        flip(first, largeBytes, 0);
        test.restart(Crash.KILL);
        assertThat(test.log.damage().orElseThrow().toString()).contains("the CRC does not match", "offsets 0 to 1");
    }

    @Test
    void theInspectorShowsTheMessagesOfALargeBatch() throws Exception {
        appendFours(1);
        appendLargeBatch();
        List<Long> offsets = new ArrayList<>();

        new WalInspector(test.folder.files()).inspect(first, unit -> {
            for (var record = unit.records().cursor(); record.next(); ) {
                offsets.add(record.offset());
            }
        });

        assertThat(offsets).containsExactly(0L, 1L, 2L, 3L, 4L);
    }

    @Test
    void aLargeBatchWithAnUnknownCodecIsRefusedAsANewerFormat() throws Exception {
        appendLargeBatch();
        test.machine.crash(Crash.KILL);
        ByteBuffer batch = test.bytesOf(first).position(SegmentHeader.BYTES).slice();
        CRC32C crc = new CRC32C();
        batch.putShort(BatchLayout.ATTRIBUTES_AT, (short) 7);
        crc.update(batch.duplicate().position(BatchLayout.ATTRIBUTES_AT));
        try (OpenFile file = test.folder.files().open(first, FileSystem.Mode.WRITE)) {
            file.write(SegmentHeader.BYTES, batch.putInt(BatchLayout.CRC_AT, (int) crc.getValue()));
        }

        assertThatThrownBy(() -> test.world.await(test.open())).hasMessageContaining("newer version");
    }

    private void appendLargeBatch() throws Exception {
        test.world.await(test.log.append(RecordBatch.builder(V2, 0)
                .add(0, null, ByteBuffer.allocate(600_000), List.of())
                .build(null)));
    }

    @Test
    void aReadChecksTheCrcOfABatchThatRecoveryFoundSound() throws Exception {
        test.codec = Codec.LZ4;
        appendFours(2);
        assertThat(test.readFrom(0)).isEqualTo(messages(0, 8));

        flip(first, size() - 1, 0);

        assertThat(damageAt(6).toString()).contains("the CRC does not match", "offsets 4 to 7");
    }

    @Test
    void theBatchAfterDamageIsNotTakenAtAWrongOffset() throws Exception {
        appendFours(4);
        int batchBytes = (size() - 32) / 4;
        zero(first, 32 + BatchLayout.LAST_OFFSET_DELTA_AT, 4);
        // The CRC does not cover a batch's offset, and the batch before no longer says where it ends.
        flip(first, 32 + batchBytes + 7, 0);

        test.restart(Crash.KILL);

        assertThat(damageAt(0).endOffset()).isEqualTo(8);
        assertThat(test.readFrom(8)).isEqualTo(messages(8, 16));
    }

    @ParameterizedTest
    @CsvSource({"5,3,true,2", "5,3,false,2", "8,4,true,2", "8,4,false,2", "5,3,true,0", "6,1,false,0"})
    void aMessageThatHoldsABatchDoesNotPassForOneWhicheverBitIsFlipped(
            long claimedOffset, int claimedCount, boolean isAtEnd, int batchesAfter) throws Exception {
        appendFours(1);
        int start = size();
        appendLookalike(V2, claimedOffset, claimedCount, isAtEnd);
        appendFours(batchesAfter);
        for (int bit = 0; bit < 8 * (BatchLayout.HEADER_BYTES + 4); bit++) {
            flip(first, start + bit / 8, bit % 8);

            test.restart(Crash.KILL);

            assertThat(damageAt(4).endOffset()).isEqualTo(8);
            assertThat(test.readFrom(8)).isEqualTo(messages(8, 8 + 4L * batchesAfter));
            flip(first, start + bit / 8, bit % 8);
        }
    }

    @Test
    void norIfTheLengthIsChangedToPointAtIt() throws Exception {
        appendFours(1);
        int start = size();
        appendLookalike(V2, 8, 4, true);
        int lookalikeAt = size()
                - TestMessage.batch(V2, Codec.NONE, null, nCopies(4, TestMessage.of(0, "forged")))
                        .sizeBytes();
        appendFours(2);
        test.edit(
                first,
                file -> file.write(
                        start + BatchLayout.LENGTH_AT,
                        ByteBuffer.allocate(4).putInt(0, lookalikeAt - start - BatchLayout.LEADER_EPOCH_AT)));

        test.restart(Crash.KILL);

        assertThat(test.readFrom(8)).isEqualTo(messages(8, 16));
    }

    @ParameterizedTest
    @CsvSource({"5,3,2", "8,4,2", "5,3,0"})
    void norIfTheWholeHeaderIsGone(long claimedOffset, int claimedCount, int batchesAfter) throws Exception {
        appendFours(1);
        int start = size();
        appendLookalike(V2, claimedOffset, claimedCount, false);
        appendFours(batchesAfter);
        zero(first, start, BatchLayout.HEADER_BYTES);

        test.restart(Crash.KILL);

        assertThat(damageAt(4).endOffset()).isEqualTo(8);
        assertThat(test.readFrom(8)).isEqualTo(messages(8, 8 + 4L * batchesAfter));
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aTornBatchIsCutOffWhateverItHolds(boolean hasCheckpoint) throws Exception {
        appendFours(2);
        int synced = size();
        ByteBuffer inner = test.batch(null, 9, 10).numberFrom(9).bytes();
        ByteBuffer torn = RecordBatch.builder(V2, 0)
                .add(0, null, inner, List.of())
                .add(0, null, ByteBuffer.allocate(100), List.of())
                .build(null)
                .numberFrom(8)
                .bytes();
        test.edit(first, file -> file.write(synced, torn.slice(0, torn.limit() - 50)));
        if (!hasCheckpoint) {
            test.disk.delete(test.folder.checkpoint());
        }

        test.restart(Crash.KILL);

        assertThat(test.log.damage()).isEmpty();
        assertThat(size()).isEqualTo(synced);
        assertThat(test.appendBatch(1)).isEqualTo(8);
    }

    @ParameterizedTest
    @CsvSource({"V1,false", "V1,true", "V2,false", "V2,true"})
    void aHeaderWithAnyOtherVersionOrNoneLosesNothing(SegmentFormat format, boolean isClosed) throws Exception {
        test.format = format;
        appendFours(3);
        ByteBuffer original = test.bytesOf(first);
        if (isClosed) {
            test.world.await(test.log.rotate());
        }
        for (int version = -1; version <= 3; version++) {
            if (version < 0) {
                zero(first, 0, 32);
            } else {
                byte[] stated = {(byte) version};
                test.edit(first, file -> file.write(4, ByteBuffer.wrap(stated)));
            }

            test.restart(Crash.KILL);

            assertThat(test.readFrom(0)).isEqualTo(messages(0, 12));
            test.world.await(test.log.repairHeaders());
            assertThat(test.bytesOf(first)).isEqualTo(original);
        }
    }

    @ParameterizedTest
    @CsvSource({"V1,V2,false", "V1,V2,true", "V2,V1,false", "V2,V1,true"})
    void aLostFirstSectorCostsOnlyItsRecordsThoughMessagesHoldTheOtherFormat(
            SegmentFormat format, SegmentFormat other, boolean isClosed) throws Exception {
        test.format = format;
        appendFours(3);
        appendLookalike(other, 1, 3, false);
        appendLookalike(other, 19, 1, true);
        ByteBuffer original = test.bytesOf(first);
        Records copy = copyOf(0);
        if (isClosed) {
            test.world.await(test.log.rotate());
        }
        zero(first, 0, 512);

        test.restart(Crash.KILL);

        Damage damage = damageAt(0);
        assertThat(damage.endOffset()).isBetween(8L, 12L);
        assertThat(copyOf(12)).isEqualTo(copy.between(12, 20));
        test.world.await(test.log.repair(damage, copy));
        assertThat(test.bytesOf(first)).isEqualTo(original);
    }

    @Test
    void aHeaderThatNamesTheOtherFormatIsNotBelievedThoughTheFirstBatchIsGone() throws Exception {
        appendFours(1);
        appendLookalike(V1, 5, 1, false);
        test.edit(first, file -> file.write(0, test.folder.header(V1).encode()));
        zero(first, 32, 64);

        test.restart(Crash.KILL);

        assertThat(damageAt(0).endOffset()).isEqualTo(4);
        assertThat(copyOf(4).format()).isEqualTo(V2);
    }

    @Test
    void aSegmentWhoseFormatNothingProvesIsNotReadAndKeepsItsHeader() throws Exception {
        appendLookalike(V1, 1, 2, false);
        ByteBuffer original = test.bytesOf(first);
        Records copy = copyOf(0);
        zero(first, 0, 64);

        test.restart(Crash.KILL);
        test.world.await(test.log.repairHeaders());

        assertThat(test.bytesOf(first).slice(0, 32)).isEqualTo(ByteBuffer.allocate(32));
        Damage damage = damageAt(1);
        assertThat(damage.toString()).contains("tell its format", "offsets 0 to 3");
        test.world.await(test.log.repair(damage, copy));
        assertThat(test.bytesOf(first)).isEqualTo(original);
    }

    @Test
    void aSegmentInAFormatYetToComeIsLeftAloneThoughTheCheckpointCoversIt() throws Exception {
        appendFours(2);
        zero(first, 32, size() - 32);
        test.edit(first, file -> file.write(4, ByteBuffer.wrap(new byte[] {3})));
        ByteBuffer before = test.bytesOf(first);

        assertThatThrownBy(() -> test.restart(Crash.KILL)).hasMessage(first + " was written by a newer version of SQ");
        assertThat(test.bytesOf(first)).isEqualTo(before);
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aMissingSegmentIsRepairedPieceByPieceInItsOwnFormat(boolean isClosed) throws Exception {
        appendFours(3);
        ByteBuffer original = test.bytesOf(first);
        Records copy = copyOf(0);
        if (isClosed) {
            test.world.await(test.log.rotate());
        }
        test.disk.delete(first);
        test.restart(Crash.KILL);

        test.world.await(test.log.repair(damageAt(0), copy.between(0, 4)));
        assertThat(copyOf(0)).isEqualTo(copy.between(0, 4));
        test.world.await(test.log.repair(test.log.damage().orElseThrow(), copy));

        assertThat(test.log.damage()).isEmpty();
        assertThat(test.bytesOf(first)).isEqualTo(original);
    }

    @ParameterizedTest
    @EnumSource(SegmentFormat.class)
    void aSegmentThatWasLostWithTheCatalogIsNotRepairedIntoOneOfAnotherFormat(SegmentFormat lost) throws Exception {
        SegmentFormat other = lost == V1 ? V2 : V1;
        for (SegmentFormat format : List.of(other, lost, other)) {
            test.format = format;
            appendFours(2);
        }
        ByteBuffer original = test.bytesOf(test.folder.segment(8));
        Records copy = copyOf(8);
        test.disk.delete(test.folder.segment(8));
        test.disk.delete(test.folder.localCatalog());
        test.restart(Crash.KILL);

        test.world.await(test.log.repair(damageAt(0), copy.between(8, 12)));
        test.world.await(test.log.repair(damageAt(0), copy));

        assertThat(test.log.damage()).isEmpty();
        assertThat(test.bytesOf(test.folder.segment(8))).isEqualTo(original);
        assertThat(test.readFrom(0)).isEqualTo(messages(0, 24));
    }

    @Test
    void aCopyWithOtherBatchesIsRefused() throws Exception {
        appendFours(3);
        flip(first, size() / 2, 0);
        Records other = test.batch(null, 2, 8).numberFrom(2);

        assertThatThrownBy(() -> test.world.await(test.log.repair(damageAt(0), other)))
                .hasMessageContaining("other batches");
    }
}
