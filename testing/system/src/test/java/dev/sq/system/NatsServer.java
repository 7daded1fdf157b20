package dev.sq.system;

import static dev.sq.system.Fixtures.await;

import io.nats.client.Connection;
import io.nats.client.ErrorListener;
import io.nats.client.Nats;
import io.nats.client.Options;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;

/** A real {@code nats-server} with JetStream, which keeps its address and data over restarts. */
final class NatsServer implements AutoCloseable {
    private final Path folder;
    private final String address = Fixtures.freeAddress();
    private Process process;

    NatsServer(Path folder) throws IOException {
        this.folder = folder;
        start();
    }

    void start() throws IOException {
        Path log = folder.resolve("nats.log");
        String program = Files.exists(Path.of("/usr/sbin/nats-server")) ? "/usr/sbin/nats-server" : "nats-server";
        process = new ProcessBuilder(
                        program,
                        "-js",
                        "-sd",
                        folder.toString(),
                        "-a",
                        "127.0.0.1",
                        "-p",
                        address.replaceAll(".*:", ""))
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        await().until(() -> Files.readString(log).contains("Server is ready"));
    }

    String url() {
        return "nats://" + address;
    }

    Connection connect() throws IOException, InterruptedException {
        return Nats.connect(Options.builder()
                .server(url())
                .maxReconnects(-1)
                .reconnectWait(Duration.ofMillis(50))
                .errorListener(new ErrorListener() {})
                .build());
    }

    long pid() {
        return process.pid();
    }

    void stopGracefully() {
        process.destroy();
        process.onExit().join();
    }

    @Override
    public void close() {
        process.destroyForcibly().onExit().join();
    }
}
