package dev.sq.internal.storage.commit;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.storage.log.LogSettings;
import dev.sq.internal.storage.log.PartitionLog;
import java.time.Duration;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/**
 * Runs logs with small and large appends, truncations and failing syncs on a commit log whose files fill up quickly, and
 * crashes in place of a random step of I/O, also in the recovery.
 */
class SharedCrashTest {
    private static final int SEEDS = Integer.getInteger("seeds", 150);
    private static final int LOGS = 3;

    private SharedLogs test;
    private SplittableRandom random;

    /** For each log, whether a change may or may not have happened, so that it is left alone until the next start. */
    private boolean[] isUnsure;

    /** For each log, how far it may reach. */
    private long[] mostRecords;

    @BeforeAll
    static void silenceTheWarnings() {
        java.util.logging.LogManager.getLogManager().reset();
    }

    @Test
    void nothingAcknowledgedIsLostAndNothingDroppedComesBack() throws Exception {
        for (long seed = 0; seed < SEEDS; seed++) {
            try {
                run(seed);
            } catch (Exception | AssertionError failure) {
                throw new AssertionError("seed " + seed, failure);
            }
        }
    }

    private void run(long seed) throws Exception {
        random = new SplittableRandom(seed);
        test = new SharedLogs(
                seed,
                LOGS,
                new CommitLogSettings(1, 600, 1024L << random.nextInt(4), millis(100, 2000), millis(200, 2000)),
                new LogSettings(1024L << random.nextInt(5), millis(300, 5000)));
        for (int life = 0; life < 4; life++) {
            isUnsure = new boolean[LOGS];
            mostRecords = new long[LOGS];
            IntStream.range(0, LOGS)
                    .forEach(
                            log -> mostRecords[log] = test.acknowledged.get(log).size());
            test.machine.crashAfterSteps(random.nextInt(700), anyCrash());
            Promise<?> work = Promise.all(
                            IntStream.range(0, LOGS).mapToObj(this::work).toList())
                    .then(_ -> test.stop());
            runUntilDoneOrCrashed(work);
            test.machine.crash(anyCrash());
            while (random.nextBoolean()) {
                failASyncSometimes(0.3);
                Promise<Done> interrupted = test.start();
                test.machine.crashAfterSteps(random.nextInt(40), anyCrash());
                runUntilDoneOrCrashed(interrupted);
                test.machine.crash(anyCrash());
            }
            test.disk.clearFaults();
            test.restart(anyCrash());
            check();
        }
    }

    private Promise<Done> work(int log) {
        int[] left = {random.nextInt(60)};
        return Promise.repeat(() -> left[0]-- == 0 || isUnsure[log]
                ? Promise.of(false)
                : test.io
                        .loop()
                        .sleep(random.nextInt(10) == 0 ? millis(0, 500) : Duration.ZERO)
                        .then(_ -> step(log))
                        .map(_ -> true));
    }

    private Promise<Done> step(int log) {
        failASyncSometimes(0.03);
        List<String> acknowledged = test.acknowledged.get(log);
        if (random.nextInt(25) == 0) {
            int kept = Math.max(0, acknowledged.size() - random.nextInt(8));
            acknowledged.subList(kept, acknowledged.size()).clear();
            isUnsure[log] = true;
            return test.logs
                    .get(log)
                    .truncate(kept)
                    .map(done -> {
                        isUnsure[log] = false;
                        mostRecords[log] = kept;
                        return done;
                    })
                    .recover(_ -> Promise.done());
        }
        mostRecords[log] = acknowledged.size() + 1L;
        return test.append(log, random.nextInt(8) == 0 ? 700 : random.nextInt(300))
                .recover(_ -> Promise.done());
    }

    private void failASyncSometimes(double chance) {
        if (random.nextDouble() < chance) {
            test.disk.failNextSync(_ -> random.nextInt(3) == 0);
        }
    }

    private void check() throws Exception {
        for (int number = 0; number < LOGS; number++) {
            PartitionLog log = test.logs.get(number);
            List<String> acknowledged = test.acknowledged.get(number);
            assertThat(log.damage()).isEmpty();
            assertThat(Doubt.in(log.folder())).isEmpty();
            List<String> found = test.read(number);
            assertThat(found.size()).isBetween(acknowledged.size(), (int) mostRecords[number]);
            assertThat(found.subList(0, acknowledged.size())).isEqualTo(acknowledged);
            test.acknowledged.set(number, found);
        }
    }

    private void runUntilDoneOrCrashed(Promise<?> work) {
        assertThat(test.world.runUntil(() -> work.isDone() || !test.machine.isRunning(), Duration.ofMinutes(1)))
                .isTrue();
    }

    private Crash anyCrash() {
        return random.nextBoolean() ? Crash.KILL : Crash.POWER_LOSS;
    }

    private Duration millis(int least, int most) {
        return Duration.ofMillis(random.nextInt(least, most));
    }
}
