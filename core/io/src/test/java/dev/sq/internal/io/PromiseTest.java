package dev.sq.internal.io;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.io.sim.SimWorld;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class PromiseTest {
    private final SimWorld world = new SimWorld(1);

    @Test
    void aCheckedExceptionFailsThePromiseAndABugEscapes() {
        Promise<Done> failed = Promise.done().map(_ -> {
            throw new IOException("expected");
        });

        assertThatThrownBy(() -> world.await(failed)).hasMessage("expected");
        assertThatThrownBy(() -> Promise.done().map(_ -> {
                    throw new IllegalStateException("a bug");
                }))
                .hasMessage("a bug");
    }

    @Test
    void callbacksRunOnceAndInOrder() {
        List<Integer> calls = new ArrayList<>();
        Promise<Integer> promise = new Promise<>();
        promise.onResult(calls::add, _ -> calls.add(-1));
        promise.onResult(value -> calls.add(value + 1), _ -> calls.add(-1));

        promise.succeed(1);
        promise.fail(new IOException("too late"));

        assertThat(calls).containsExactly(1, 2);
    }

    @Test
    void allWaitsForTheRestAfterAFailure() {
        Promise<List<Done>> all =
                Promise.all(List.of(Promise.failed(new IOException("first")), world.sleep(Duration.ofSeconds(3))));

        assertThatThrownBy(() -> world.await(all)).hasMessage("first");
        assertThat(world.monotonicMillis()).isEqualTo(3000);
    }

    @Test
    void repeatDoesNotDeepenTheStack() throws Exception {
        AtomicInteger rounds = new AtomicInteger();

        world.await(Promise.repeat(() -> Promise.of(rounds.incrementAndGet() < 1_000_000)));

        assertThat(rounds).hasValue(1_000_000);
    }

    @Test
    void withinGivesUpAtItsLimit() {
        Promise<Done> bounded = new Promise<Done>().within(world, Duration.ofSeconds(2), () -> new IOException("late"));

        assertThatThrownBy(() -> world.await(bounded)).hasMessage("late");
        assertThat(world.monotonicMillis()).isEqualTo(2000);
    }
}
