package dev.sq.internal.storage.log;

import static dev.sq.internal.storage.TestLog.messages;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.TestLog;
import dev.sq.internal.storage.TestMessage;
import dev.sq.internal.storage.segment.Damage;
import dev.sq.internal.storage.segment.DataLossException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The log has closed segments at 0 and 16, and an active one with offsets 32 to 39. */
class RecoveryTest {
    private TestLog test;
    private Path active;

    @BeforeEach
    void writeThreeSegments() throws Exception {
        test = TestLog.withSegmentsOf(1024);
        test.append(40);
        active = test.folder.segment(32);
    }

    private Damage damageAt(long offset) {
        return catchThrowableOfType(DataLossException.class, () -> test.readFrom(offset))
                .damage()
                .orElseThrow();
    }

    @Test
    void aRestartReadsNoClosedSegment() throws Exception {
        Set<String> files = new TreeSet<>();
        test.disk.onRead(file -> files.add(file.getFileName().toString()));

        test.restart(Crash.KILL);

        assertThat(files).containsExactly("32.producers", "32.wal", "checkpoint", "segments");
        assertThat(test.readFrom(0)).isEqualTo(messages(0, 40));
    }

    @Test
    void aTornTailIsCutOffWithTheRestOfItsBatch() throws Exception {
        ByteBuffer batch =
                TestMessage.batch(null, messages(40, 43)).numberFrom(40).bytes();
        test.edit(active, file -> file.write(file.size(), batch.slice(0, batch.limit() - 1)));

        test.restart(Crash.KILL);

        assertThat(test.log.damage()).isEmpty();
        assertThat(test.bytesOf(active).limit()).isEqualTo(32 + 8 * 64);
        assertThat(test.appendBatch(1)).isEqualTo(40);
    }

    @Test
    void anyFlipInAcknowledgedDataCostsThatRecordAlone() throws Exception {
        for (int position = 32; position < 32 + 8 * 64; position++) {
            writeThreeSegments();
            test.disk.flipBit(active, position);
            long offset = 32L + (position - 32) / 64;

            test.restart(Crash.KILL);

            assertThat(test.appendBatch(1)).isEqualTo(40);
            assertThat(damageAt(0))
                    .extracting(Damage::file, Damage::position, Damage::firstOffset, Damage::endOffset)
                    .containsExactly(active, 32 + (offset - 32) * 64, offset, offset + 1);
            assertThat(test.readFrom(offset + 1)).isEqualTo(messages(offset + 1, 41));
        }
    }

    @Test
    void aSectorThatCannotBeReadIsDamageAndCanBeRepaired() throws Exception {
        ByteBuffer original = test.bytesOf(test.folder.segment(16));
        test.disk.ruinSector(test.folder.segment(16), 600);

        Damage damage = damageAt(0);
        test.world.await(test.log.repair(
                damage, Records.check(SegmentFormat.V1, original.slice(32, original.limit() - 32), 16)));

        assertThat(damage.file()).isEqualTo(test.folder.segment(16));
        assertThat(test.readFrom(0)).isEqualTo(messages(0, 40));
    }

    @Test
    void aLostEndIsReportedAndItsOffsetsAreNotReused() throws Exception {
        test.edit(active, file -> file.truncate(32 + 5 * 64 + 10));

        test.restart(Crash.KILL);
        test.restart(Crash.POWER_LOSS);

        assertThat(test.appendBatch(1)).isEqualTo(40);
        assertThat(damageAt(32).toString()).contains("32.wal is damaged at byte 352", "offsets 37 to 39");
    }

    @ParameterizedTest
    @ValueSource(longs = {0, 16, 32})
    void aMissingSegmentIsReportedAndCanBeRepaired(long base) throws Exception {
        ByteBuffer original = test.bytesOf(test.folder.segment(base));
        test.disk.delete(test.folder.segment(base));
        test.restart(Crash.KILL);
        Damage damage = damageAt(0);
        assertThat(damage.toString()).contains(base + ".wal", "the file is missing");
        Records copy = Records.check(SegmentFormat.V1, original.slice(32, original.limit() - 32), base);

        test.world.await(test.log.repair(damage, copy.between(base, base + 3)));
        test.world.await(test.log.repair(test.log.damage().orElseThrow(), copy.between(base + 3, base + 16)));

        assertThat(test.log.damage()).isEmpty();
        assertThat(test.bytesOf(test.folder.segment(base))).isEqualTo(original);
        assertThat(test.readFrom(0)).isEqualTo(messages(0, 40));
    }

    @Test
    void aMessageThatHoldsARecordIsNotMistakenForOne() throws Exception {
        ByteBuffer lookalike = TestMessage.batch(null, List.of(TestMessage.of(41, "forged")))
                .numberFrom(41)
                .bytes();
        test.world.await(test.log.append(RecordBatch.builder(SegmentFormat.V1, 0)
                .add(0, null, lookalike, List.of())
                .build(null)));
        test.append(2);
        test.disk.flipBit(active, 32 + 8 * 64 + 1);

        test.restart(Crash.KILL);

        assertThat(test.readFrom(41)).isEqualTo(messages(41, 43));
    }

    @ParameterizedTest
    @ValueSource(strings = {"checkpoint", "segments", "16.index", "32.producers"})
    void aFileThatOnlyDescribesTheSegmentsCanBeLostOrDamaged(String name) throws Exception {
        Path file = test.folder.path().resolve(name);
        for (int position = -1; position < test.bytesOf(file).limit(); position += 5) {
            writeThreeSegments();
            if (position < 0) {
                test.disk.delete(file);
            } else {
                test.disk.flipBit(file, position);
            }

            test.restart(Crash.KILL);
            test.append(20);

            assertThat(test.readFrom(20)).isEqualTo(messages(20, 60));
            assertThat(test.readFrom(0)).isEqualTo(messages(0, 60));
            writeThreeSegments();
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void producersOutliveDamageToTheirFileOnceItsSegmentsAreGone(boolean isDamagedFirst) throws Exception {
        test = TestLog.withSegmentsOf(1024);
        ProducerStamp stamp = new ProducerStamp(1, 0);
        test.world.await(test.log.append(TestMessage.batch(stamp, messages(0, 1))));
        test.append(39);
        long start = test.log.view().active().baseOffset();

        if (isDamagedFirst) {
            test.disk.flipBit(test.folder.producers(start), 8);
        }
        test.world.await(test.log.deleteBefore(start));
        if (!isDamagedFirst) {
            test.disk.flipBit(test.folder.producers(start), 8);
        }
        test.restart(Crash.KILL);

        assertThat(test.log.view().localStartOffset()).isEqualTo(start);
        assertThat(test.world.await(test.log.append(TestMessage.batch(stamp, messages(0, 1)))))
                .as("the offset that a retry is told")
                .isZero();
    }

    @Test
    void segmentsAloneAreEnough() throws Exception {
        for (String name : test.disk.list(test.folder.path())) {
            if (!name.endsWith(".wal")) {
                test.disk.delete(test.folder.path().resolve(name));
            }
        }

        test.restart(Crash.KILL);

        assertThat(test.readFrom(0)).isEqualTo(messages(0, 40));
    }

    @Test
    void aSegmentFromANewerVersionIsLeftAlone() throws Exception {
        test.disk.delete(test.folder.checkpoint());
        test.edit(active, file -> file.write(4, ByteBuffer.wrap(new byte[] {3})));
        ByteBuffer before = test.bytesOf(active);

        assertThatThrownBy(() -> test.restart(Crash.KILL)).hasMessage(active + " was written by a newer version of SQ");
        assertThat(test.bytesOf(active)).isEqualTo(before);
    }

    @ParameterizedTest
    @ValueSource(longs = {0, 5, 16, 20, 32, 39})
    void truncationForgetsRecordsAndTheirProducers(long offset) throws Exception {
        test.world.await(test.log.append(TestMessage.batch(new ProducerStamp(1, 0), messages(40, 41))));

        test.world.await(test.log.truncate(offset));
        assertThat(test.world.await(
                        test.log.append(TestMessage.batch(new ProducerStamp(1, 0), messages(offset, offset + 1)))))
                .isEqualTo(offset);
        test.restart(Crash.POWER_LOSS);

        assertThat(test.readFrom(0)).isEqualTo(messages(0, offset + 1));
    }
}
