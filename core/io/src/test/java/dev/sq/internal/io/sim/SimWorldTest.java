package dev.sq.internal.io.sim;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class SimWorldTest {
    private final SimWorld world = new SimWorld(1);

    @Test
    void timeStartsAtZeroAndMovesOnlyWhenAdvanced() {
        assertThat(world.monotonicMillis()).isZero();
        long wall = world.wallMillis();

        world.advance(Duration.ofSeconds(5));

        assertThat(world.monotonicMillis()).isEqualTo(5000);
        assertThat(world.wallMillis()).isEqualTo(wall + 5000);
    }

    @Test
    void aSleepEndsWhenTimeIsAdvancedPastIt() {
        Promise<Done> sleep = world.sleep(Duration.ofDays(30));

        world.advance(Duration.ofDays(29));
        assertThat(sleep.isDone()).isFalse();
        world.advance(Duration.ofDays(1));
        assertThat(sleep.isDone()).isTrue();
    }

    @Test
    void aPausedProcessRunsItsTasksLateAndADeadOneNever() {
        SimMachine machine = new SimMachine(world);
        Io io = machine.boot();
        List<Long> times = new ArrayList<>();
        io.loop().every(Duration.ofSeconds(1), () -> times.add(world.monotonicMillis()));

        machine.pause(Duration.ofMillis(2500));
        world.advance(Duration.ofSeconds(4));
        machine.crash(SimMachine.Crash.KILL);
        world.advance(Duration.ofSeconds(4));

        assertThat(times).containsExactly(2500L, 3500L);
    }

    @Test
    void eventsRunInTheOrderOfTheirTimesAndThenOfTheirMaking() {
        List<String> order = new ArrayList<>();
        world.schedule(Duration.ofSeconds(1), () -> {
            order.add("first");
            world.execute(() -> order.add("fourth"));
        });
        world.schedule(Duration.ofSeconds(1), () -> order.add("second"));
        world.advance(Duration.ofMillis(999));
        world.schedule(Duration.ofMillis(1), () -> order.add("third"));

        world.advance(Duration.ofMillis(1));

        assertThat(order).containsExactly("first", "second", "third", "fourth");
    }

    @Test
    void aProcessHasItsOwnClocksAndItsTimersFollowThem() {
        world.advance(Duration.ofSeconds(60));
        SimMachine machine = new SimMachine(world);
        machine.setClockRate(2);
        Io io = machine.boot();
        Promise<Done> sleep = io.loop().sleep(Duration.ofSeconds(10));

        machine.setClockSkew(Duration.ofHours(-1));
        world.runUntil(sleep::isDone, Duration.ofMinutes(1));

        assertThat(world.monotonicMillis()).isEqualTo(65_000);
        assertThat(io.clock().monotonicMillis()).isEqualTo(10_000);
        assertThat(io.clock().wallMillis()).isEqualTo(world.wallMillis() - 3_600_000);
    }

    @Test
    void aWriteCanComeInTheMiddleOfARead() throws Exception {
        SimMachine machine = new SimMachine(world);
        machine.overlapReads(Duration.ofMinutes(1), 1);
        Io io = machine.boot();
        Path folder = Path.of("/new");

        Promise<List<Boolean>> read = io.reads()
                .call(() -> Stream.generate(() -> machine.disk().exists(folder))
                        .limit(20)
                        .toList());
        world.await(io.writes().run(() -> io.files().createFolder(folder)));

        assertThat(world.await(read)).startsWith(false).endsWith(true);
    }
}
