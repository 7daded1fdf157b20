package dev.sq.internal.storage.commit;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.io.DiskFullException;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.storage.log.ClosedLog;
import dev.sq.internal.storage.segment.ChecksummedFile;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** What a start makes of the commit log that a crash has left. */
class ReplayTest {
    private SharedLogs test;
    private Path file;

    @BeforeEach
    void appendThroughTheCommitLog() throws Exception {
        test = SharedLogs.sharing(3);
        test.appendToAll(10);
        file = test.commitFolder.logs().getFirst();
    }

    @Test
    void segmentsGetBackWhatTheyLost() throws Exception {
        test.loseUnsyncedAppends();
        test.restart(Crash.POWER_LOSS);

        test.assertAllAreWhole();
        assertThat(test.commitFolder.exists()).isFalse();
    }

    @Test
    void soDoesAFolderThatIsOpenedWithoutANode() throws Exception {
        test.loseUnsyncedAppends();

        ClosedLog log =
                ClosedLog.open(test.folders.getLast(), false, test.world).orElseThrow();

        assertThat(log.view().endOffset()).isEqualTo(13);
    }

    @Test
    void aTruncationIsNotUndone() throws Exception {
        test.world.await(test.logs.getFirst().truncate(5));
        test.acknowledged.getFirst().subList(5, 13).clear();
        test.appendToAll(3);

        test.loseUnsyncedAppends();
        test.restart(Crash.POWER_LOSS);

        test.assertAllAreWhole();
    }

    @Test
    void expiredSegmentsDoNotComeBack() throws Exception {
        test.world.await(test.logs.getFirst().rotate());
        test.world.await(test.logs.getFirst().deleteBefore(13));
        test.appendToAll(2);
        test.acknowledged.getFirst().subList(0, 13).clear();

        test.loseUnsyncedAppends();
        test.restart(Crash.POWER_LOSS);

        test.assertAllAreWhole();
        assertThat(test.disk.exists(test.folders.getFirst().segment(0))).isFalse();
    }

    @Test
    void aFolderThatTakesAnothersPlaceGetsNothingOfIt() throws Exception {
        test.machine.crash(Crash.KILL);
        Path folder = test.folders.getFirst().path();
        test.disk.rename(folder, folder.resolveSibling("0.old"));
        test.disk.createFolders(folder);
        test.acknowledged.getFirst().clear();

        test.restart(Crash.KILL);

        test.assertAllAreWhole();
    }

    @Test
    void aTornLastFrameIsDroppedWithoutComplaint() throws Exception {
        test.world.await(test.append(0, 50));
        test.loseUnsyncedAppends();
        test.disk.flipBit(
                file, test.textOf(file).indexOf(test.acknowledged.getFirst().removeLast()));

        test.restart(Crash.POWER_LOSS);

        test.assertAllAreWhole();
    }

    @Test
    void damagedBytesBecomeDamageOfTheirSegmentEvenAtItsEnd() throws Exception {
        test.world.advance(Duration.ofSeconds(2));
        test.loseUnsyncedAppends();
        test.disk.flipBit(
                file, test.textOf(file).indexOf(test.acknowledged.get(1).getLast()));

        test.restart(Crash.POWER_LOSS);

        assertThat(test.logs.get(1).damage().orElseThrow().describeOffsets()).isEqualTo("offset 12");
        assertThat(test.logs.get(1).view().endOffset()).isEqualTo(13);
        assertThat(test.read(0)).isEqualTo(test.acknowledged.get(0));
        assertThat(test.read(2)).isEqualTo(test.acknowledged.get(2));
    }

    @Test
    void damageDoesNoHarmWhereTheSegmentStillHasTheRecords() throws Exception {
        test.disk.flipBit(
                file, test.textOf(file).indexOf(test.acknowledged.get(1).get(8)));

        test.restart(Crash.KILL);

        test.assertAllAreWhole();
    }

    @Test
    void aLostFrameLeavesADoubtOnlyWhereNoLaterEntryShowsTheEnd() throws Exception {
        int lastHead = test.textOf(file).lastIndexOf("SQCF");
        test.world.await(test.append(0, 0));
        test.loseUnsyncedAppends();
        test.disk.flipBit(file, lastHead + 50);

        test.restart(Crash.POWER_LOSS);

        assertThat(Doubt.in(test.folders.get(0))).isEmpty();
        assertThat(test.logs.get(0).damage().orElseThrow().describeOffsets()).isEqualTo("offset 12");
        assertThat(Doubt.in(test.folders.get(1))).contains(Doubt.DAMAGED);
        assertThat(test.read(1)).isEqualTo(test.acknowledged.get(1).subList(0, 12));
    }

    @Test
    void noFlippedBitAndNoBadSectorLosesARecordInSilence() throws Exception {
        int used = test.textOf(file).lastIndexOf("message ") + 20;
        for (int position = 0; position < used; position += 29) {
            appendThroughTheCommitLog();
            test.world.advance(Duration.ofSeconds(2));
            test.loseUnsyncedAppends();
            if (position % 5 == 0) {
                test.disk.ruinSector(file, position);
            } else {
                test.disk.flipBit(file, position);
            }
            test.restart(Crash.POWER_LOSS);
            for (int log = 0; log < 3; log++) {
                if (Doubt.in(test.folders.get(log)).isEmpty()) {
                    assertThat(test.logs.get(log).view().endOffset()).isEqualTo(13);
                    if (test.logs.get(log).damage().isEmpty()) {
                        assertThat(test.read(log)).isEqualTo(test.acknowledged.get(log));
                    }
                }
            }
        }
    }

    @Test
    void aMissingFileIsDamageButAFolderWithoutItsCommitLogIsOnlyInDoubt() throws Exception {
        test.world.advance(Duration.ofSeconds(2));
        test.machine.crash(Crash.KILL);
        test.disk.delete(file);
        Replay.into(test.folders.get(0), test.world);
        test.commitFolder.delete();
        Replay.into(test.folders.get(1), test.world);

        assertThat(Doubt.in(test.folders.get(0))).contains(Doubt.DAMAGED);
        assertThat(Doubt.in(test.folders.get(1))).contains(Doubt.ABSENT);
    }

    @Test
    void neitherTheProgressFileNorACheckpointIsNeeded() throws Exception {
        test.loseUnsyncedAppends();
        test.disk.flipBit(test.commitFolder.progress(), 10);
        test.disk.flipBit(test.folders.getFirst().checkpoint(), 10);

        test.restart(Crash.POWER_LOSS);

        test.assertAllAreWhole();
    }

    @Test
    void theInspectorCountsAppendsAndNamesDamagedFrames() throws Exception {
        test.world.advance(Duration.ofSeconds(2));
        test.machine.crash(Crash.KILL);
        CommitLogInspector.Report intact = CommitLogInspector.inspect(test.commitFolder);
        assertThat(intact.appends()).isBetween(30L, 39L);
        assertThat(intact.problems()).isEmpty();

        test.disk.flipBit(file, 20);
        test.disk.flipBit(file, test.textOf(file).lastIndexOf("message"));

        assertThat(CommitLogInspector.inspect(test.commitFolder).problems())
                .hasSize(2)
                .startsWith("/data/@commitlog is damaged: frame 0 cannot be read");
    }

    @Test
    void afterAKillItNeedsNoSpace() throws Exception {
        test.disk.fillUp(0);
        test.restart(Crash.KILL);

        test.assertAllAreWhole();
    }

    @Test
    void onAFullDiskTheNodeStartsAndEachLogWaitsForRoom() throws Exception {
        test.loseUnsyncedAppends();
        test.disk.fillUp(0);

        test.world.await(test.startWithoutLogs());
        assertThatThrownBy(() -> test.world.await(test.open(test.folders.getFirst())))
                .isInstanceOf(DiskFullException.class);
        test.world.advance(Duration.ofSeconds(10));
        test.disk.clearFaults();
        for (PartitionFolder folder : test.folders) {
            test.logs.add(test.world.await(test.open(folder)));
        }
        test.world.advance(Duration.ofSeconds(2));

        test.assertAllAreWhole();
        assertThat(test.commitFolder.exists()).isFalse();
    }

    @Test
    void aNewerVersionIsRefusedAndLeftAsItIs() throws Exception {
        test.machine.crash(Crash.KILL);
        test.disk.writeSynced(test.commitFolder.progress(), new ChecksummedFile("SQCL", 2).wrap(new byte[24]));
        String before = test.textOfCommitLog();

        assertThatThrownBy(() -> test.world.await(test.start())).isInstanceOf(ChecksummedFile.NewerFormat.class);

        assertThat(test.textOfCommitLog()).isEqualTo(before);
    }

    /** The files are as a loss of power left them, with most of each log only in the commit log. They never change. */
    @Test
    void versionOneIsReplayed() throws Exception {
        test.machine.crash(Crash.KILL);
        test.disk.wipe();
        copyToDisk(Path.of("golden/commit-log-v1"));

        test.world.await(test.start());

        for (int log = 0; log < 3; log++) {
            int first = log;
            assertThat(test.read(log))
                    .isEqualTo(IntStream.range(0, 13)
                            .mapToObj(round -> "message " + (3 * round + first))
                            .toList());
            assertThat(Doubt.in(test.folders.get(log))).isEmpty();
        }
    }

    private void copyToDisk(Path golden) throws IOException {
        List<Path> files;
        try (Stream<Path> all = Files.walk(golden)) {
            files = all.filter(Files::isRegularFile).toList();
        }
        for (Path each : files) {
            Path copy = SharedLogs.DATA.resolve(golden.relativize(each).toString());
            test.disk.createFolders(copy.getParent());
            try (OpenFile open = test.disk.open(copy, FileSystem.Mode.WRITE)) {
                open.write(0, ByteBuffer.wrap(Files.readAllBytes(each)));
            }
        }
    }
}
