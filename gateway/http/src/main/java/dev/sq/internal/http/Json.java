package dev.sq.internal.http;

import com.fasterxml.jackson.core.JacksonException;
import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.PropertyNamingStrategies;
import java.io.IOException;
import java.io.OutputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** The JSON of requests and answers. */
final class Json {
    private static final int MAX_DEPTH = 16;

    /** Two bytes of text can become a node of a hundred. */
    private static final int MAX_TOKENS = 300_000;

    static final ObjectMapper MAPPER = new ObjectMapper(JsonFactory.builder()
                    .enable(StreamReadFeature.STRICT_DUPLICATE_DETECTION)
                    .streamReadConstraints(StreamReadConstraints.builder()
                            .maxNestingDepth(MAX_DEPTH)
                            .maxTokenCount(MAX_TOKENS)
                            .build())
                    .build())
            .enable(DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS, DeserializationFeature.FAIL_ON_TRAILING_TOKENS)
            .setPropertyNamingStrategy(PropertyNamingStrategies.SNAKE_CASE);

    private Json() {}

    /** An empty body is an empty object. */
    static JsonNode objectOf(byte[] body, String... keys) throws IOException {
        try {
            JsonNode object = body.length == 0 ? MAPPER.createObjectNode() : MAPPER.readTree(body);
            if (!object.isObject()
                    || !object.properties().stream().map(Map.Entry::getKey).allMatch(List.of(keys)::contains)) {
                throw new Refusal(400, "the body must be a JSON object with no keys but " + String.join(", ", keys));
            }
            return object;
        } catch (JacksonException malformed) {
            throw new Refusal(400, "the body is not valid JSON: " + malformed.getOriginalMessage());
        }
    }

    /** Empty if it is absent. */
    static String textOf(JsonNode object, String key) {
        if (object.hasNonNull(key) && !object.get(key).isTextual()) {
            throw new Refusal(400, "'" + key + "' must be a string");
        }
        return object.path(key).asText("");
    }

    static List<String> textsOf(JsonNode object, String key) {
        JsonNode array = object.path(key);
        List<String> texts = new ArrayList<>();
        for (JsonNode each : array) {
            if (each.isTextual() || each.isIntegralNumber()) {
                texts.add(each.asText());
            }
        }
        if (!array.isArray() || texts.size() != array.size()) {
            throw new Refusal(400, "'" + key + "' must be an array of strings");
        }
        return texts;
    }

    /** Protobuf's empty string is JSON's null. */
    static @Nullable String orNull(String text) {
        return text.isEmpty() ? null : text;
    }

    /** For a document whose text can be many times its size. It leaves the stream open. */
    static void write(OutputStream out, Object document) throws IOException {
        MAPPER.writer()
                .without(JsonGenerator.Feature.AUTO_CLOSE_TARGET)
                .without(JsonGenerator.Feature.FLUSH_PASSED_TO_STREAM)
                .writeValue(out, document);
    }

    static void reply(HttpCall call, int status, Object document) throws IOException {
        call.reply(status, HttpCall.JSON, MAPPER.writeValueAsBytes(document));
    }
}
