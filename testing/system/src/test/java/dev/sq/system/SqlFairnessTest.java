package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.HotSpotDiagnosticMXBean;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** With one turn and an hour for each query, a query that stands behind a second endless one is never answered. */
@EnabledOnOs(OS.LINUX)
class SqlFairnessTest {
    private static final String ENDLESS = "SELECT count(*) FROM range(1000000000000000)";
    private static final int PLACES = 17;

    @TempDir
    static Path folder;

    private static GuardedNode node;
    private final List<Socket> open = new ArrayList<>();

    @BeforeAll
    static void start() throws Exception {
        node = new GuardedNode(folder.resolve("data"), Map.of("SQ_QUERY_CONCURRENCY", "1", "SQ_QUERY_TIMEOUT", "1h"));
    }

    @AfterEach
    void hangUp() throws IOException {
        for (Socket socket : open) {
            socket.close();
        }
        await().until(() -> countThreadsIn("LakeRoutes.sql") == 0);
    }

    @AfterAll
    static void stop() throws IOException {
        node.close();
    }

    @Test
    void anotherTokenGoesBeforeTheQueriesThatOneTokenHasLinedUp() throws IOException {
        String greedy = node.create("greedy", "--read table:");
        String modest = node.create("modest", "--read table:");
        Socket running = lineUp(greedy, 4);
        Socket other = ask(modest, "SELECT 4700 + 11");
        await().until(() -> countThreadsIn("LakeRoutes.run", "Semaphore.tryAcquire") == 4);

        running.close();

        assertThat(new String(other.getInputStream().readAllBytes(), UTF_8)).contains("[[4711]]");
    }

    @Test
    void aDerivedTableGoesBeforeAFullQueue() throws IOException {
        Socket running = lineUp(GuardedNode.ADMIN, PLACES - 1);
        ask(GuardedNode.ADMIN, ENDLESS);
        node.apply(folder, "tables: [{name: answer, select: 'SELECT 42 AS n', refresh: 1h}]", "");
        await().until(() -> countThreadsIn("Turns.await") > countThreadsIn("Turns.await", "LakeRoutes"));

        running.close();

        await().until(() ->
                node.sq(GuardedNode.ADMIN, "lake", "status", "--json").out().matches("(?s).*\"rows\": ?1\\b.*"));
    }

    /** Returns the one that runs. */
    private Socket lineUp(String token, int queries) throws IOException {
        Socket running = ask(token, ENDLESS);
        await().until(() -> countThreadsIn("DuckDbEngine.relay") == 1);
        for (int each = 1; each < queries; each++) {
            ask(token, ENDLESS);
        }
        await().until(() -> countThreadsIn("LakeRoutes.run", "Semaphore.tryAcquire") == queries - 1);
        return running;
    }

    /** A query that waits shows nowhere else, and only a dump has the virtual threads. */
    private static long countThreadsIn(String... methods) throws IOException {
        Path dump = folder.resolve("threads");
        Files.deleteIfExists(dump);
        ManagementFactory.getPlatformMXBean(HotSpotDiagnosticMXBean.class)
                .dumpThreads(dump.toString(), HotSpotDiagnosticMXBean.ThreadDumpFormat.TEXT_PLAIN);
        return Stream.of(Files.readString(dump).split("\n#"))
                .filter(stack -> Stream.of(methods).allMatch(stack::contains))
                .count();
    }

    private Socket ask(String token, String sql) throws IOException {
        URI server = URI.create("http://" + node.http);
        Socket socket = new Socket(server.getHost(), server.getPort());
        open.add(socket);
        socket.setSoTimeout((int) Fixtures.PATIENCE.toMillis());
        String head = "POST /v1/sql HTTP/1.0\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n"
                .formatted(token, sql.length());
        socket.getOutputStream().write((head + sql).getBytes(UTF_8));
        return socket;
    }
}
