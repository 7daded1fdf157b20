package dev.sq.system;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.stream.Stream;

/** The reading end of a tail. Once it is open, its start is fixed. */
final class EventStream implements AutoCloseable {
    private final HttpClient client =
            HttpClient.newBuilder().proxy(HttpClient.Builder.NO_PROXY).build();
    private final HttpResponse<Stream<String>> response;
    private final Iterator<String> lines;
    private String lastId = "";

    EventStream(String address, String path, String... headers) throws IOException, InterruptedException {
        HttpRequest.Builder request = HttpRequest.newBuilder(URI.create("http://" + address + path));
        response = client.send(
                (headers.length == 0 ? request : request.headers(headers)).build(),
                HttpResponse.BodyHandlers.ofLines());
        lines = response.body().iterator();
        if (status() == 200) {
            lastId = lines.next().substring("id: ".length());
        }
    }

    int status() {
        return response.statusCode();
    }

    String lastId() {
        return lastId;
    }

    /** The data of the next event. */
    JsonNode next() throws IOException {
        while (true) {
            String line = lines.next();
            if (line.startsWith("id: ")) {
                lastId = line.substring("id: ".length());
            } else if (line.startsWith("data: ")) {
                return OpenApi.JSON.readTree(line.substring("data: ".length()));
            }
        }
    }

    List<String> values(int count) throws IOException {
        List<String> values = new ArrayList<>();
        while (values.size() < count) {
            values.add(next().required("value").asText());
        }
        return values;
    }

    boolean hasEnded() {
        return !lines.hasNext() || (lines.next().isEmpty() && !lines.hasNext());
    }

    @Override
    public void close() {
        client.shutdownNow();
    }
}
