package dev.sq.internal.storage.commit;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimMachine;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.io.sim.SimWorld;
import dev.sq.internal.storage.log.LogSettings;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SyncPacingTest {
    private static final Duration PERIOD = Duration.ofMillis(SyncPacing.PERIOD_MILLIS);

    private final SimWorld world = new SimWorld(1);
    private final SyncPacing pacing = new SyncPacing(new SimMachine(world).boot());

    private void passAPeriodWith(long bytes) {
        pacing.arrived(bytes);
        pacing.left(bytes);
        world.advance(PERIOD);
    }

    private Promise<Done> gather(int appends) {
        for (int i = 0; i < appends; i++) {
            pacing.arrived(1);
        }
        return pacing.gather();
    }

    @Test
    void lightTrafficNeverWaitsNorDoesTheFirstAppendAfterAPause() {
        passAPeriodWith(SyncPacing.HEAVY_BYTES_PER_PERIOD - 1);
        assertThat(gather(1).isDone()).isTrue();

        passAPeriodWith(SyncPacing.HEAVY_BYTES_PER_PERIOD);
        world.advance(PERIOD);
        assertThat(gather(1).isDone()).isTrue();
    }

    @Test
    void aHeavyStreamWaitsTwoStepsAtMost() {
        passAPeriodWith(SyncPacing.HEAVY_BYTES_PER_PERIOD);
        Promise<Done> gathered = gather(1);

        for (int step = 0; step < 2; step++) {
            assertThat(gathered.isDone()).isFalse();
            pacing.arrived(1);
            world.advance(SyncPacing.STEP.plusNanos(400_000));
        }

        assertThat(gathered.isDone()).isTrue();
    }

    @Test
    void enoughBytesEndTheWait() {
        passAPeriodWith(SyncPacing.HEAVY_BYTES_PER_PERIOD);
        Promise<Done> gathered = gather(1);

        pacing.arrived(SyncPacing.ENOUGH_BYTES);
        world.advance(SyncPacing.STEP.dividedBy(2));

        assertThat(gathered.isDone()).isTrue();
    }

    @Test
    void publishersThatAwaitTheirAnswersAreHeldUpOnlyOnceInAPeriod() throws Exception {
        passAPeriodWith(SyncPacing.HEAVY_BYTES_PER_PERIOD);
        Promise<Done> first = gather(2);
        assertThat(first.isDone()).isFalse();
        world.await(first);
        pacing.left(1);
        pacing.left(1);

        assertThat(gather(2).isDone()).isTrue();
    }

    /** Each millisecond brings an append, which is heavy traffic. A lone log with small ones does not wait. */
    @ParameterizedTest
    @CsvSource({"1, 20000, true, 62", "1, 100000, false, 30", "4, 20000, true, 30"})
    void heavyAppendsTakeTheCheapestWayAndSurviveAPowerLoss(int logs, int bytes, boolean usesCommitLog, int mostSyncs)
            throws Exception {
        SharedLogs test = new SharedLogs(1, logs, CommitLogSettings.DEFAULT, LogSettings.DEFAULT);
        List<Promise<Done>> appends = new ArrayList<>();
        List<Path> synced = new ArrayList<>();
        for (int i = 0; i < 360; i++) {
            if (i == 300) {
                test.disk.onSync((file, _) -> synced.add(file));
            }
            appends.add(test.append(i % logs, bytes));
            test.world.advance(Duration.ofMillis(1));
        }
        test.world.await(Promise.all(appends));

        assertThat(synced).hasSizeLessThanOrEqualTo(mostSyncs);
        assertThat(synced.contains(test.commitFolder.logs().getFirst())).isEqualTo(usesCommitLog);
        test.restart(Crash.POWER_LOSS);
        test.assertAllAreWhole();
    }
}
