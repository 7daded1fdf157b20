package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

/** Debian's ClickHouse on loopback, with a password. */
final class ClickHouseServer implements AutoCloseable {
    private static final HttpClient HTTP = HttpClient.newHttpClient();

    private final String address = Fixtures.freeAddress();
    private final Path folder;
    private Process process;

    ClickHouseServer(Path folder) throws IOException {
        this.folder = Files.createDirectories(folder);
        Files.writeString(folder.resolve("config.xml"), """
                <yandex>
                  <logger><level>warning</level><console>1</console></logger>
                  <listen_host>127.0.0.1</listen_host>
                  <http_port>%s</http_port>
                  <path>%s/</path>
                  <mark_cache_size>5368709120</mark_cache_size>
                  <profiles><default/></profiles>
                  <quotas><default/></quotas>
                  <users><default>
                    <password>p@ss</password><networks><ip>127.0.0.1</ip></networks>
                    <profile>default</profile><quota>default</quota>
                  </default></users>
                </yandex>
                """.formatted(address.replaceAll(".*:", ""), folder));
        start();
    }

    void start() throws IOException {
        process = Run.builder(
                        Map.of(), List.of("/usr/sbin/clickhouse-server", "--config-file=" + folder + "/config.xml"))
                .directory(folder.toFile())
                .redirectErrorStream(true)
                .redirectOutput(folder.resolve("log").toFile())
                .start();
        await().ignoreExceptions().until(() -> rows("SELECT 1").equals(List.of("1")));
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

    void awaitRows(String select, String... expected) {
        await().untilAsserted(() -> assertThat(rows(select)).containsExactly(expected));
    }

    @Override
    public void close() {
        process.destroyForcibly().onExit().join();
    }
}
