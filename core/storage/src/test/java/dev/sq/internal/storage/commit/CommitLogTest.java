package dev.sq.internal.storage.commit;

import static dev.sq.internal.storage.commit.SharedLogs.SETTINGS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.storage.log.LogSettings;
import dev.sq.internal.storage.segment.Checkpoint;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

/** The commit log of a running node. */
class CommitLogTest {
    @Test
    void appendsToManyLogsShareOneSync() throws Exception {
        SharedLogs test = SharedLogs.sharing(50);
        List<Path> synced = new ArrayList<>();
        test.disk.onSync((file, _) -> synced.add(file));

        test.appendToAll(10);

        assertThat(synced).hasSize(10).containsOnly(test.commitFolder.logs().getFirst());
        test.assertAllAreWhole();
    }

    @Test
    void aLogThatIsAloneAndALargeAppendSyncTheirOwnSegment() throws Exception {
        SharedLogs alone = new SharedLogs(1, 1, SETTINGS, LogSettings.DEFAULT);
        alone.appendToAll(20);
        assertThat(alone.commitFolder.exists()).isFalse();

        SharedLogs test = SharedLogs.sharing(2);
        List<Path> synced = new ArrayList<>();
        test.disk.onSync((file, _) -> synced.add(file));
        test.world.await(test.append(0, SETTINGS.largestAppendBytes()));
        assertThat(synced).containsExactly(test.folders.getFirst().segment(0));
    }

    @Test
    void itIsNotUsedUntilItIsAllowedAndGivesUpItsSpaceWhenItNoLongerIs() throws Exception {
        SharedLogs test = new SharedLogs(1, 4, SETTINGS, LogSettings.DEFAULT);
        test.isAllowed = false;
        test.appendToAll(5);
        assertThat(test.commitFolder.exists()).isFalse();

        test.isAllowed = true;
        test.appendToAll(5);
        assertThat(test.textOfCommitLog()).contains(test.acknowledged.get(0).getLast());

        test.isAllowed = false;
        test.world.advance(Duration.ofSeconds(1));
        assertThat(test.textOfCommitLog()).isEmpty();
        test.restart(Crash.POWER_LOSS);
        test.assertAllAreWhole();
    }

    @Test
    void aCheckpointClaimsOnlyWhatItsSegmentHasSynced() throws Exception {
        SharedLogs test = SharedLogs.sharing(2);
        PartitionFolder folder = test.folders.getFirst();
        long[] syncedSize = {Checkpoint.read(folder).orElseThrow().synced().position()};
        test.disk.onSync((file, size) -> syncedSize[0] = file.equals(folder.segment(0)) ? size : syncedSize[0]);

        for (int round = 0; round < 1000; round++) {
            test.appendToAll(1);
            test.world.advance(Duration.ofMillis(20));
            assertThat(Checkpoint.read(folder).orElseThrow().synced().position())
                    .isLessThanOrEqualTo(syncedSize[0]);
        }
        assertThat(Checkpoint.read(folder).orElseThrow().synced().offset()).isGreaterThan(500);
    }

    @Test
    void theFilesAreWrittenOverAndKeepNoOldMessage() throws Exception {
        SharedLogs test = SharedLogs.sharing(4);
        test.appendToAll(600);
        List<String> early = List.copyOf(test.acknowledged.getFirst());
        assertThat(test.textOfCommitLog().length()).isLessThan(3 * (int) SETTINGS.fileBytes());

        // A trickle never reaches the ends of the files, and never lets the commit log fall idle.
        for (int second = 0; second < 130; second++) {
            test.appendToAll(1);
            test.world.advance(Duration.ofSeconds(1));
        }

        String text = test.textOfCommitLog();
        assertThat(text).contains(test.acknowledged.getFirst().getLast());
        assertThat(early).noneMatch(value -> text.matches("(?s).*" + value + "\\D.*"));
        test.restart(Crash.POWER_LOSS);
        test.assertAllAreWhole();
    }

    @Test
    void aWipeLeavesNoEarlierMessageWhileAppendsGoOn() throws Exception {
        SharedLogs test = SharedLogs.sharing(4);
        test.world.await(test.append(0, 77));
        assertThat(test.textOfCommitLog()).contains(".".repeat(77));

        Promise<Done> wiped = test.commitLog.wipe();
        while (!wiped.isDone()) {
            test.appendToAll(1);
        }

        assertThat(test.textOfCommitLog()).doesNotContain(".".repeat(77));
        test.restart(Crash.POWER_LOSS);
        test.assertAllAreWhole();
    }

    @Test
    void anIdleNodeKeepsNoMessageInItAndNoFileOpenAndWritesNothing() throws Exception {
        SharedLogs test = SharedLogs.sharing(4);
        assertThat(test.commons.files().count()).isPositive();
        test.world.advance(Duration.ofSeconds(6));
        long syncs = test.disk.syncs();
        test.world.advance(Duration.ofSeconds(50));

        assertThat(test.disk.syncs()).isEqualTo(syncs);
        assertThat(test.textOfCommitLog()).isEmpty();
        assertThat(test.commons.files().count()).isZero();
        test.restart(Crash.POWER_LOSS);
        test.assertAllAreWhole();
    }

    @Test
    void aCleanStopLeavesCompleteSegmentsAndNoCommitLog() throws Exception {
        SharedLogs test = SharedLogs.sharing(4);
        test.appendToAll(5);
        test.world.await(test.stop());

        assertThat(test.commitFolder.exists()).isFalse();
        assertThat(test.commons.files().count()).isZero();
        for (PartitionFolder folder : test.folders) {
            assertThat(Ticket.in(folder)).isEmpty();
            assertThat(Checkpoint.read(folder).orElseThrow().synced().offset()).isEqualTo(8);
        }
        test.restart(Crash.POWER_LOSS);
        test.assertAllAreWhole();
    }

    @Test
    void whenItsSyncFailsTheLogsSyncForThemselvesAndItsPagesAreNeverSyncedAgain() throws Exception {
        SharedLogs test = SharedLogs.sharing(4);
        Path failing = test.commitFolder.logs().getFirst();
        List<Path> synced = new ArrayList<>();
        test.disk.onSync((file, _) -> synced.add(file));
        test.disk.failNextSync(failing::equals);

        test.appendToAll(20);

        assertThat(synced)
                .doesNotContain(failing)
                .contains(test.folders.getFirst().segment(0));
        assertThat(synced.getLast()).isEqualTo(test.commitFolder.logs().getLast());
        test.restart(Crash.POWER_LOSS);
        test.assertAllAreWhole();
    }

    @Test
    void aSegmentWhoseLateSyncFailsIsWrittenAgainFromTheCommitLog() throws Exception {
        SharedLogs test = SharedLogs.sharing(2);
        test.appendToAll(100);
        Path segment = test.folders.getFirst().segment(0);
        // The pages that could not be written are gone from the cache too.
        test.disk.flipBit(segment, 3000);
        test.disk.failNextSync(segment::equals);

        test.world.await(test.commitLog.wipe());

        test.restart(Crash.POWER_LOSS);
        test.assertAllAreWhole();
    }

    /** Damage that stayed noted would make an only copy ship around those records, and then delete them. */
    @Test
    void aReadBeforeTheLateSyncFailsGetsTheLostPagesFromTheCommitLog() throws Exception {
        SharedLogs test = SharedLogs.sharing(2);
        test.appendToAll(100);
        Path segment = test.folders.getFirst().segment(0);
        test.disk.flipBit(segment, 3000);
        test.disk.failNextSync(segment::equals);

        assertThat(test.read(0)).isEqualTo(test.acknowledged.getFirst());

        assertThat(test.logs.getFirst().damage()).isEmpty();
        test.world.await(test.commitLog.wipe());
        test.restart(Crash.POWER_LOSS);
        test.assertAllAreWhole();
    }

    @Test
    void aLargeAppendWhoseSyncFailsDoesNotTakeEarlierSmallOnesWithIt() throws Exception {
        SharedLogs test = SharedLogs.sharing(2);
        test.appendToAll(100);
        test.disk.failNextSync(test.folders.getFirst().segment(0)::equals);

        assertThatIOException().isThrownBy(() -> test.world.await(test.append(0, 2000)));

        test.restart(Crash.POWER_LOSS);
        test.assertAllAreWhole();
    }

    @Test
    void aLogThatCannotSyncAsItClosesKeepsTheCommitLogUntilItIsReplayed() throws Exception {
        SharedLogs test = SharedLogs.sharing(2);
        test.appendToAll(100);
        PartitionFolder folder = test.folders.getFirst();
        test.disk.failEverySync(folder.segment(0)::equals);

        assertThatIOException()
                .isThrownBy(() -> test.world.await(test.logs.getFirst().close()));
        test.world.advance(Duration.ofSeconds(10));
        assertThat(test.stalls.all()).singleElement().asString().contains("orders/0");

        test.disk.clearFaults();
        test.logs.set(0, test.world.await(test.open(folder)));
        test.world.advance(Duration.ofSeconds(10));
        assertThat(test.stalls.all()).isEmpty();
        assertThat(test.textOfCommitLog()).isEmpty();
        test.restart(Crash.POWER_LOSS);
        test.assertAllAreWhole();
    }

    @Test
    void aSegmentThatCannotBeSyncedHoldsUpNoOtherLogAndLosesNothing() throws Exception {
        SharedLogs test = SharedLogs.sharing(3);
        test.appendToAll(50);
        test.disk.failEverySync(test.folders.getFirst().segment(0)::equals);

        for (int round = 0; round < 600; round++) {
            test.world.await(Promise.all(List.of(test.append(1, 100), test.append(2, 100))));
        }

        assertThat(test.stalls.all()).singleElement().asString().contains("Input/output error");
        test.disk.clearFaults();
        test.restart(Crash.POWER_LOSS);
        test.assertAllAreWhole();
    }
}
