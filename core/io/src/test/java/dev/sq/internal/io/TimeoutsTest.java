package dev.sq.internal.io;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.io.sim.SimWorld;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class TimeoutsTest {
    private final SimWorld world = new SimWorld(1);
    private final Timeouts timeouts = new Timeouts(world, world, Duration.ofSeconds(5));
    private final long startMillis = world.monotonicMillis();
    private final List<String> expired = new ArrayList<>();

    @Test
    void eachExpiresAtItsOwnTimeUnlessItIsCancelled() {
        EventLoop.Timer first = start("first");
        world.advance(Duration.ofSeconds(1));
        start("second");
        world.advance(Duration.ofSeconds(2));
        start("third");
        first.cancel();
        world.advance(Duration.ofSeconds(17));
        start("after a pause");
        world.advance(Duration.ofSeconds(10));

        assertThat(expired).containsExactly("second at 6000", "third at 8000", "after a pause at 25000");
    }

    @Test
    void oneMayBeStartedWhileAnotherExpires() {
        timeouts.start(() -> start("inner"));
        world.advance(Duration.ofSeconds(20));

        assertThat(expired).containsExactly("inner at 10000");
    }

    private EventLoop.Timer start(String name) {
        return timeouts.start(() -> expired.add(name + " at " + (world.monotonicMillis() - startMillis)));
    }
}
