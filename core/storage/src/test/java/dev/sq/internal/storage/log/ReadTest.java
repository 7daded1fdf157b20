package dev.sq.internal.storage.log;

import static dev.sq.internal.storage.TestLog.messages;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.record.Records;
import dev.sq.internal.storage.TestLog;
import dev.sq.internal.storage.TestMessage;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.SparseIndex;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class ReadTest {
    private TestLog test;

    @BeforeEach
    void writeAThousandMessages() throws Exception {
        test = new TestLog(1, new LogSettings(10_000, Duration.ofSeconds(60), new SparseIndex.Spacing(16, 1 << 20)));
        for (int batch = 0; batch < 100; batch++) {
            test.appendBatch(10);
        }
    }

    private Records read(ReadRange range) throws Exception {
        return test.world.await(test.log.read(range));
    }

    @Test
    void everyOffsetCanBeReadFromInAnyOrder() throws Exception {
        assertThat(test.readFrom(0)).isEqualTo(messages(0, 1000));
        assertThat(test.readFrom(500)).isEqualTo(messages(500, 1000));
        for (long offset = 999; offset >= 0; offset--) {
            assertThat(TestMessage.in(read(ReadRange.of(offset, offset + 1, 1))))
                    .isEqualTo(messages(offset, offset + 1));
        }
    }

    @Test
    void aReadKeepsToItsLimits() throws Exception {
        assertThat(TestMessage.in(read(ReadRange.of(5, 12, 10_000)))).isEqualTo(messages(5, 12));
        assertThat(TestMessage.in(read(ReadRange.of(0, 1000, 300)))).isEqualTo(messages(0, 4));
        assertThat(TestMessage.in(read(new ReadRange(0, 1000, 300, true)))).isEqualTo(messages(0, 10));
    }

    @Test
    void theEndHasNothingAndBeyondItIsOutOfRange() throws Exception {
        assertThat(read(ReadRange.of(1000, Long.MAX_VALUE, 100)).isEmpty()).isTrue();
        assertThatThrownBy(() -> read(ReadRange.of(1001, Long.MAX_VALUE, 100)))
                .hasMessage("offset 1001 is out of range for orders/3: the earliest is 0 and the latest is 1000");
    }

    @Test
    void aReadOpensOnlyTheSegmentThatHasItsOffset() throws Exception {
        Set<String> files = new TreeSet<>();
        test.disk.onRead(file -> files.add(file.getFileName().toString()));

        read(ReadRange.of(0, 1, 100));
        read(ReadRange.of(555, 556, 100));

        assertThat(files).containsExactly("0.wal", "480.index", "480.wal", "segments");
    }

    @Test
    void aTimeGivesTheFirstMessageAtOrAfterIt() throws Exception {
        for (long offset = 0; offset < 1000; offset += 37) {
            assertThat(test.world.await(test.log.offsetForTime(0, 1000 + offset)))
                    .hasValue(offset);
        }
        assertThat(test.world.await(test.log.offsetForTime(0, 0))).hasValue(0);
        assertThat(test.world.await(test.log.offsetForTime(0, 2000))).isEmpty();
    }

    @Test
    void partitionsAndTopicsKeepToThemselves() throws Exception {
        for (PartitionFolder other : List.of(
                PartitionFolder.in(test.disk, Path.of("/data"), "orders", 4),
                PartitionFolder.in(test.disk, Path.of("/data"), "users", 3))) {
            test.disk.createFolders(other.path());
            PartitionLog log = test.world.await(PartitionLog.open(
                    test.io, other, test.settings, Optional.empty(), LogCommons.of(test.io, Optional.empty())));
            List<TestMessage> own = List.of(TestMessage.of(0, other.toString()));

            assertThat(test.world.await(log.append(TestMessage.batch(null, own))))
                    .isZero();
            assertThat(TestMessage.in(test.world.await(log.read(ReadRange.of(0, Long.MAX_VALUE, 1000)))))
                    .isEqualTo(own);
        }
        assertThat(test.readFrom(0)).isEqualTo(messages(0, 1000));
    }

    @Test
    void retentionDropsWholeSegmentsByAgeOrSize() throws Exception {
        long now = test.world.wallMillis();
        long size = test.log.view().sizeBytes();

        assertThat(Retention.FOREVER.nextStart(test.log.view(), Long.MAX_VALUE)).isEmpty();
        assertThat(new Retention(5000, 0).nextStart(test.log.view(), now)).isEmpty();
        assertThat(new Retention(5000, 0).nextStart(test.log.view(), now + 5000))
                .hasValue(160);
        assertThat(new Retention(0, size - 100).nextStart(test.log.view(), now)).isEmpty();
        assertThat(new Retention(0, size / 2).nextStart(test.log.view(), now)).hasValue(160);
    }

    @Test
    void deletingWorksOnAFullDiskAndLasts() throws Exception {
        test.disk.fillUp(0);

        test.world.await(test.log.deleteBefore(320));
        test.restart(Crash.POWER_LOSS);

        assertThat(test.segments()).startsWith(320L);
        assertThat(test.readFrom(320)).isEqualTo(messages(320, 1000));
        assertThatThrownBy(() -> test.readFrom(319)).isInstanceOf(OffsetOutOfRangeException.class);
    }

    @Test
    void theCatalogShrinksWithTheLog() throws Exception {
        test = TestLog.withSegmentsOf(1);
        test.append(500);

        test.world.await(test.log.deleteBefore(480));

        assertThat(test.bytesOf(test.folder.localCatalog()).limit()).isEqualTo(19 * 64);
        assertThat(test.readFrom(480)).isEqualTo(messages(480, 500));
    }
}
