package dev.sq.testkit;

import dev.sq.client.Credentials;
import dev.sq.internal.app.node.BackgroundNode;
import dev.sq.internal.app.node.Node;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.AfterEachCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * A node on a free loopback port, with a temporary data folder. In a static field it serves all the tests of a class,
 * and in an instance field each test gets its own.
 *
 * {@snippet :
 * @RegisterExtension
 * static final EmbeddedSq SQ = new EmbeddedSq().with("SQ_MAX_MESSAGE_BYTES", "4MiB");
 *
 * @Test
 * void publishes() {
 *     try (Producer producer = Producer.connect(SQ.address())) {
 *         assertEquals(0, producer.send(ProducerMessage.of("orders", "hello")).offset());
 *     }
 * }
 * }
 */
public final class EmbeddedSq
        implements AutoCloseable, BeforeAllCallback, AfterAllCallback, BeforeEachCallback, AfterEachCallback {
    private final Map<String, String> settings = BackgroundNode.onFreePorts(Map.of());
    private @Nullable Path temporaryFolder;
    private @Nullable BackgroundNode node;
    private @Nullable ExtensionContext owner;

    /** Creates a node that has not started. */
    public EmbeddedSq() {}

    /** Sets one of the variables of {@code sq serve}, from the next start on. The process's own are not read. */
    public EmbeddedSq with(String variable, String value) {
        settings.put(variable, value);
        return this;
    }

    /** Starts the node and waits until it is ready. After {@link #stop}, it has the same address and data as before. */
    public EmbeddedSq start() {
        if (node != null) {
            throw new IllegalStateException("the node is running");
        }
        try {
            if (!settings.containsKey("SQ_DATA_DIR")) {
                temporaryFolder = Files.createTempDirectory("sq-embedded");
                settings.put("SQ_DATA_DIR", temporaryFolder.toString());
            }
            node = new BackgroundNode(Map.copyOf(settings), Optional.empty());
            Node.Ports ports = node.awaitReady();
            Map.of("SQ_HOST", ports.grpc(), "SQ_HTTP_HOST", ports.http(), "SQ_KAFKA_HOST", ports.kafka())
                    .forEach((name, port) ->
                            settings.computeIfPresent(name, (_, address) -> address.replaceFirst(":0$", ":" + port)));
            return this;
        } catch (IOException e) {
            stop();
            throw new UncheckedIOException(String.valueOf(e.getMessage()), e);
        } catch (InterruptedException e) {
            stop();
            Thread.currentThread().interrupt();
            throw new IllegalStateException("interrupted while the node was starting", e);
        }
    }

    /** The {@code host:port} to give to the SDK or any gRPC client. */
    public String address() {
        return started("SQ_HOST");
    }

    /** What the SDK needs to call the node as its admin, given {@code SQ_ADMIN_TOKEN} and {@code SQ_TLS_CERT}. */
    public Credentials credentials() {
        Credentials plain = Optional.ofNullable(settings.get("SQ_ADMIN_TOKEN"))
                .map(Credentials::ofToken)
                .orElseGet(Credentials::none);
        String certificate = settings.get("SQ_TLS_CERT");
        return certificate == null ? plain : plain.withTls(Path.of(settings.getOrDefault("SQ_TLS_CA", certificate)));
    }

    /** The {@code host:port} of the HTTP listener. */
    public String httpAddress() {
        return started("SQ_HTTP_HOST");
    }

    /** The {@code bootstrap.servers} to give to a Kafka client. */
    public String kafkaAddress() {
        return started("SQ_KAFKA_HOST");
    }

    public Path dataFolder() {
        return Path.of(started("SQ_DATA_DIR"));
    }

    /** Stops the node gracefully, and keeps its data. */
    public void stop() {
        BackgroundNode running = node;
        node = null;
        try {
            if (running != null) {
                running.close();
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    public void restart() {
        stop();
        start();
    }

    /** Stops the node, and deletes its data unless you chose the folder. */
    @Override
    public void close() {
        stop();
        if (temporaryFolder != null) {
            try (Stream<Path> files = Files.walk(temporaryFolder)) {
                for (Path file : files.sorted(Comparator.reverseOrder()).toList()) {
                    Files.delete(file);
                }
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
            temporaryFolder = null;
            settings.remove("SQ_DATA_DIR");
        }
    }

    @Override
    public void beforeAll(ExtensionContext context) {
        if (owner == null) {
            owner = context;
            start();
        }
    }

    @Override
    public void beforeEach(ExtensionContext context) {
        beforeAll(context);
    }

    @Override
    public void afterEach(ExtensionContext context) {
        afterAll(context);
    }

    @Override
    public void afterAll(ExtensionContext context) {
        if (context.equals(owner)) {
            owner = null;
            close();
        }
    }

    private String started(String variable) {
        String value = settings.get(variable);
        if (value == null || value.endsWith(":0")) {
            throw new IllegalStateException("the node has not started");
        }
        return value;
    }
}
