package dev.sq.internal.lake;

import static dev.sq.internal.lake.Events.PLAIN;
import static dev.sq.internal.lake.Events.plain;
import static dev.sq.internal.lake.TestLake.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.lake.Faults.Call;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** An erasure refreshes every derived table, and empties one whose refresh fails. */
class DerivedErasureTest {
    @AutoClose
    private final TestLake lake = new TestLake();

    private final AtomicBoolean isBroken = new AtomicBoolean();

    @BeforeEach
    void deriveFromOneOfTwoTables() throws InterruptedException {
        lake.register("visits", PLAIN);
        lake.register("other", PLAIN);
        lake.publish(plain("visits", "first-subject"), plain("other", "second-subject"));
        lake.ingestAll();
        lake.derive("names", "SELECT name FROM visits", Duration.ofMillis(10));
    }

    private void awaitFilled() {
        eventually()
                .ignoreExceptions()
                .untilAsserted(() -> assertThat(lake.column("names", "name")).containsExactly("first-subject"));
    }

    @Test
    void aRefreshThatIsSetAsideIsNotRunByAnErasureAndDoesNotStopIt() {
        AtomicInteger attempts = new AtomicInteger();
        lake.start(Faults.before(Call.PUT, key -> {
            if (isBroken.get() && key.contains("/names/data/")) {
                attempts.incrementAndGet();
                throw new StackOverflowError();
            }
        }));
        awaitFilled();
        isBroken.set(true);
        lake.publish(plain("visits", "third-subject"));
        eventually()
                .untilAsserted(() ->
                        assertThat(lake.problems().get("refresh of names")).contains("set aside"));

        String request = lake.admin().forget(List.of("first-subject"));
        eventually().until(() -> lake.admin().outcomeOf(request).done() || attempts.get() > 1);

        assertThat(attempts).hasValue(1);
        assertThat(lake.store.keys("/names/data/")).isEmpty();
    }

    @Test
    void aTableThatWasEmptiedIsFilledAgainThoughItsInputIsTheSame() {
        lake.start(Faults.before(Call.PUT, key -> {
            if (key.contains("/names/data/") && isBroken.getAndSet(false)) {
                throw new IOException("the store does not answer");
            }
        }));
        awaitFilled();
        isBroken.set(true);

        assertThat(lake.forget("second-subject")).containsEntry("rows", 1L);

        assertThat(isBroken).isFalse();
        awaitFilled();
        eventually().untilAsserted(() -> assertThat(lake.problems()).isEmpty());
    }
}
