package dev.sq.internal.schema;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.google.re2j.Pattern;
import java.io.IOException;
import java.math.BigDecimal;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * What JSON Schema asks of a value beyond its type. Each rule holds only for the kind of JSON value that it is about.
 *
 * @param types for a part left open, the JSON types that it may have; empty for any
 * @param allowed an enum's values: strings, booleans, and decimals without trailing zeros
 */
record Rules(
        Set<String> types,
        @Nullable Set<Object> allowed,
        List<Bound> bounds,
        long minLength,
        long maxLength,
        @Nullable Pattern pattern) {
    static final Rules NONE = new Rules(Set.of(), null, List.of(), 0, Long.MAX_VALUE, null);

    record Bound(BigDecimal limit, boolean isUpper, boolean isExclusive) {
        void check(BigDecimal number) throws Mismatch {
            int beyond = isUpper ? number.compareTo(limit) : limit.compareTo(number);
            if (beyond > 0 || (beyond == 0 && isExclusive)) {
                String relation =
                        isExclusive ? (isUpper ? "less than " : "more than ") : (isUpper ? "at most " : "at least ");
                throw Mismatch.expected(relation + limit);
            }
        }
    }

    /** Checks the value that starts at the parser's token, without moving on. */
    void check(JsonParser parser) throws IOException, Mismatch {
        JsonToken token = parser.currentToken();
        if (!types.isEmpty() && !hasType(parser)) {
            throw Mismatch.expected("JSON of type " + String.join(" or ", types));
        }
        if (allowed != null && !allowed.contains(enumValue(parser))) {
            throw Mismatch.expected("one of the enum's values");
        }
        if (token == JsonToken.VALUE_STRING) {
            checkText(parser.getText());
        } else if (token.isNumeric() && !bounds.isEmpty()) {
            for (Bound bound : bounds) {
                bound.check(decimal(parser));
            }
        }
    }

    private void checkText(String text) throws Mismatch {
        int length = text.codePointCount(0, text.length());
        if (length < minLength) {
            throw Mismatch.expected("at least " + minLength + " characters");
        } else if (length > maxLength) {
            throw Mismatch.expected("at most " + maxLength + " characters");
        } else if (pattern != null && !pattern.matcher(text).find()) {
            throw Mismatch.expected("text that matches the schema's pattern");
        }
    }

    private boolean hasType(JsonParser parser) throws IOException, Mismatch {
        return switch (parser.currentToken()) {
            case START_OBJECT -> types.contains("object");
            case START_ARRAY -> types.contains("array");
            case VALUE_STRING -> types.contains("string");
            case VALUE_TRUE, VALUE_FALSE -> types.contains("boolean");
            default ->
                types.contains("number")
                        || (types.contains("integer") && decimal(parser).scale() <= 0);
        };
    }

    private static Object enumValue(JsonParser parser) throws IOException, Mismatch {
        return switch (parser.currentToken()) {
            case VALUE_STRING -> parser.getText();
            case VALUE_TRUE, VALUE_FALSE -> parser.getBooleanValue();
            case VALUE_NUMBER_INT, VALUE_NUMBER_FLOAT -> decimal(parser);
            default -> parser.currentToken();
        };
    }

    /** The parser's number, exact and without trailing zeros. */
    static BigDecimal decimal(JsonParser parser) throws IOException, Mismatch {
        try {
            return new BigDecimal(parser.getText()).stripTrailingZeros();
        } catch (NumberFormatException | ArithmeticException _) {
            throw Mismatch.expected("a number with a smaller exponent");
        }
    }
}
