package dev.sq.internal.query;

import static dev.sq.internal.query.Json.NODES;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.DecimalNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.sq.internal.query.Results.Column;
import dev.sq.internal.query.Results.Kind;
import java.io.IOException;
import java.math.BigDecimal;
import java.time.LocalDate;
import java.time.LocalTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.List;

/**
 * A type of Trino's, which gives its values the forms that {@link Kind} describes.
 *
 * @param name of the column or the member that has this type
 * @param parts the element of an array, the key and value of a map, or the members of a row
 */
record TrinoType(String name, String raw, int scale, List<TrinoType> parts) {
    private static final int NANOS_END = "00:00:00.000000000".length();

    static TrinoType of(String name, JsonNode signature) {
        List<TrinoType> parts = new ArrayList<>();
        JsonNode arguments = signature.path("arguments");
        for (JsonNode argument : arguments) {
            JsonNode value = argument.path("value");
            if (value.has("typeSignature")) {
                // This is DuckDB's name for a member that has none.
                String member = value.path("fieldName").path("name").asText("element" + (parts.size() + 1));
                parts.add(of(member, value.path("typeSignature")));
            } else if (value.isObject()) {
                parts.add(of("", value));
            }
        }
        String raw = signature.path("rawType").asText();
        return new TrinoType(
                name,
                raw,
                raw.equals("decimal") ? arguments.path(1).path("value").asInt() : 0,
                parts);
    }

    Column column() {
        return new Column(name, kind(), scale);
    }

    /** Reads the value that {@code parser} is at the start of. */
    JsonNode read(JsonParser parser, Values values, int depth) throws IOException, QueryException {
        values.count(depth);
        if (parser.hasToken(JsonToken.VALUE_NULL)) {
            return NODES.nullNode();
        }
        return switch (raw) {
            case "array" -> {
                ArrayNode array = NODES.arrayNode();
                while (parser.nextToken() != JsonToken.END_ARRAY) {
                    array.add(parts.getFirst().read(parser, values, depth + 1));
                }
                yield array;
            }
            case "map" -> {
                ObjectNode map = NODES.objectNode();
                for (String key = parser.nextFieldName(); key != null; key = parser.nextFieldName()) {
                    parser.nextToken();
                    map.set(
                            Values.text(parts.getFirst().scalar(key)),
                            parts.getLast().read(parser, values, depth + 1));
                }
                yield map;
            }
            case "row" -> {
                ObjectNode row = NODES.objectNode();
                for (TrinoType member : parts) {
                    parser.nextToken();
                    row.set(member.name, member.read(parser, values, depth + 1));
                }
                parser.nextToken();
                yield row;
            }
            default ->
                scalar(
                        parser.currentToken().isStructStart()
                                ? Json.value(parser).toString()
                                : parser.getText());
        };
    }

    private Kind kind() {
        return switch (raw) {
            case "boolean" -> Kind.BOOLEAN;
            case "tinyint", "smallint", "integer", "bigint" -> Kind.INTEGER;
            case "decimal" -> Kind.DECIMAL;
            case "real", "double" -> Kind.FLOAT;
            case "varbinary" -> Kind.BYTES;
            case "date" -> Kind.DATE;
            case "timestamp", "timestamp with time zone" -> Kind.TIMESTAMP;
            case "array", "map", "row" -> Kind.NESTED;
            default -> Kind.TEXT;
        };
    }

    private JsonNode scalar(String text) {
        return switch (kind()) {
            case BOOLEAN -> NODES.booleanNode(Boolean.parseBoolean(text));
            case INTEGER -> {
                long number = Long.parseLong(text);
                yield number == (int) number ? NODES.numberNode((int) number) : NODES.numberNode(number);
            }
            case DECIMAL -> DecimalNode.valueOf(new BigDecimal(text));
            case FLOAT -> raw.equals("real") ? Values.of(Float.parseFloat(text)) : Values.of(Double.parseDouble(text));
            case DATE -> NODES.textNode(date(text).toString());
            case TIMESTAMP -> {
                List<String> words = List.of(text.split(" ", 3));
                ZoneId zone = words.size() == 3 ? ZoneId.of(words.getLast()) : ZoneOffset.UTC;
                yield NODES.textNode(date(words.get(0))
                        .atTime(time(words.get(1)))
                        .atZone(zone)
                        .toInstant()
                        .toString());
            }
            case TEXT, BYTES, NESTED -> raw.equals("time") ? Values.of(time(text)) : NODES.textNode(text);
        };
    }

    /** Trino may write a year of five digits with no sign. */
    private static LocalDate date(String text) {
        return LocalDate.parse(text.indexOf('-') > 4 && !text.startsWith("+") ? "+" + text : text);
    }

    /** Trino goes down to picoseconds. */
    private static LocalTime time(String text) {
        return LocalTime.parse(text.substring(0, Math.min(text.length(), NANOS_END)));
    }
}
