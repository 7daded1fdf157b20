package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** {@code bin/sq serve} as a real process, which keeps its addresses and data over restarts. */
final class NodeProcess implements AutoCloseable {
    private final Map<String, String> settings = new HashMap<>();
    private final Path log;
    private List<String> wrapper = List.of();
    private Path launcher = Fixtures.LAUNCHER;
    private Process process;

    NodeProcess(Path folder, String id) {
        Fixtures.makeStartCache();
        log = folder.resolve(id + ".log");
        settings.putAll(Map.of(
                "SQ_NODE_ID",
                id,
                "SQ_DATA_DIR",
                folder.resolve(id).toString(),
                "SQ_HOST",
                Fixtures.freeAddress(),
                "SQ_KAFKA_HOST",
                Fixtures.freeAddress(),
                "SQ_HTTP_HOST",
                Fixtures.freeAddress(),
                // Several of these share two cores, and none runs long enough to repay the optimising compiler.
                "SQ_JAVA_OPTS",
                "-Xmx256m -XX:TieredStopAtLevel=1"));
    }

    NodeProcess with(Map<String, String> more) {
        settings.putAll(more);
        return this;
    }

    NodeProcess without(String name) {
        settings.remove(name);
        return this;
    }

    /** Runs another build of SQ from the next start. */
    NodeProcess from(Path otherLauncher) {
        launcher = otherLauncher;
        return this;
    }

    /** Runs the launcher through a command that ends by executing its arguments. */
    NodeProcess under(String... command) {
        wrapper = List.of(command);
        return this;
    }

    NodeProcess launch() throws IOException {
        if (Files.exists(log)) {
            System.out.println(log + ":\n" + log());
        }
        List<String> command = Stream.concat(wrapper.stream(), Stream.of(launcher.toString(), "serve"))
                .toList();
        process = Run.builder(settings, command)
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        return this;
    }

    NodeProcess awaitReady() {
        await().until(() -> log().contains("is ready") || !process.isAlive());
        assertThat(process.isAlive()).as(log()).isTrue();
        return this;
    }

    NodeProcess start() throws IOException {
        return launch().awaitReady();
    }

    void signal(String name) throws IOException, InterruptedException {
        Run.program(Map.of(), "sh", "-c", "kill -" + name + " " + process.pid()).succeeded();
    }

    long pid() {
        return process.pid();
    }

    int awaitExit() throws InterruptedException {
        return process.waitFor();
    }

    void stopGracefully() throws InterruptedException {
        process.destroy();
        assertThat(awaitExit()).as(log()).isZero();
    }

    void kill() {
        process.destroyForcibly().onExit().join();
    }

    String setting(String name) {
        return settings.get(name);
    }

    String address() {
        return setting("SQ_HOST");
    }

    Path data() {
        return Path.of(setting("SQ_DATA_DIR"));
    }

    String log() {
        try {
            return new String(Files.readAllBytes(log), UTF_8);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    @Override
    public void close() {
        if (process != null) {
            kill();
            System.out.println(log + ":\n" + log());
        }
    }
}
