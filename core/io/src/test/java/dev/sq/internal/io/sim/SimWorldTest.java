package dev.sq.internal.io.sim;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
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
}
