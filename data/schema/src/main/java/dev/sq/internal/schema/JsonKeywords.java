package dev.sq.internal.schema;

import com.fasterxml.jackson.databind.JsonNode;
import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.IdentityHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/** Reads the JSON Schema keywords that hold plain values rather than schemas. */
final class JsonKeywords {
    private static final Set<String> TYPES =
            Set.of("null", "boolean", "integer", "number", "string", "array", "object");

    private final JsonDocument document;
    private final Patterns patterns = new Patterns();
    private final IdentityHashMap<JsonNode, Set<Object>> enums = new IdentityHashMap<>();

    JsonKeywords(JsonDocument document) {
        this.document = document;
    }

    Marks marks(JsonNode schema) {
        JsonNode given = document.use(schema, JsonDocument.PII);
        Position at = document.at(schema, JsonDocument.PII);
        Marks marks = Marks.NONE;
        for (JsonNode word : given.isArray() && given.isEmpty() ? List.of(given) : oneOrMany(given)) {
            Marks one = switch (word.asText()) {
                case "id" -> Marks.SUBJECT;
                case "sha256", "hash", "hash.sha256" -> Marks.of(Mask.SHA256);
                case "hmac", "hash.hmac" -> Marks.of(Mask.HMAC);
                case "tokenize" -> Marks.of(Mask.TOKENIZE);
                case "drop" -> Marks.of(Mask.DROP);
                default -> throw at.error("unknown x-pii value " + word + "; use id, sha256, hmac, tokenize or drop");
            };
            marks = marks.and(one, at);
        }
        return marks;
    }

    /** The types that a schema names, or else those that its other keywords imply. Empty for any. */
    Set<String> types(JsonNode schema) {
        Set<String> types = new TreeSet<>();
        for (JsonNode type : oneOrMany(document.use(schema, "type"))) {
            if (!type.isTextual() || !TYPES.contains(type.asText())) {
                throw document.at(schema, "type")
                        .error("unknown type " + type + "; use one of " + new TreeSet<>(TYPES));
            }
            types.add(type.asText());
        }
        if (types.isEmpty()) {
            if (schema.has("properties") || schema.has("additionalProperties")) {
                types.add("object");
            } else if (schema.has("items")) {
                types.add("array");
            } else if (schema.has("contentEncoding")
                    || schema.path("format").asText().matches("date|date-time")) {
                types.add("string");
            }
            listed(schema).forEach(value -> types.add(typeOf(value)));
        }
        if (types.contains("number")) {
            types.remove("integer");
        }
        return types;
    }

    private static String typeOf(JsonNode value) {
        return value.isIntegralNumber() ? "integer" : value.getNodeType().name().toLowerCase(Locale.ROOT);
    }

    boolean enumAllowsNull(JsonNode schema) {
        List<JsonNode> values = listed(schema);
        return values.isEmpty() || values.stream().anyMatch(JsonNode::isNull);
    }

    Rules rules(JsonNode schema, Set<String> openTypes) {
        List<Rules.Bound> bounds = new ArrayList<>();
        for (String keyword : List.of("minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum")) {
            JsonNode limit = document.use(schema, keyword);
            if (limit.isNumber()) {
                bounds.add(new Rules.Bound(
                        limit.decimalValue(), keyword.endsWith("aximum"), keyword.startsWith("exclusive")));
            } else if (!limit.isMissingNode()) {
                throw document.at(schema, keyword).error(keyword + " must be a number");
            }
        }
        JsonNode pattern = document.use(schema, "pattern");
        Position at = document.at(schema, "pattern");
        if (!pattern.isMissingNode() && !pattern.isTextual()) {
            throw at.error("pattern must be a string");
        }
        return new Rules(
                openTypes,
                allowed(schema),
                List.copyOf(bounds),
                count(schema, "minLength", 0),
                count(schema, "maxLength", Long.MAX_VALUE),
                pattern.isTextual() ? patterns.compile(pattern.asText(), at) : null);
    }

    long count(JsonNode schema, String keyword, long absent) {
        JsonNode count = document.use(schema, keyword);
        if (count.isMissingNode()) {
            return absent;
        } else if (!count.isIntegralNumber() || !count.canConvertToLong() || count.longValue() < 0) {
            throw document.at(schema, keyword).error(keyword + " must be an integer from 0 up");
        }
        return count.longValue();
    }

    private @Nullable Set<Object> allowed(JsonNode schema) {
        String keyword = schema.has("enum") ? "enum" : "const";
        JsonNode given = document.use(schema, keyword);
        Position at = document.at(schema, keyword);
        if (given.isMissingNode()) {
            return null;
        } else if (schema.has("enum") && (!given.isArray() || given.isEmpty())) {
            throw at.error("enum must be an array with at least one value");
        }
        return enums.computeIfAbsent(schema, _ -> {
            Set<Object> allowed = new LinkedHashSet<>();
            for (JsonNode value : listed(schema)) {
                if (value.isContainerNode()) {
                    throw at.error(keyword + " is not enforced for objects and arrays; remove it");
                } else if (value.isNumber()) {
                    allowed.add(withoutTrailingZeros(value, at));
                } else if (!value.isNull()) {
                    allowed.add(value.isBoolean() ? value.booleanValue() : value.asText());
                }
            }
            return allowed;
        });
    }

    private static BigDecimal withoutTrailingZeros(JsonNode number, Position at) {
        try {
            return number.decimalValue().stripTrailingZeros();
        } catch (ArithmeticException _) {
            throw at.error("the exponent of " + number + " is too large");
        }
    }

    private static List<JsonNode> listed(JsonNode schema) {
        return schema.has("const") && !schema.has("enum")
                ? List.of(schema.get("const"))
                : oneOrMany(schema.path("enum"));
    }

    private static List<JsonNode> oneOrMany(JsonNode node) {
        return node.isArray() ? node.valueStream().toList() : node.isMissingNode() ? List.of() : List.of(node);
    }
}
