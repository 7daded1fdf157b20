package dev.sq.internal.schema;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.json.JsonMapper;
import java.io.IOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.Set;

/** A JSON Schema's text as a tree that knows its lines, and which of its keywords have been put to use. */
final class JsonDocument {
    static final String PII = "x-pii";

    /** These say nothing about which events are valid. */
    private static final Set<String> REMARKS = Set.of(
            "$schema",
            "$id",
            "id",
            "$anchor",
            "$comment",
            "$defs",
            "definitions",
            "title",
            "description",
            "default",
            "examples",
            "example",
            "deprecated",
            "readOnly",
            "writeOnly",
            "contentMediaType",
            "format");

    private static final JsonMapper MAPPER = JsonMapper.builder(JsonFactory.builder()
                    .streamReadConstraints(
                            StreamReadConstraints.builder().maxNestingDepth(128).build())
                    .enable(StreamReadFeature.STRICT_DUPLICATE_DETECTION)
                    .build())
            .enable(DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS, DeserializationFeature.FAIL_ON_TRAILING_TOKENS)
            .build();

    private final String file;
    private final JsonNode top;
    private final IdentityHashMap<JsonNode, Map<String, Integer>> lines = new IdentityHashMap<>();
    private final IdentityHashMap<JsonNode, Set<String>> used = new IdentityHashMap<>();

    JsonDocument(String file, String text) {
        this.file = file;
        try (JsonParser parser = MAPPER.createParser(text)) {
            top = MAPPER.readTree(text);
            parser.nextToken();
            noteLines(parser, top);
        } catch (JsonProcessingException failure) {
            int line = failure.getLocation() == null
                    ? 1
                    : Math.max(1, failure.getLocation().getLineNr());
            throw new Position(file, line).error("not valid JSON: " + failure.getOriginalMessage());
        } catch (IOException | NumberFormatException | ArithmeticException failure) {
            throw new Position(file, 1).error("not valid JSON: " + failure.getMessage());
        }
    }

    private void noteLines(JsonParser parser, JsonNode node) throws IOException {
        if (node.isObject()) {
            Map<String, Integer> ofKeys = new HashMap<>();
            lines.put(node, ofKeys);
            for (String key = parser.nextFieldName(); key != null; key = parser.nextFieldName()) {
                ofKeys.put(key, parser.currentTokenLocation().getLineNr());
                parser.nextToken();
                noteLines(parser, node.get(key));
            }
        } else if (node.isArray()) {
            for (int index = 0; parser.nextToken() != JsonToken.END_ARRAY; index++) {
                noteLines(parser, node.get(index));
            }
        }
    }

    JsonNode top() {
        return top;
    }

    Position at(JsonNode object, String key) {
        return new Position(file, lines.getOrDefault(object, Map.of()).getOrDefault(key, 1));
    }

    /** A keyword's value, or a missing node. The caller answers for enforcing it. */
    JsonNode use(JsonNode schema, String keyword) {
        used.computeIfAbsent(schema, _ -> new HashSet<>()).add(keyword);
        return schema.path(keyword);
    }

    private boolean isUsed(JsonNode schema, String keyword) {
        return used.getOrDefault(schema, Set.of()).contains(keyword);
    }

    void refuseUnusedKeywords(JsonNode schema) {
        for (Map.Entry<String, JsonNode> entry : schema.properties()) {
            String keyword = entry.getKey();
            if (isUsed(schema, keyword) || REMARKS.contains(keyword)) {
                continue;
            }
            if (keyword.toLowerCase(Locale.ROOT).matches(".*pii.*|x-p[il1]*|x-ipi")) {
                throw at(schema, keyword).error("unknown keyword " + keyword + "; did you mean " + PII + "?");
            } else if (!keyword.startsWith("x-")) {
                throw at(schema, keyword).error("the keyword " + keyword + " is not enforced here; remove it");
            }
        }
    }

    /** Whoever wrote an annotation that nothing reads believes that a field is masked when it is not. */
    void refuseUnusedMarks(JsonNode node, boolean includeDefinitions) {
        if (node.has(PII) && !isUsed(node, PII)) {
            throw at(node, PII).error(PII + " has no effect here; put it on a property that the event uses");
        }
        if (node.isArray()) {
            node.forEach(element -> refuseUnusedMarks(element, includeDefinitions));
        }
        for (Map.Entry<String, JsonNode> entry : node.properties()) {
            if (includeDefinitions || !Set.of("$defs", "definitions").contains(entry.getKey())) {
                refuseUnusedMarks(entry.getValue(), includeDefinitions);
            }
        }
    }
}
