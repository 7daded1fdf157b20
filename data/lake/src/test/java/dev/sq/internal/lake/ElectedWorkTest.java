package dev.sq.internal.lake;

import static dev.sq.internal.lake.Events.PLAIN;
import static dev.sq.internal.lake.Events.plain;
import static dev.sq.internal.lake.TestLake.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpServer;
import dev.sq.internal.lake.Faults.Call;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** An error of the JVM must not end the thread of a worker that keeps its lease, since no other would take the work over. */
class ElectedWorkTest {
    private static final Duration PATIENCE = Duration.ofSeconds(30);

    @AutoClose
    private final TestLake lake = new TestLake();

    @BeforeEach
    void landOneEvent() throws InterruptedException {
        lake.register("e", PLAIN);
        lake.publish(plain("e", "first-subject"));
        lake.ingestAll();
    }

    private static boolean isOnThread(String name) {
        return Thread.currentThread().getName().equals("sq-lake-" + name);
    }

    private void awaitProblem(String job, String reason) {
        eventually()
                .atMost(PATIENCE)
                .untilAsserted(() -> assertThat(lake.problems().get(job)).contains(reason));
    }

    @Test
    void upkeepReportsAnErrorBetweenItsJobsAndGoesOn() {
        AtomicBoolean isBroken = new AtomicBoolean(true);
        lake.start(Faults.before(Call.GET, _ -> {
            if (isBroken.get() && isOnThread("upkeep")) {
                throw new NoClassDefFoundError("a library is missing");
            }
        }));
        awaitProblem("upkeep", "a library is missing");

        isBroken.set(false);

        assertThat(lake.forget("first-subject")).containsEntry("rows", 1L);
    }

    @Test
    void aCopyForClickHouseThatEndsInAnErrorIsSetAside() throws IOException {
        HttpServer emptyServer =
                HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0, "/", exchange -> {
                    try (exchange) {
                        exchange.getRequestBody().transferTo(OutputStream.nullOutputStream());
                        exchange.sendResponseHeaders(200, -1);
                    }
                });
        emptyServer.start();
        try {
            lake.clickHouse = Optional.of(
                    URI.create("http://127.0.0.1:" + emptyServer.getAddress().getPort() + "/sq"));
            lake.declare(declared -> declared.addClickhouseTables("e"));
            AtomicInteger attempts = new AtomicInteger();
            lake.start(Faults.before(Call.READ, key -> {
                if (key.contains("/e/data/") && isOnThread("clickhouse")) {
                    attempts.incrementAndGet();
                    throw new StackOverflowError();
                }
            }));

            awaitProblem("ClickHouse table e", "set aside");

            assertThat(attempts).hasValue(1);
        } finally {
            emptyServer.stop(0);
        }
    }
}
