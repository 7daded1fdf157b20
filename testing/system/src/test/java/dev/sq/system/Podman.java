package dev.sq.system;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.stream.Stream;

/** SQ's image in podman, on a network with no way out. Closing removes all that this made, and nothing else. */
final class Podman implements AutoCloseable {
    private final String name = "sq-test-" + UUID.randomUUID().toString().substring(0, 8);
    private final List<String> containers = new ArrayList<>();

    /** A container that runs in the background. */
    record Container(String id) {
        Run exec(Object... command) throws IOException, InterruptedException {
            return podman("exec", id, List.of(command));
        }

        String sh(String script) throws IOException, InterruptedException {
            return exec("sh", "-ec", script).succeeded();
        }

        String inspect(String field) throws IOException, InterruptedException {
            return podman("inspect", "--format={{" + field + "}}", id)
                    .succeeded()
                    .strip();
        }

        String log() throws IOException, InterruptedException {
            return podman("logs", id).err();
        }

        void awaitHealthy() {
            // All containers together get the processor time of one process on a busy machine.
            Fixtures.await().atMost(Fixtures.PATIENCE.multipliedBy(3)).until(() -> {
                assertThat(inspect(".State.Running")).as(log()).isEqualTo("true");
                return exec("sq-health").status() == 0;
            });
        }

        void control(Object... command) throws IOException, InterruptedException {
            podman(List.of(command), id).succeeded();
        }
    }

    /** Packs the distribution that Maven has just built. The pipeline's own runs of Maven are tested in deploy. */
    void load(Path folder) throws IOException, InterruptedException {
        Path archive = folder.resolve("image.tar");
        Path log = folder.resolve("build.log");
        List<String> command = List.of(
                Fixtures.ROOT.resolve("deploy/build").toString(),
                "--dist=" + Fixtures.ROOT.resolve("app/target/dist/sq"),
                "--name=" + image(),
                "--output=" + archive);
        Process build = Run.builder(Map.of(), command)
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        try {
            assertThat(build.waitFor()).as(Files.readString(log)).isZero();
        } finally {
            build.destroy();
        }
        podman("load", "--input", archive).succeeded();
        podman("network", "create", "--internal", name).succeeded();
    }

    String image() {
        return "localhost/" + name + ":latest";
    }

    Container start(String host, List<String> options, Object... command) throws IOException, InterruptedException {
        String id = name + "-" + host;
        containers.add(id);
        podman("run", "--detach", "--name", id, "--network-alias", host, common(), options, image(), List.of(command))
                .succeeded();
        return new Container(id);
    }

    Run run(List<String> options, Object... command) throws IOException, InterruptedException {
        String id = name + "-" + Fixtures.uniqueName();
        containers.add(id);
        return podman("run", "--name", id, common(), options, image(), List.of(command));
    }

    /** Podman's default limits are above what a container around it may allow. */
    private List<String> common() {
        return List.of("--pull=never", "--network=" + name, "--ulimit=nofile=4096:4096", "--ulimit=nproc=4096:4096");
    }

    /** Lists among the arguments are spread. */
    private static Run podman(Object... arguments) throws IOException, InterruptedException {
        Stream<?> words =
                Stream.of(arguments).flatMap(each -> each instanceof List<?> list ? list.stream() : Stream.of(each));
        // The network's DNS server must not pass on the name of a container that is down.
        return Run.program(
                Map.of("AARDVARK_NO_PROXY", "1"),
                Stream.concat(Stream.of("podman", "--runtime=runc", "--log-level=error"), words)
                        .toArray());
    }

    void removeContainers() throws IOException, InterruptedException {
        for (String id : containers) {
            System.out.println(id + ":\n" + new Container(id).log());
            podman("rm", "--force", "--time=0", "--volumes", id);
        }
        containers.clear();
    }

    @Override
    public void close() throws IOException, InterruptedException {
        removeContainers();
        podman("network", "rm", name);
        podman("rmi", image());
    }
}
