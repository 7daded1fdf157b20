package dev.sq.system;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.APPEND;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.Format2Builder;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A log in which some offsets hold no message. No client can publish such batches, so they are written into its segment. */
class EmptyOffsetsTest {
    @RegisterExtension
    static final EmbeddedSq SQ = new EmbeddedSq();

    private static final String TOPIC = "sparse";

    /** A character for each offset after the first, which is a message or nothing. */
    private static final List<String> BATCHES =
            List.of("..m.mm.", ".".repeat(200), "m", "m".repeat(20) + ".m..", "...");

    private static final String DRAWN = "m" + String.join("", BATCHES);
    private static final List<String> VALUES = IntStream.range(0, DRAWN.length())
            .filter(offset -> DRAWN.charAt(offset) == 'm')
            .mapToObj(Integer::toString)
            .toList();

    private static final HttpClient HTTP =
            HttpClient.newBuilder().proxy(HttpClient.Builder.NO_PROXY).build();

    @BeforeAll
    static void write() throws IOException {
        Fixtures.publish(SQ.address(), TOPIC, List.of("0"));
        SQ.stop();
        try (FileChannel segment = FileChannel.open(SQ.dataFolder().resolve(TOPIC + "/0/0.wal"), APPEND)) {
            long base = 1;
            for (String batch : BATCHES) {
                Format2Builder builder = new Format2Builder(0);
                for (int at = 0; at < batch.length(); at++) {
                    var _ = batch.charAt(at) == '.'
                            ? builder.skip(1)
                            : builder.add(
                                    System.currentTimeMillis(),
                                    null,
                                    ByteBuffer.wrap(Long.toString(base + at).getBytes(UTF_8)),
                                    List.of());
                }
                segment.write(
                        builder.build(null, Codec.NONE).numberFrom(base).bytes().duplicate());
                base += batch.length();
            }
        }
        SQ.start();
    }

    @AfterAll
    static void disconnect() {
        HTTP.shutdownNow();
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 2, 100, 233, 236})
    void aSubscriberIsToldWhereToGoOn(int from) {
        List<String> values = new ArrayList<>();
        try (RawClient client = new RawClient(SQ.address())) {
            Iterator<SubscribeResponse> responses = client.data.subscribe(SubscribeRequest.newBuilder()
                    .setTopic(TOPIC)
                    .setStartOffset(from)
                    .build());
            for (long next = from; next < DRAWN.length(); ) {
                SubscribeResponse response = responses.next();
                for (ConsumedMessage message : response.getMessagesList()) {
                    assertThat(message.getValue().toStringUtf8()).isEqualTo(Long.toString(message.getOffset()));
                    values.add(message.getValue().toStringUtf8());
                }
                next = Math.max(next, response.getNextOffset());
            }
        }

        assertThat(values)
                .isEqualTo(VALUES.stream()
                        .filter(each -> Integer.parseInt(each) >= from)
                        .toList());
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 3, 18, 100})
    void pagesMeetEveryMessageOnceInBothDirections(int limit) throws Exception {
        List<String> forward = new ArrayList<>();
        JsonNode page = null;
        do {
            page = page(
                    limit,
                    "from=" + (page == null ? "earliest" : page.get("next").asText()));
            forward.addAll(page.get("messages").findValuesAsText("value"));
        } while (page.get("has_more").asBoolean());
        List<String> backward = new ArrayList<>();
        page = null;
        do {
            page = page(
                    limit,
                    "before=" + (page == null ? "latest" : page.get("previous").asText()));
            assertThat(page.get("messages")).hasSize(Math.min(limit, VALUES.size() - backward.size()));
            backward.addAll(0, page.get("messages").findValuesAsText("value"));
        } while (page.get("has_more").asBoolean());

        assertThat(forward).isEqualTo(VALUES);
        assertThat(backward).isEqualTo(VALUES);
    }

    @Test
    void aTailPassesThem() throws Exception {
        try (EventStream tail = new EventStream(SQ.httpAddress(), "/v1/topics/" + TOPIC + "/tail?from=earliest")) {
            assertThat(tail.values(VALUES.size())).isEqualTo(VALUES);
        }
    }

    private static JsonNode page(int limit, String place) throws Exception {
        URI address = URI.create(
                "http://%s/v1/topics/%s/messages?limit=%d&%s".formatted(SQ.httpAddress(), TOPIC, limit, place));
        HttpResponse<String> response =
                HTTP.send(HttpRequest.newBuilder(address).build(), HttpResponse.BodyHandlers.ofString());
        assertThat(response.statusCode()).as(response.body()).isEqualTo(200);
        return OpenApi.JSON.readTree(response.body());
    }
}
