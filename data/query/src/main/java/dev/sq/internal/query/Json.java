package dev.sq.internal.query;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParseException;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.core.StreamWriteFeature;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.cfg.JsonNodeFeature;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.DecimalNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.sq.internal.query.Results.Column;
import dev.sq.internal.query.Results.Kind;
import java.io.IOException;
import java.util.List;

/** JSON in which every number is written as it was read. */
final class Json {
    static final JsonNodeFactory NODES = JsonNodeFactory.instance;

    static final JsonMapper MAPPER = JsonMapper.builder(JsonFactory.builder()
                    .enable(StreamWriteFeature.WRITE_BIGDECIMAL_AS_PLAIN)
                    .disable(StreamWriteFeature.AUTO_CLOSE_TARGET)
                    .disable(StreamReadFeature.AUTO_CLOSE_SOURCE)
                    // Keys come from data, and must not pile up in shared tables.
                    .disable(JsonFactory.Feature.INTERN_FIELD_NAMES)
                    .build())
            .enable(DeserializationFeature.USE_BIG_DECIMAL_FOR_FLOATS)
            .disable(JsonNodeFeature.STRIP_TRAILING_BIGDECIMAL_ZEROES)
            .build();

    private Json() {}

    /** Reads the array that {@code parser} is at the start of. */
    static ArrayNode row(JsonParser parser, List<Column> columns) throws IOException {
        if (!parser.hasToken(JsonToken.START_ARRAY)) {
            throw new JsonParseException(parser, "expected a row");
        }
        ArrayNode row = NODES.arrayNode(columns.size());
        for (Column column : columns) {
            JsonToken token = parser.nextToken();
            boolean number = token != null && token.isNumeric();
            if (number && column.kind() == Kind.FLOAT) {
                row.add(parser.getDoubleValue());
            } else if (number && column.kind() == Kind.DECIMAL) {
                row.add(DecimalNode.valueOf(parser.getDecimalValue()));
            } else {
                row.add(value(parser));
            }
        }
        if (parser.nextToken() != JsonToken.END_ARRAY) {
            throw new JsonParseException(parser, "a row has more values than there are columns");
        }
        return row;
    }

    /** Reads the value that {@code parser} is at the start of. */
    static JsonNode value(JsonParser parser) throws IOException {
        return switch (parser.currentToken()) {
            case START_ARRAY -> {
                ArrayNode array = NODES.arrayNode();
                while (parser.nextToken() != JsonToken.END_ARRAY) {
                    array.add(value(parser));
                }
                yield array;
            }
            case START_OBJECT -> {
                ObjectNode object = NODES.objectNode();
                for (String name = parser.nextFieldName(); name != null; name = parser.nextFieldName()) {
                    parser.nextToken();
                    object.set(name, value(parser));
                }
                yield object;
            }
            case VALUE_NUMBER_INT ->
                switch (parser.getNumberType()) {
                    case INT -> NODES.numberNode(parser.getIntValue());
                    case LONG -> NODES.numberNode(parser.getLongValue());
                    default -> NODES.numberNode(parser.getBigIntegerValue());
                };
            case VALUE_NUMBER_FLOAT -> {
                // A decimal is written with no exponent, and has no negative zero.
                String text = parser.getText();
                yield text.contains("E") || text.contains("e") || text.equals("-0.0")
                        ? NODES.numberNode(parser.getDoubleValue())
                        : DecimalNode.valueOf(parser.getDecimalValue());
            }
            case VALUE_STRING -> NODES.textNode(parser.getText());
            case VALUE_TRUE -> NODES.booleanNode(true);
            case VALUE_FALSE -> NODES.booleanNode(false);
            case VALUE_NULL -> NODES.nullNode();
            case null, default -> throw new JsonParseException(parser, "expected a value");
        };
    }
}
