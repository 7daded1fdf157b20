package dev.sq.internal.storage.log;

import static dev.sq.internal.storage.TestLog.messages;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.TestLog;
import dev.sq.internal.storage.TestMessage;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Runs a workload of appends, changes of format, rotations and deletions, and crashes in place of each of its steps of I/O in turn, and
 * then in place of each step of the recovery that follows.
 */
class CrashAtEveryStepTest {
    private static final int BATCH = 7;
    private static final int BATCHES = 12;

    private TestLog test;
    private long acknowledged;
    private long deletedBefore;
    private int formatShift;

    @BeforeAll
    static void silenceTheWarnings() {
        java.util.logging.LogManager.getLogManager().reset();
    }

    @ParameterizedTest
    @CsvSource({"1,POWER_LOSS", "2,POWER_LOSS", "3,POWER_LOSS", "4,POWER_LOSS", "5,KILL", "6,KILL"})
    void nothingAcknowledgedIsLostAndNoBatchIsHalfThere(long seed, Crash how) throws Exception {
        long step = 0;
        while (crashAt(seed, step, 0, how, -1)) {
            for (long recoveryStep = 0; recoveryStep < 8; recoveryStep++) {
                crashAt(seed * 1000 + step, step, recoveryStep, how, -1);
            }
            step++;
        }
        assertThat(step).isGreaterThan(80);
    }

    /** A kill after a failed sync leaves pages that can be read and that no later sync will write. */
    @Test
    void norAfterAnySyncFails() throws Exception {
        for (int failedSync = 0; failedSync < 30; failedSync++) {
            for (long step = 0; crashAt(failedSync * 1000L + step, step, 100, Crash.KILL, failedSync); ) {
                step++;
            }
        }
        assertThat(acknowledged).isEqualTo(BATCH * BATCHES);
    }

    /** Returns false if the workload has fewer steps. */
    private boolean crashAt(long seed, long step, long recoveryStep, Crash how, int failedSync) throws Exception {
        test = new TestLog(seed, new LogSettings(1200, Duration.ofSeconds(60)));
        acknowledged = 0;
        deletedBefore = 0;
        formatShift = 0;
        AtomicInteger syncs = new AtomicInteger();
        test.disk.failNextSync(_ -> syncs.getAndIncrement() == failedSync);
        test.machine.crashAfterSteps(step, how);
        if (survives(work(BATCHES))) {
            return false;
        }
        test.disk.clearFaults();
        Promise<PartitionLog> interrupted = test.open();
        test.machine.crashAfterSteps(recoveryStep, how);
        survives(interrupted);

        test.restart(how);
        formatShift = 2;
        check();
        test.world.await(work(BATCHES + 2));
        test.restart(Crash.POWER_LOSS);
        check();
        assertThat(test.log.view().endOffset()).isEqualTo(BATCH * (BATCHES + 2));
        return true;
    }

    private boolean survives(Promise<?> work) {
        test.world.runUntil(() -> work.isDone() || !test.machine.isRunning(), Duration.ofMinutes(1));
        return test.machine.isRunning();
    }

    /** Sends the unacknowledged batches two at a time, as an idempotent producer would, and retries what fails. */
    private Promise<Done> work(int batches) {
        return Promise.repeat(() -> {
            List<Promise<Done>> steps = new ArrayList<>();
            if (acknowledged >= 8 * BATCH && deletedBefore == 0) {
                deletedBefore = 4 * BATCH;
                steps.add(test.log.deleteBefore(deletedBefore));
            }
            for (long first = acknowledged;
                    first < Math.min(acknowledged + 2 * BATCH, (long) batches * BATCH);
                    first += BATCH) {
                long expected = first;
                steps.add(test.log.append(batchAt(first)).map(offset -> {
                    assertThat(offset).isEqualTo(expected);
                    acknowledged = offset + BATCH;
                    return Done.DONE;
                }));
            }
            return Promise.all(steps).map(_ -> !steps.isEmpty()).recover(_ -> Promise.of(true));
        });
    }

    /** The formats come in runs, and after a restart most batches are sent again in the other one. */
    private RecordBatch batchAt(long first) {
        SegmentFormat format = (first / BATCH + formatShift) % 6 < 3 ? SegmentFormat.V1 : SegmentFormat.V2;
        return TestMessage.batch(format, Codec.NONE, new ProducerStamp(9, first), messages(first, first + BATCH));
    }

    private void check() throws Exception {
        LogView log = test.log.view();
        assertThat(test.log.damage()).isEmpty();
        assertThat(log.startOffset()).isIn(0L, deletedBefore);
        assertThat(log.endOffset()).isGreaterThanOrEqualTo(acknowledged);
        assertThat(log.endOffset() % BATCH).isZero();
        assertThat(test.readFrom(log.startOffset())).isEqualTo(messages(log.startOffset(), log.endOffset()));
    }
}
