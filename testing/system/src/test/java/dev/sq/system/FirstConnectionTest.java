package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.client.Admin;
import dev.sq.client.Credentials;
import dev.sq.client.Producer;
import dev.sq.internal.client.FirstConnection;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class FirstConnectionTest {
    private static final Duration BRIEF = Duration.ofMillis(100);

    private final List<Duration> tries = new ArrayList<>();

    /** Makes the first try for real, and only notes how long a second would last. */
    private void connect(String address, Duration ifRefused) {
        FirstConnection.open(ifRefused, Duration.ofHours(1), patience -> {
            tries.add(patience);
            if (tries.size() == 1) {
                Admin.connect(address, Credentials.none(), patience, patience).close();
            }
            return true;
        });
    }

    /** The kernel accepts connections for a process that gets no processor time. */
    private static ServerSocket silentListener() throws IOException {
        return new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
    }

    @Test
    void anAddressThatAcceptsAndIsSilentGetsTheWholeTimeout() throws IOException {
        try (ServerSocket silent = silentListener()) {
            connect(Fixtures.freeAddress() + ",127.0.0.1:" + silent.getLocalPort(), BRIEF);
        }
        assertThat(tries).hasSize(2);
        assertThat(tries.getLast()).isGreaterThan(Duration.ofMinutes(50));
    }

    @Test
    void anAddressThatRefusesIsGivenUpSoon() {
        String nobody = Fixtures.freeAddress();
        // On a busy machine the refusal itself may come late.
        Fixtures.await().untilAsserted(() -> {
            tries.clear();
            assertThatThrownBy(() -> connect(nobody, BRIEF)).hasMessageContaining("nothing answers");
        });
    }

    @Test
    @Tag("interop")
    void commandsWaitForANodeThatStandsStillForLongerThanFiveSeconds(@TempDir Path folder) throws Exception {
        try (NodeProcess node = new NodeProcess(folder, "node")
                        .with(Map.of("SQ_ROLES", "broker"))
                        .start();
                ExecutorService commands = Executors.newVirtualThreadPerTaskExecutor()) {
            Project project = new Project(folder, node.address());
            project.sq("topic", "create", "t").succeeded();
            node.signal("STOP");
            List<Future<Run>> runs = Stream.of("status", "pipeline list", "consume t --to-end", "publish t")
                    .map(command -> commands.submit(() -> project.sq((command + " --timeout 2m").split(" "))))
                    .toList();
            Future<?> program = commands.submit(() -> Producer.builder(node.address())
                    .timeout(Duration.ofMinutes(2))
                    .connect()
                    .close());
            try {
                Fixtures.await()
                        .during(Duration.ofSeconds(9))
                        .failFast(() -> runs.stream().anyMatch(Future::isDone))
                        .until(() -> true);
            } finally {
                node.signal("CONT");
            }
            for (Future<Run> run : runs) {
                run.get().succeeded();
            }
            program.get();
        }
    }
}
