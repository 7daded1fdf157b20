package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

/** A ClickHouse on loopback. */
final class ClickHouseServer implements AutoCloseable {
    enum Version {
        /** Debian's server, 18.16, with a password. */
        OLDEST,
        /** The engine of 26.7, behind a small HTTP server of ours. */
        CURRENT
    }

    private static final HttpClient HTTP = HttpClient.newHttpClient();

    private final String address = Fixtures.freeAddress();
    private final Path folder;
    private final ProcessBuilder command;
    private Process process;

    /** It refuses to drop a table or a partition of more than {@code maxDropBytes}. */
    ClickHouseServer(Version version, Path folder, long maxDropBytes) throws IOException {
        this.folder = Files.createDirectories(folder);
        String port = address.replaceAll(".*:", "");
        command = version == Version.OLDEST ? oldest(port, maxDropBytes) : current(port, maxDropBytes);
        start();
    }

    private ProcessBuilder current(String port, long maxDropBytes) {
        return Run.builder(
                Map.of("NODE_PATH", InstalledPrograms.find("npm/node_modules").toString()),
                List.of(
                        "node",
                        Fixtures.ROOT + "/testing/system/src/test/node/clickhouse-over-http.js",
                        port,
                        folder.toString(),
                        "SET max_table_size_to_drop = %1$d, max_partition_size_to_drop = %1$d"
                                .formatted(maxDropBytes)));
    }

    private ProcessBuilder oldest(String port, long maxDropBytes) throws IOException {
        Files.writeString(folder.resolve("config.xml"), """
                <yandex>
                  <logger><level>warning</level><console>1</console></logger>
                  <listen_host>127.0.0.1</listen_host>
                  <http_port>%s</http_port>
                  <path>%s/</path>
                  <mark_cache_size>5368709120</mark_cache_size>
                  <max_table_size_to_drop>%3$d</max_table_size_to_drop>
                  <max_partition_size_to_drop>%3$d</max_partition_size_to_drop>
                  <profiles><default/></profiles>
                  <quotas><default/></quotas>
                  <users><default>
                    <password>p@ss</password><networks><ip>127.0.0.1</ip></networks>
                    <profile>default</profile><quota>default</quota>
                  </default></users>
                </yandex>
                """.formatted(port, folder, maxDropBytes));
        return Run.builder(Map.of(), List.of("/usr/sbin/clickhouse-server", "--config-file=" + folder + "/config.xml"));
    }

    void start() throws IOException {
        process = command.directory(folder.toFile())
                .redirectErrorStream(true)
                .redirectOutput(folder.resolve("log").toFile())
                .start();
        await().ignoreExceptions().until(() -> rows("SELECT 1").equals(List.of("1")));
    }

    /** For the oldest version, from its next start. */
    void raiseDropLimit() throws IOException {
        Path config = folder.resolve("config.xml");
        Files.writeString(config, Files.readString(config).replaceAll("_to_drop>\\d+", "_to_drop>0"));
    }

    String url() {
        return "http://default:p%40ss@" + address + "/analytics";
    }

    List<String> rows(String statement) throws IOException, InterruptedException {
        HttpResponse<String> answer = HTTP.send(
                HttpRequest.newBuilder(URI.create("http://" + address + "/?password=p%40ss"))
                        .version(HttpClient.Version.HTTP_1_1)
                        .POST(HttpRequest.BodyPublishers.ofString(statement))
                        .build(),
                HttpResponse.BodyHandlers.ofString());
        assertThat(answer.statusCode()).as(answer.body()).isEqualTo(200);
        return answer.body().lines().toList();
    }

    /** The text of all the parts that are on its disk, whatever their state. Short columns are stored as they are. */
    String partsOnDisk() throws IOException {
        StringBuilder text = new StringBuilder();
        for (Path file : Fixtures.filesUnder(folder)) {
            try {
                text.append(file.toString().endsWith(".bin") ? Files.readString(file, ISO_8859_1) : "");
            } catch (NoSuchFileException deletedMeanwhile) {
                // Then it is not on the disk.
            }
        }
        return text.toString();
    }

    void awaitRows(String select, String... expected) {
        await().untilAsserted(() -> assertThat(rows(select)).containsExactly(expected));
    }

    @Override
    public void close() {
        process.destroyForcibly().onExit().join();
    }
}
