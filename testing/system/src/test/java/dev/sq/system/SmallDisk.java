package dev.sq.system;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.stream.Stream;

/** A real tmpfs in a mount namespace of its own, which needs no privileges and cannot outlive the tests. */
final class SmallDisk implements AutoCloseable {
    private final Path mountPoint;

    /** Keeps the namespace alive until its input is closed. */
    private final Process holder;

    SmallDisk(Path mountPoint, int mebibytes) throws IOException {
        this.mountPoint = Files.createDirectories(mountPoint);
        holder = new ProcessBuilder(
                        "unshare",
                        "--map-root-user",
                        "--mount",
                        "sh",
                        "-c",
                        "mount -t tmpfs -o size=" + mebibytes + "m tmpfs \"$0\" && echo mounted && exec cat",
                        mountPoint.toString())
                .redirectErrorStream(true)
                .start();
        assertThat(holder.inputReader(UTF_8).readLine()).isEqualTo("mounted");
    }

    /** Puts the node's data folder on this disk. */
    NodeProcess hold(NodeProcess node) {
        return node.under(entering())
                .with(Map.of("SQ_DATA_DIR", mountPoint.resolve("data").toString()));
    }

    /** Runs a shell script in the root of the disk, and returns what it prints. */
    String shell(String script) throws IOException, InterruptedException {
        return Run.program(
                        Map.of(),
                        Stream.concat(
                                        Stream.of(entering()),
                                        Stream.of("sh", "-c", "cd \"$0\" && " + script, mountPoint))
                                .toArray())
                .succeeded()
                .strip();
    }

    long freeBytes() throws IOException, InterruptedException {
        return Long.parseLong(shell("df --block-size=1 --output=avail . | tail -n 1"));
    }

    /** Takes every free byte, as another program might. */
    void fill() throws IOException, InterruptedException {
        assertThat(shell("cat /dev/zero 2>&1 >>filler || true")).contains("No space left");
    }

    private String[] entering() {
        return new String[] {
            "nsenter", "--target", Long.toString(holder.pid()), "--user", "--mount", "--preserve-credentials"
        };
    }

    @Override
    public void close() {
        holder.destroyForcibly().onExit().join();
    }
}
