package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.GuardedNode.ADMIN;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.client.Credentials;
import dev.sq.client.SqException;
import java.io.IOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.Socket;
import java.net.SocketException;
import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.apache.kafka.common.message.ApiVersionsRequestData;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Clients that are too many, too slow or too wordy, against a real process. */
class ListenerLimitsTest {
    private static final int LIMIT = 16;
    private static final String HEALTH = "GET /healthz HTTP/1.1\r\nHost: localhost\r\n";

    private static NodeProcess node;

    @BeforeAll
    static void start(@TempDir Path folder) throws IOException {
        node = new NodeProcess(folder, "node")
                .with(Map.of("SQ_MAX_CONNECTIONS", "" + LIMIT, "SQ_ADMIN_TOKEN", ADMIN))
                .start();
    }

    @AfterAll
    static void stop() {
        node.close();
    }

    @Test
    void grpcTakesOnlySoManyConnections() throws Exception {
        fillsAndRecovers(() -> {
            try {
                return Optional.of(Admin.connect(
                        node.address(), Credentials.ofToken(ADMIN), Duration.ofSeconds(1), Fixtures.PATIENCE));
            } catch (SqException full) {
                return Optional.empty();
            }
        });
    }

    @Test
    void kafkaTakesOnlySoManyConnections() throws Exception {
        fillsAndRecovers(() -> ifAnswered("SQ_KAFKA_HOST", RawKafka.frame(new ApiVersionsRequestData(), 0, 1)));
    }

    @Test
    void httpTakesOnlySoManyConnections() throws Exception {
        fillsAndRecovers(() -> ifAnswered("SQ_HTTP_HOST", (HEALTH + "\r\n").getBytes(UTF_8)));
    }

    @Test
    void aLargeRequestFromAStrangerIsNotRead() throws IOException {
        assertThat(ifAnswered("SQ_HTTP_HOST", (HEALTH + "X: " + "x".repeat(40_000) + "\r\n\r\n").getBytes(UTF_8)))
                .isEmpty();
        assertThat(ifAnswered("SQ_KAFKA_HOST", new byte[] {0, 1, 0, 0, 0, 18})).isEmpty();
    }

    /** It waits out the node's patience. */
    @Test
    @Tag("interop")
    void aClientThatStallsIsCutOff() throws IOException {
        String sql = "SELECT repeat('x', 1000) FROM range(40000)";
        try (Socket grpc = open("SQ_HOST", new byte[0]);
                Socket kafka = open("SQ_KAFKA_HOST", new byte[] {0});
                Socket header = open("SQ_HTTP_HOST", HEALTH.getBytes(UTF_8));
                Socket reader = open(
                        "SQ_HTTP_HOST",
                        "POST /v1/sql HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s"
                                .formatted(ADMIN, sql.length(), sql)
                                .getBytes(UTF_8))) {
            assertThat(new String(reader.getInputStream().readNBytes(12), UTF_8))
                    .endsWith("200");
            for (Socket socket : List.of(grpc, kafka, header)) {
                assertThat(socket.getInputStream().transferTo(OutputStream.nullOutputStream()))
                        .isLessThan(1000);
            }
            await().pollInterval(Duration.ofMillis(200)).until(() -> isReset(reader));
        }
    }

    private static void fillsAndRecovers(Callable<Optional<AutoCloseable>> connect) throws Exception {
        List<AutoCloseable> held = new ArrayList<>();
        try {
            for (var next = connect.call(); next.isPresent() && held.size() <= LIMIT; next = connect.call()) {
                held.add(next.get());
            }
            assertThat(held).hasSizeBetween(1, LIMIT);
        } finally {
            for (AutoCloseable connection : held) {
                connection.close();
            }
        }
        await().until(connect, Optional::isPresent).orElseThrow().close();
    }

    private static Optional<AutoCloseable> ifAnswered(String listener, byte[] request) throws IOException {
        Socket socket = open(listener, new byte[0]);
        try {
            socket.getOutputStream().write(request);
            if (socket.getInputStream().read() >= 0) {
                return Optional.of(socket);
            }
        } catch (SocketException reset) {
            // It is as closed as by an end of input.
        }
        socket.close();
        return Optional.empty();
    }

    private static boolean isReset(Socket socket) {
        try {
            socket.getOutputStream().write('\n');
            return false;
        } catch (IOException reset) {
            return true;
        }
    }

    private static Socket open(String listener, byte[] first) throws IOException {
        Socket socket = new Socket(
                InetAddress.getLoopbackAddress(),
                URI.create("//" + node.setting(listener)).getPort());
        socket.setSoTimeout((int) Fixtures.PATIENCE.toMillis());
        socket.getOutputStream().write(first);
        return socket;
    }
}
