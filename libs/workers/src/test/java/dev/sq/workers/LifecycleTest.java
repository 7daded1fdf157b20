package dev.sq.workers;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import org.junit.jupiter.api.Test;

class LifecycleTest {
    private final List<String> events = new CopyOnWriteArrayList<>();
    private final CancellationToken stop = new CancellationToken();

    private class Recorded implements Component {
        private final String name;
        private final Worker body;

        Recorded(String name, Worker body) {
            this.name = name;
            this.body = body;
        }

        @Override
        public void start() throws Exception {
            events.add("start " + name);
        }

        @Override
        public void run(CancellationToken token) throws Exception {
            body.run(token);
        }

        @Override
        public void stop() throws Exception {
            events.add("stop " + name);
        }
    }

    private Lifecycle afterAStore(Component component) {
        return new Lifecycle()
                .add("store", new Recorded("store", CancellationToken::await))
                .add("api", component);
    }

    @Test
    void startsInOrderAndStopsInReverse() throws Exception {
        afterAStore(new Recorded("api", token -> {
                    stop.cancel();
                    token.await();
                    events.add("api drained");
                }))
                .run(stop);

        assertThat(events).containsExactly("start store", "start api", "api drained", "stop api", "stop store");
    }

    @Test
    void oneFailureStopsAll() {
        Lifecycle lifecycle = afterAStore(new Recorded("api", token -> {
            throw new IOException("socket closed");
        }));

        assertThatThrownBy(() -> lifecycle.run(stop)).hasMessage("api failed: socket closed");
        assertThat(events).endsWith("stop api", "stop store");
        assertThat(stop.isCancelled()).isFalse();
    }

    @Test
    void aComponentThatEndsStopsAll() throws Exception {
        afterAStore(new Recorded("api", token -> {})).run(stop);

        assertThat(events).endsWith("stop api", "stop store");
    }

    @Test
    void aFailedStartStopsOnlyWhatHasStarted() {
        Lifecycle lifecycle = afterAStore(new Recorded("api", CancellationToken::await) {
                    @Override
                    public void start() throws IOException {
                        throw new IOException("port in use");
                    }
                })
                .add("later", new Recorded("later", CancellationToken::await));

        LifecycleException failure = catchThrowableOfType(LifecycleException.class, () -> lifecycle.run(stop));

        assertThat(failure).hasMessage("api failed to start: port in use");
        assertThat(failure.component()).isEqualTo("api");
        assertThat(events).containsExactly("start store", "stop store");
    }

    @Test
    void aFailedStopDoesNotSpareTheRest() {
        Lifecycle lifecycle = afterAStore(new Recorded("api", token -> {}) {
            @Override
            public void stop() throws IOException {
                throw new IOException("flush failed");
            }
        });

        assertThatThrownBy(() -> lifecycle.run(stop)).hasMessage("api failed to stop: flush failed");
        assertThat(events).endsWith("stop store");
    }

    @Test
    void theDeadlineNamesTheComponentThatHangs() {
        CountDownLatch never = new CountDownLatch(1);
        Lifecycle lifecycle = afterAStore(new Recorded("api", token -> {
                    stop.cancel();
                    never.await();
                }))
                .stopWithin(Duration.ofMillis(100));

        assertThatThrownBy(() -> lifecycle.run(stop)).hasMessageStartingWith("api did not stop");
        never.countDown();
    }
}
