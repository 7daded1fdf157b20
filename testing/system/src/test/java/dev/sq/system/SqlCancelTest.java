package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.net.URI;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.FutureTask;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.extension.RegisterExtension;

/** With one turn and an hour for each query, only a cancellation lets another query run. */
@EnabledOnOs(OS.LINUX)
class SqlCancelTest {
    private static final String SILENT = "SELECT count(*) FROM range(1000000000000000)";
    private static final int MAY_WAIT = 16;

    @RegisterExtension
    static final EmbeddedSq NODE =
            new EmbeddedSq().with("SQ_QUERY_CONCURRENCY", "1").with("SQ_QUERY_TIMEOUT", "1h");

    @Test
    void clientsThatLeaveFreeTheirPlacesInTheQueueAndTheirTurn() throws IOException {
        Socket running = ask(SILENT);
        awaitRunning();
        List<Socket> waiting = new ArrayList<>();
        for (int each = 0; each <= MAY_WAIT; each++) {
            waiting.add(ask(SILENT));
        }
        // The queue is full once one is refused.
        await().until(() -> countAnswered(waiting) > 0);

        for (Socket socket : waiting) {
            // Some clients close, and some reset.
            socket.setSoLinger(waiting.indexOf(socket) % 2 == 0, 0);
            socket.close();
        }
        await().until(SqlCancelTest::hasPlaceInTheQueue);
        assertThat(running.getInputStream().available()).isZero();
        running.close();

        assertAnotherQueryRuns();
    }

    /** The prompt answers Ctrl-C with this interrupt. */
    @Test
    void aCommandThatIsInterruptedFreesItsTurn() throws IOException {
        FutureTask<Run> command =
                new FutureTask<>(() -> Run.sq(Map.of("SQ_SERVER", NODE.address()), new byte[0], "sql", SILENT));
        Thread.startVirtualThread(command);
        awaitRunning();

        command.cancel(true);

        assertAnotherQueryRuns();
    }

    private static void awaitRunning() {
        await().until(() -> Thread.getAllStackTraces().values().stream()
                .flatMap(Stream::of)
                .anyMatch(frame -> frame.getClassName().endsWith("DuckDbEngine")
                        && frame.getMethodName().equals("relay")));
    }

    /** A full queue refuses at once, whereas a query that waits in it says nothing. */
    private static boolean hasPlaceInTheQueue() throws IOException {
        try (Socket probe = ask("SELECT 1")) {
            probe.setSoTimeout(1000);
            return probe.getInputStream().read() < 0;
        } catch (SocketTimeoutException waits) {
            return true;
        }
    }

    private static void assertAnotherQueryRuns() throws IOException {
        try (Socket socket = ask("SELECT 4700 + 11")) {
            assertThat(new String(socket.getInputStream().readAllBytes(), UTF_8))
                    .startsWith("HTTP/1.1 200")
                    .contains("[[4711]]");
        }
    }

    private static int countAnswered(List<Socket> sockets) throws IOException {
        int count = 0;
        for (Socket socket : sockets) {
            count += socket.getInputStream().available() > 0 ? 1 : 0;
        }
        return count;
    }

    private static Socket ask(String sql) throws IOException {
        URI server = URI.create("http://" + NODE.httpAddress());
        Socket socket = new Socket(server.getHost(), server.getPort());
        socket.setSoTimeout((int) Fixtures.PATIENCE.toMillis());
        socket.getOutputStream()
                .write("POST /v1/sql HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%s"
                        .formatted(sql.length(), sql)
                        .getBytes(UTF_8));
        return socket;
    }
}
