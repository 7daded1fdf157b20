package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.Map;
import java.util.function.DoublePredicate;
import java.util.stream.Collectors;

/** What a process answered at {@code /metrics}. A series is named as in the text, with its labels. */
record Scrape(String text, Map<String, Double> series) {
    private static final HttpClient HTTP = HttpClient.newHttpClient();

    static HttpResponse<String> get(NodeProcess node, String path, String token)
            throws IOException, InterruptedException {
        HttpRequest.Builder request = HttpRequest.newBuilder(
                        URI.create("http://" + node.setting("SQ_HTTP_HOST") + path))
                .timeout(Fixtures.PATIENCE);
        if (token != null) {
            request.header("Authorization", "Bearer " + token);
        }
        return HTTP.send(request.build(), HttpResponse.BodyHandlers.ofString());
    }

    /** Asks without a token until the status is this one, and gives the text. */
    static String awaitStatus(NodeProcess node, String path, int status) {
        return await().ignoreExceptions()
                .until(() -> get(node, path, null), answer -> answer.statusCode() == status)
                .body();
    }

    static Scrape of(NodeProcess node) throws IOException, InterruptedException {
        return of(node, node.setting("SQ_ADMIN_TOKEN"));
    }

    static Scrape of(NodeProcess node, String token) throws IOException, InterruptedException {
        HttpResponse<String> answer = get(node, "/metrics", token);
        assertThat(answer.statusCode()).as(answer.body()).isEqualTo(200);
        assertThat(answer.headers().firstValue("Content-Type")).hasValue("text/plain; version=0.0.4; charset=utf-8");
        return new Scrape(
                answer.body(),
                answer.body()
                        .lines()
                        .filter(line -> !line.startsWith("#"))
                        .collect(Collectors.toMap(
                                line -> line.substring(0, line.lastIndexOf(' ')),
                                line -> Double.valueOf(line.substring(line.lastIndexOf(' ') + 1)))));
    }

    static Scrape when(NodeProcess node, String name, DoublePredicate holds) {
        return await().alias(name)
                .pollInterval(Duration.ofMillis(100))
                .until(() -> of(node), seen -> seen.has(name) && holds.test(seen.value(name)));
    }

    static String ofTopic(String metric, String topic) {
        return metric + "{topic=\"" + topic + "\"}";
    }

    boolean has(String name) {
        return series.containsKey(name);
    }

    double value(String name) {
        assertThat(series).containsKey(name);
        return series.get(name);
    }

    @Override
    public String toString() {
        return text;
    }
}
