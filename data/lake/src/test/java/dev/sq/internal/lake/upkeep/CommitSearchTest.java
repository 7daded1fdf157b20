package dev.sq.internal.lake.upkeep;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.sq.internal.lake.MemoryRegistry;
import dev.sq.internal.lake.TestLake;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.cluster.KeyValues;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.upkeep.Trial.Fault;
import dev.sq.internal.lake.upkeep.Trial.Task;
import dev.sq.proto.v1.RegistryEntry;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Searches for an order of commits, sweeps and faults that loses or repeats an event, or deletes a live file. {@code
 * -Dsq.lake.seeds=FIRST..LAST} tries other seeds, and replays one.
 */
class CommitSearchTest {
    private static final String SEEDS = System.getProperty("sq.lake.seeds", "1..4");

    /** The last is for writes only. */
    private static final List<Fault> FAULTS = List.of(Fault.CRASH, Fault.LOST_ANSWER, Fault.LATE_EFFECT);

    private static final int WORKERS = 3;
    private static final int TASKS_OF_A_WORKER = 10;
    private static final int MAX_SEEDS_FOR_A_PLANTED_BUG = 200;

    /** A registry that undoes one of the lake's safeguards. Each has the seed that last caught it, which is tried first. */
    enum PlantedBug {
        FENCE_DOES_NOT_MOVE(21, "a live file"),

        OFFSETS_ARE_COMMITTED_APART(2, "each event once");

        private final int lastCaughtBy;
        private final String violation;

        PlantedBug(int lastCaughtBy, String violation) {
            this.lastCaughtBy = lastCaughtBy;
            this.violation = violation;
        }
    }

    @ParameterizedTest
    @EnumSource
    void aFaultAtEachWriteOfATaskLosesAndRepeatsNothing(Task task) throws Exception {
        Trial prepared = preparedFor(task);
        int writes = withOneFault(prepared, task, -1, Fault.NONE);

        assertThat(writes).isGreaterThan(3);
        for (int write = 0; write < writes; write++) {
            withOneFault(prepared, task, write, Fault.CRASH);
            withOneFault(prepared, task, write, Fault.LOST_ANSWER);
        }
    }

    private static Trial preparedFor(Task task) throws InterruptedException {
        Trial trial = new Trial(new TestLake());
        Trial.Worker worker = trial.newWorker(_ -> Fault.NONE);
        trial.publish();
        trial.publish();
        List<Task> before = switch (task) {
            case INGEST -> List.of(Task.INGEST);
            case COMPACT -> List.of(Task.INGEST, Task.INGEST);
            case SWEEP, ERASE -> List.of(Task.INGEST, Task.INGEST, Task.COMPACT);
        };
        for (Task each : before) {
            worker.run(each);
        }
        if (task == Task.ERASE) {
            trial.forget(0);
        }
        return trial;
    }

    /** Returns how many writes the task made. A crash before a read leaves what one before the next write does. */
    private static int withOneFault(Trial prepared, Task task, int failingWrite, Fault fault) throws Exception {
        Trial trial = new Trial(prepared);
        AtomicInteger writes = new AtomicInteger();
        Trial.Worker worker = trial.newWorker(
                call -> call.changes() && writes.getAndIncrement() == failingWrite ? fault : Fault.NONE);
        if (task == Task.SWEEP) {
            // Its first pass finds what its second deletes.
            worker.run(task);
        }
        worker.run(task);
        int made = writes.getAndSet(Integer.MIN_VALUE);
        worker.run(task);
        assertThatCode(trial::finishAndCheck)
                .as("%s at write %d", fault, failingWrite)
                .doesNotThrowAnyException();
        return made;
    }

    @Test
    void competingWorkersUnderFaultsLoseAndRepeatNothing() {
        String[] range = SEEDS.split("\\.\\.", -1);
        for (long seed = Long.parseLong(range[0]); seed <= Long.parseLong(range[range.length - 1]); seed++) {
            long tried = seed;
            assertThatCode(() -> compete(tried, new TestLake()))
                    .as("seed %d", seed)
                    .doesNotThrowAnyException();
        }
    }

    @Test
    void aSeedReplaysItsRun() throws Exception {
        assertThat(compete(1, new TestLake())).hasSizeGreaterThan(100).isEqualTo(compete(1, new TestLake()));
    }

    @ParameterizedTest
    @EnumSource
    void findsAPlantedBug(PlantedBug bug) {
        OptionalInt seed = IntStream.range(bug.lastCaughtBy, bug.lastCaughtBy + MAX_SEEDS_FOR_A_PLANTED_BUG)
                .filter(each -> {
                    TestLake cluster = new TestLake();
                    cluster.entries = new FaultyRegistry(cluster.registry, bug);
                    return catchThrowable(() -> compete(each, cluster)) instanceof AssertionError found
                            && String.valueOf(found.getMessage()).contains(bug.violation);
                })
                .findFirst();

        assertThat(seed).isPresent();
        System.out.println(bug + " is caught by seed " + seed.getAsInt());
    }

    /** Returns who made which call, and what became of it. */
    private static List<String> compete(long seed, TestLake cluster) throws Exception {
        Random random = new Random(new SplittableRandom(seed).nextLong());
        double faultChance = 0.08 * random.nextDouble();
        Trial trial = new Trial(cluster);
        List<String> trace = new ArrayList<>();
        List<Interleaving.Script> scripts = new ArrayList<>();
        for (int number = 0; number < WORKERS; number++) {
            String name = "worker " + number;
            scripts.add(betweenSteps -> {
                Trial.Worker worker = trial.newWorker(call -> {
                    betweenSteps.run();
                    Fault fault = random.nextDouble() < (call.changes() ? faultChance : faultChance / 8)
                            ? FAULTS.get(random.nextInt(call.changes() ? 3 : 2))
                            : Fault.NONE;
                    trace.add(name + " " + call + " " + fault);
                    return fault;
                });
                for (int tasks = 0; tasks < TASKS_OF_A_WORKER; tasks++) {
                    worker.run(prepareTask(trial, random));
                }
            });
        }
        new Interleaving(random).run(scripts);
        trial.finishAndCheck();
        return trace;
    }

    private static Task prepareTask(Trial trial, Random random) {
        int choice = random.nextInt(10);
        if (choice < 5 || trial.published() == 0) {
            trial.publish();
            return Task.INGEST;
        } else if (choice == 5) {
            trial.forget(random.nextInt(trial.published()));
            return Task.ERASE;
        }
        return choice == 6 ? Task.COMPACT : Task.SWEEP;
    }

    private record FaultyRegistry(MemoryRegistry real, PlantedBug bug) implements KeyValues {
        @Override
        public Optional<RegistryEntry> get(String key) {
            return real.get(key);
        }

        @Override
        public List<RegistryEntry> list(String prefix) {
            return real.list(prefix);
        }

        @Override
        public void put(String key, byte[] value) {
            real.put(key, value);
        }

        @Override
        public boolean compareAndSet(String key, long revision, byte[] value) {
            if (!key.endsWith("/catalog")) {
                return real.compareAndSet(key, revision, value);
            }
            LakeState.Builder next = Stored.parse(LakeState.parser(), value, LakeState::getFormatVersion).toBuilder();
            return switch (bug) {
                case FENCE_DOES_NOT_MOVE ->
                    real.compareAndSet(key, revision, next.setFence(0).build().toByteArray());
                case OFFSETS_ARE_COMMITTED_APART -> {
                    // The offsets move even if the rows lose their race.
                    boolean isSet = real.compareAndSet(key, revision, value);
                    if (!isSet) {
                        new Catalog(real).update(state -> state.putAllProgress(next.getProgressMap()));
                    }
                    yield isSet;
                }
            };
        }

        @Override
        public Watch watch(String prefix, Runnable onChange) {
            return real.watch(prefix, onChange);
        }
    }
}
