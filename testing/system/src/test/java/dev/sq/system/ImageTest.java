package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import dev.sq.system.Podman.Container;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.StringWriter;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.spi.ToolProvider;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;

/** The container image in podman: one node, and the Compose file's three. */
@Tag("interop")
@ExtendWith(HostNetwork.class)
@Timeout(360)
class ImageTest {
    private static final String TOKEN = "an-admin-token-for-the-image-test";
    private static final Map<String, String> SECRETS =
            Map.of("SQ_ADMIN_TOKEN", TOKEN, "MINIO_ROOT_PASSWORD", "a-password-for-the-store");
    private static final List<String> NODES = List.of("sq-1", "sq-2", "sq-3");
    private static final Path LIBRARIES = Fixtures.ROOT.resolve("app/target/dist/sq/lib");

    /** Several JVMs share two cores, and none runs long enough to repay the optimising compiler. */
    private static final String QUICK = "--env=SQ_JAVA_OPTS=-XX:TieredStopAtLevel=1";

    private static final String PUBLISH_EVENTS = """
            echo '{"type": "object", "properties": {"name": {"type": "string"}, "email": {"type": "string", "x-pii": "drop"}}}' >user.json
            sq schema register user.created user.json
            for name in Zoë Ada Zoë; do
              echo '{"event": "user.created", "content": {"name": "'$name'", "email": "a@example.com"}}'
            done | sq publish events""";

    private static final Podman podman = new Podman();

    @BeforeAll
    @Timeout(360)
    static void load(@TempDir Path folder) throws Exception {
        podman.load(folder);
    }

    @AfterEach
    void removeContainers() throws Exception {
        podman.removeContainers();
    }

    @AfterAll
    static void close() throws Exception {
        podman.close();
    }

    @Test
    void aNodeAnswersSqlAndKeepsItsDataOverAGracefulStop() throws Exception {
        Container node = podman.start(
                "alone", List.of("--memory=2g", QUICK, "--env=SQ_ADMIN_TOKEN=" + TOKEN, "--env=SQ_TOKEN=" + TOKEN));
        node.awaitHealthy();
        assertThat(node.sh("id -u; cat /proc/1/cmdline")).startsWith("10001\n").contains("-Xmx512m");

        node.sh(PUBLISH_EVENTS);
        awaitSqlResult(node);

        node.control("stop", "--time=60");
        assertThat(node.inspect(".State.ExitCode")).as(node.log()).isEqualTo("0");
        node.control("start");
        node.awaitHealthy();
        awaitSqlResult(node);
    }

    @Test
    void aNodeWithoutATokenRefusesToStart() throws Exception {
        Run node = podman.run(List.of());

        assertThat(node.status()).isEqualTo(2);
        assertThat(node.err()).contains("set SQ_ADMIN_TOKEN");
    }

    @Test
    void theHealthCheckFollowsTls(@TempDir Path folder) throws Exception {
        Path keys = folder.resolve("keys");
        List<String> options = new ArrayList<>(List.of(QUICK, "--env=SQ_ADMIN_TOKEN=" + TOKEN, mount(keys, "/keys")));
        for (var setting :
                Authority.in(keys).issue("node", "node", "DNS:secure", false).entrySet()) {
            Path file = Path.of(setting.getValue());
            Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rw-r--r--"));
            options.add("--env=" + setting.getKey() + "=/keys/" + file.getFileName());
        }
        options.add("--env=SQ_ADVERTISED_HOST=secure:6060");

        Container node = podman.start("secure", options);

        node.awaitHealthy();
        await().untilAsserted(
                        () -> assertThat(node.sh("SQ_TOKEN=$SQ_ADMIN_TOKEN sq sql --server secure:6060 'SELECT 6 * 7'"))
                                .contains("42"));
    }

    @Test
    void theHealthCheckFailsWithoutANode() throws Exception {
        assertThat(podman.run(List.of("--entrypoint=sq-health")).status()).isEqualTo(1);
        assertThat(podman.run(List.of("--entrypoint=sq-health", "--env=SQ_TLS_CERT=any"))
                        .err())
                .contains("sq-health: Connection refused");
    }

    @Test
    void everyNativeLibraryLoadsAndAuthoritiesAreTrusted() throws Exception {
        Run probe = podman.run(
                List.of("--entrypoint=java", mount(Path.of("target/test-classes"), "/probe")),
                "--class-path=/opt/sq/lib/*:/probe",
                NativeProbe.class.getName());

        assertThat(Integer.parseInt(probe.succeeded().strip())).isGreaterThan(50);
    }

    @Test
    void theRuntimeHasEveryModuleThatSqUses() throws Exception {
        List<String> arguments = new ArrayList<>(List.of("--list-deps", "--ignore-missing-deps", "--no-recursive"));
        Fixtures.filesUnder(LIBRARIES).stream()
                .filter(jar -> jar.getFileName().toString().startsWith("sq-"))
                .forEach(jar -> arguments.add(jar.toString()));
        List<String> used = tool("jdeps", arguments)
                .lines()
                .map(line -> line.strip().replaceAll("/.*", ""))
                .toList();

        String present =
                podman.run(List.of("--entrypoint=java"), "--list-modules").succeeded();

        assertThat(used).contains("java.sql");
        assertThat(present.replaceAll("@.*", "").lines()).containsAll(used);
    }

    @Test
    void composeNeedsATokenAndPublishesOnLoopbackOnly() throws Exception {
        Run without = ComposeFile.check(Map.of("SQ_ADMIN_TOKEN", "", "MINIO_ROOT_PASSWORD", "a-password"));
        assertThat(without.status()).isNotZero();
        assertThat(without.err()).contains("set SQ_ADMIN_TOKEN");

        ComposeFile compose = ComposeFile.read(SECRETS);
        assertThat(compose.services().keySet()).containsExactlyInAnyOrder("minio", "sq-1", "sq-2", "sq-3");
        assertThat(compose.services().keySet().stream().flatMap(service -> compose.list(service, "ports").stream()))
                .hasSize(9)
                .allMatch(port -> port.startsWith("127.0.0.1:"));
        for (String node : NODES) {
            assertThat(compose.list(node, "ports"))
                    .contains(compose.setting(node, "SQ_KAFKA_ADVERTISED_HOST") + ":9092/tcp");
        }
    }

    @Test
    void theComposeFilesNodesFormAClusterThatOutlivesOneOfThem(@TempDir Path folder) throws Exception {
        ComposeFile compose = ComposeFile.read(SECRETS);
        Container store = startStore(compose);
        List<Container> nodes = new ArrayList<>();
        for (String node : NODES) {
            nodes.add(podman.start(
                    node,
                    Stream.concat(compose.options(node).stream(), Stream.of(QUICK))
                            .toList()));
        }
        for (Container node : nodes) {
            node.awaitHealthy();
            await().untilAsserted(() -> node.control("healthcheck", "run"));
        }
        Container first = nodes.getFirst();
        await().untilAsserted(() -> assertThat(
                        first.exec("sq", "status", "--json").json().getAsJsonArray("nodes"))
                .map(JsonElement::getAsJsonObject)
                .map(node ->
                        node.get("id").getAsString() + " " + node.get("state").getAsString())
                .containsExactlyInAnyOrder("sq-1 alive", "sq-2 alive", "sq-3 alive"));

        assertThat(runExample(compose, folder).lines().filter(line -> line.startsWith("received")))
                .hasSize(5);
        first.sh(PUBLISH_EVENTS);
        awaitSqlResult(nodes.getLast());
        assertThat(store.sh("find /data -type f")).contains(".parquet");

        first.sh("echo before | sq publish outage");
        int leader = NODES.indexOf(partition(first).get("leader").getAsString());
        Container killed = nodes.get(leader);
        Container survivor = nodes.get((leader + 1) % 3);
        killed.control("kill");
        survivor.sh("echo meanwhile | sq publish outage");

        killed.control("start");
        killed.awaitHealthy();
        await().untilAsserted(() ->
                assertThat(partition(killed).getAsJsonArray("in_sync_replicas")).hasSize(3));
        await().until(() ->
                killed.exec("grep", "-r", "meanwhile", "/data/outage").status() == 0);
        // A majority now needs the node that came back.
        survivor.control("kill");
        killed.sh("echo after | sq publish outage");
        assertThat(killed.sh("sq consume outage --from earliest --to-end").lines())
                .containsExactly("before", "meanwhile", "after");
    }

    private static void awaitSqlResult(Container node) {
        await().untilAsserted(() -> assertThat(node.exec(
                                "sq",
                                "sql",
                                "--format=csv",
                                "SELECT name, count(*) AS n FROM user_created WHERE name = 'Zoë' GROUP BY name")
                        .succeeded()
                        .lines())
                .containsExactly("name,n", "Zoë,2"));
    }

    private static JsonObject partition(Container node) throws IOException, InterruptedException {
        return node.exec("sq", "topic", "describe", "outage", "--json")
                .json()
                .getAsJsonArray("partitions")
                .get(0)
                .getAsJsonObject();
    }

    /** s3proxy under MinIO's name, port and credentials, with the bucket that the Compose file makes. */
    private static Container startStore(ComposeFile compose) throws IOException, InterruptedException {
        URI endpoint = URI.create(compose.setting("sq-1", "SQ_S3_ENDPOINT"));
        String bucket = URI.create(compose.setting("sq-1", "SQ_OBJECT_STORE")).getHost();
        assertThat(compose.list(endpoint.getHost(), "entrypoint").getLast()).contains("mkdir -p /data/" + bucket + " ");
        Container store = podman.start(
                endpoint.getHost(),
                List.of(
                        "--entrypoint=sh",
                        "--env=LOG_LEVEL=warn",
                        mount(Path.of("target/s3proxy.jar"), "/s3proxy.jar"),
                        mount(Path.of(System.getProperty("java.home")), "/jdk")),
                "-c",
                """
                mkdir /data/%s
                exec /jdk/bin/java -Xmx256m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 \\
                  -Ds3proxy.endpoint=http://0.0.0.0:%d -Ds3proxy.authorization=aws-v2-or-v4 \\
                  -Ds3proxy.identity=%s -Ds3proxy.credential=%s \\
                  -Djclouds.provider=filesystem -Djclouds.filesystem.basedir=/data \\
                  -jar /s3proxy.jar --properties /dev/null""".formatted(
                                bucket,
                                endpoint.getPort(),
                                compose.setting(endpoint.getHost(), "MINIO_ROOT_USER"),
                                compose.setting(endpoint.getHost(), "MINIO_ROOT_PASSWORD")));
        await().untilAsserted(() -> assertThat(store.exec("wget", "-Y", "off", "http://127.0.0.1:" + endpoint.getPort())
                        .err())
                .as(store.log())
                .contains("403"));
        return store;
    }

    private static String runExample(ComposeFile compose, Path folder) throws IOException, InterruptedException {
        Path classes = Files.createDirectory(folder.resolve("classes"));
        tool(
                "javac",
                List.of(
                        "-proc:none",
                        "-d",
                        classes.toString(),
                        "-cp",
                        System.getProperty("java.class.path"),
                        Fixtures.ROOT
                                .resolve("examples/src/main/java/dev/sq/examples/PublishSubscribe.java")
                                .toString()));
        return podman.run(
                        List.of(
                                "--entrypoint=java",
                                "--env=SQ_SERVER=" + compose.setting("sq-1", "SQ_SEEDS"),
                                "--env=SQ_TOKEN=" + TOKEN,
                                mount(classes, "/example")),
                        "--class-path=/opt/sq/lib/*:/example",
                        "dev.sq.examples.PublishSubscribe")
                .succeeded();
    }

    private static String mount(Path source, String target) {
        return "--volume=" + source.toAbsolutePath() + ":" + target + ":ro";
    }

    private static String tool(String name, List<String> arguments) {
        StringWriter output = new StringWriter();
        PrintWriter writer = new PrintWriter(output);
        int status = ToolProvider.findFirst(name).orElseThrow().run(writer, writer, arguments.toArray(String[]::new));
        assertThat(status).as(output.toString()).isZero();
        return output.toString();
    }
}
