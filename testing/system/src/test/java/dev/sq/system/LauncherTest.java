package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.app.node.Node;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.FileTime;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class LauncherTest {
    private static final Path LIBEXEC = Fixtures.ROOT.resolve("app/src/dist/libexec");

    @TempDir
    Path folder;

    @Test
    void theArchiveRunsTheDemoAnywhere() throws Exception {
        Path home = Files.createDirectory(folder.resolve("with space"));
        Run.program(Map.of(), "sh", "-c", "tar -xzf \"$0\"/app/target/sq-*.tar.gz -C \"$1\"", Fixtures.ROOT, home)
                .succeeded();
        Path link = Files.createSymbolicLink(folder.resolve("link"), home.resolve("sq/bin/sq"));

        assertThat(Run.program(Map.of(), link, "demo").succeeded())
                .contains("All 10000 events came back", "big orders are there", "tok_", "(3 rows)")
                .doesNotContain("2@example.com");
    }

    @Test
    void theStartCacheServesANode() throws Exception {
        Path loaded = folder.resolve("classes.log");
        try (NodeProcess node = new NodeProcess(folder, "node")) {
            node.with(Map.of("SQ_JAVA_OPTS", "-Xlog:class+load:file=" + loaded)).start();

            assertThat(Files.readAllLines(loaded))
                    .anyMatch(line -> line.contains(Node.class.getName() + " source: shared objects file"));
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"sq/lib/sq.jar", "jdk/release"})
    void aStartCacheIsPassedOverOnceItsFilesHaveChanged(String changed) throws Exception {
        Fixtures.copyFolder(LIBEXEC.getParent(), Files.createDirectory(folder.resolve("sq")));
        Map<String, String> files = Map.of(
                "sq/lib/sq.jar",
                "",
                "jdk/release",
                "JAVA_VERSION=\"25\"\n",
                "jdk/bin/java",
                "#!/bin/sh\necho \"$@\"\n");
        for (Map.Entry<String, String> file : files.entrySet()) {
            Files.createDirectories(folder.resolve(file.getKey()).getParent());
            Files.writeString(folder.resolve(file.getKey()), file.getValue());
        }
        Run.program(Map.of(), "chmod", "-R", "u+x", folder).succeeded();
        Map<String, String> environment =
                Map.of("JAVA_HOME", folder.resolve("jdk").toString());
        Path launcher = folder.resolve("sq/bin/sq");
        Files.writeString(folder.resolve("sq/start.aot"), "");
        assertThat(Run.program(environment, launcher).succeeded()).contains("start.aot");

        // An archive gives a new file an old time.
        await().untilAsserted(() -> {
            Files.setLastModifiedTime(folder.resolve(changed), FileTime.fromMillis(0));
            assertThat(Run.program(environment, launcher).succeeded()).doesNotContain("start.aot");
        });
    }

    @Test
    void anOlderJavaIsPassedOver() throws Exception {
        Path old = Files.createDirectories(folder.resolve("jdk-17/bin")).getParent();
        assertThat(Files.writeString(old.resolve("bin/java"), "").toFile().setExecutable(true))
                .isTrue();
        Files.writeString(old.resolve("release"), "JAVA_VERSION=\"17.0.2\"\n");
        Map<String, String> environment = Map.of(
                "JAVA_HOME", old.toString(), "PATH", System.getProperty("java.home") + "/bin:" + System.getenv("PATH"));

        assertThat(Path.of(Run.program(environment, LIBEXEC.resolve("find-java"), "java")
                        .succeeded()
                        .strip()))
                .isEqualTo(Path.of(System.getProperty("java.home")).toRealPath());
        assertThat(Run.program(environment, LIBEXEC.resolve("find-java"), "no-such-tool")
                        .failed(1))
                .contains("needs JDK 25", "JAVA_HOME");
    }

    @ParameterizedTest
    @CsvSource({
        "0::/pod/app, sys/fs/cgroup/pod/app/memory.max, max, -Xmx2048m",
        "0::/pod/app, sys/fs/cgroup/pod/memory.max, 1073741824, -Xmx256m -XX:+UseSerialGC",
        "0::/, sys/fs/cgroup/memory.max, 134217728, -Xmx64m -XX:+UseSerialGC",
        "4:memory:/docker/x, sys/fs/cgroup/memory/memory.limit_in_bytes, 2147483648, -Xmx512m -XX:+UseSerialGC",
        "4:memory:/, sys/fs/cgroup/memory/memory.limit_in_bytes, 9223372036854771712, -Xmx2048m"
    })
    void theHeapFollowsTheMachineOrItsContainer(String group, String limitFile, String limit, String options)
            throws Exception {
        for (Map.Entry<String, String> file : Map.of(
                        "proc/meminfo", "MemTotal: 8388608 kB", "proc/self/cgroup", group, limitFile, limit)
                .entrySet()) {
            Files.createDirectories(folder.resolve(file.getKey()).getParent());
            Files.writeString(folder.resolve(file.getKey()), file.getValue() + "\n");
        }

        assertThat(Run.program(Map.of(), LIBEXEC.resolve("jvm-options"), folder).succeeded())
                .contains(options);
    }

    @ParameterizedTest
    @CsvSource({
        "-Xmx1g, true",
        "-Xmx1g -Xmx64m, false",
        "-Xms32m -Xmx2g, false",
        "-Xmx1g @options, false",
        "-Xmx1g -XX:+UseZGC, false"
    })
    void aLargerYoungGenerationGivesWayToTheOperatorsSizes(String options, boolean isLarger) throws Exception {
        Files.createDirectories(folder.resolve("proc"));
        Files.writeString(folder.resolve("proc/meminfo"), "MemTotal: 1048576 kB\n");

        String chosen = Run.program(Map.of("SQ_JAVA_OPTS", options), LIBEXEC.resolve("jvm-options"), folder)
                .succeeded();

        assertThat(chosen).startsWith(isLarger ? "-Xms160m -Xmn96m " : "-Xms64m -Xmx");
    }

    @Test
    void theCheckoutsLauncherBuildsOnlyWhenASourceHasChanged() throws Exception {
        Files.copy(Fixtures.ROOT.resolve("sq"), folder.resolve("sq"), StandardCopyOption.COPY_ATTRIBUTES);
        for (String part : List.of(".mvn", "app", "client", "core/src/test", "gateway", "libs", "ops")) {
            Files.createDirectories(folder.resolve(part));
        }
        Files.writeString(folder.resolve("pom.xml"), "");
        Path maven = Files.writeString(folder.resolve(".mvn/run"), """
                #!/bin/sh
                cd "$(dirname "$0")/.." && echo built >>builds && mkdir -p app/target/dist/sq/bin
                printf '#!/bin/sh\\necho "$@"\\n' >app/target/dist/sq/bin/sq && chmod +x app/target/dist/sq/bin/sq
                """);
        assertThat(maven.toFile().setExecutable(true)).isTrue();
        List<Integer> builds = new ArrayList<>();

        for (String changed :
                List.of("README.md", "README.md", "core/src/test/A.java", "core/src/A.java", "core/src/A.java")) {
            Files.writeString(folder.resolve(changed), "the same text");
            assertThat(Run.program(Map.of(), folder.resolve("sq"), "two words").succeeded())
                    .isEqualTo("two words\n");
            builds.add(Files.readAllLines(folder.resolve("builds")).size());
        }

        assertThat(builds).containsExactly(1, 1, 1, 2, 2);
    }
}
