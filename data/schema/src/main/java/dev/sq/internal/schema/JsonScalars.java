package dev.sq.internal.schema;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.StringWriter;
import java.math.BigDecimal;
import java.util.Base64;
import org.jspecify.annotations.Nullable;

/** Reads the scalar at a JSON parser's token. */
final class JsonScalars {
    /** With a sign, the longest 64-bit integer. */
    private static final int MAX_INTEGER_LENGTH = 21;

    private JsonScalars() {}

    /** Takes the forms that the language's own JSON encoders write, and no others. */
    static Object read(JsonParser parser, Primitive primitive, Language language) throws IOException, Mismatch {
        JsonToken token = parser.currentToken();
        String text = token == JsonToken.VALUE_STRING ? parser.getText() : null;
        boolean quotesNumbers = language != Language.JSON_SCHEMA;
        Object value = switch (primitive.scalar) {
            case TEXT -> text;
            case BOOLEAN ->
                primitive == Primitive.VOID
                        ? ((token == JsonToken.VALUE_TRUE || token == JsonToken.VALUE_NULL) ? true : null)
                        : (token.isBoolean() ? Boolean.valueOf(token == JsonToken.VALUE_TRUE) : null);
            case INT, LONG, UNSIGNED_LONG ->
                text != null && quotesNumbers && primitive.bits == Long.SIZE
                        ? integer(text, primitive)
                        : integer(parser, primitive);
            case FLOAT, DOUBLE ->
                text != null && quotesNumbers ? notFinite(text, primitive) : fraction(parser, primitive);
            case BYTES -> text != null ? base64(text) : language == Language.CAPNP ? byteArray(parser) : null;
            case DATE -> text == null ? null : Times.date(text);
            case TIMESTAMP -> text == null ? null : Times.timestamp(text);
            case JSON -> copy(parser);
        };
        if (value == null) {
            throw Mismatch.expected(primitive.expectation());
        }
        return value;
    }

    static @Nullable Object integer(String text, Primitive primitive) {
        int first = text.startsWith("-") ? 1 : 0;
        boolean isInteger = text.length() > first && text.length() <= MAX_INTEGER_LENGTH;
        for (int at = first; isInteger && at < text.length(); at++) {
            isInteger = text.charAt(at) >= '0' && text.charAt(at) <= '9';
        }
        return isInteger ? primitive.integer(new BigDecimal(text)) : null;
    }

    private static @Nullable Object integer(JsonParser parser, Primitive primitive) throws IOException, Mismatch {
        if (parser.currentToken() == JsonToken.VALUE_NUMBER_INT
                && parser.getNumberType() != JsonParser.NumberType.BIG_INTEGER) {
            return primitive.integer(parser.getLongValue());
        }
        return parser.currentToken().isNumeric() ? primitive.integer(Rules.decimal(parser)) : null;
    }

    private static @Nullable Object fraction(JsonParser parser, Primitive primitive) throws IOException {
        if (!parser.currentToken().isNumeric()) {
            return null;
        }
        Number number = rounded(parser.getDoubleValue(), primitive);
        return Double.isFinite(number.doubleValue()) ? number : null;
    }

    private static @Nullable Object notFinite(String text, Primitive primitive) {
        return switch (text) {
            case "NaN", "Infinity", "-Infinity" -> rounded(Double.parseDouble(text), primitive);
            default -> null;
        };
    }

    private static Number rounded(double number, Primitive primitive) {
        if (primitive == Primitive.FLOAT) {
            return (float) number;
        }
        return number;
    }

    private static byte @Nullable [] base64(String text) {
        try {
            return (text.contains("-") || text.contains("_") ? Base64.getUrlDecoder() : Base64.getDecoder())
                    .decode(text);
        } catch (IllegalArgumentException _) {
            return null;
        }
    }

    private static byte @Nullable [] byteArray(JsonParser parser) throws IOException, Mismatch {
        if (parser.currentToken() != JsonToken.START_ARRAY) {
            return null;
        }
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        while (parser.nextToken() != JsonToken.END_ARRAY) {
            if (!(integer(parser, Primitive.UINT8) instanceof Integer next)) {
                return null;
            }
            bytes.write(next);
        }
        return bytes.toByteArray();
    }

    /** Without white space, and with numbers as they were written. */
    private static String copy(JsonParser parser) throws IOException {
        StringWriter text = new StringWriter();
        try (JsonGenerator generator = JsonText.FACTORY.createGenerator(text)) {
            do {
                if (parser.currentToken().isNumeric()) {
                    generator.writeNumber(parser.getText());
                } else {
                    generator.copyCurrentEvent(parser);
                }
            } while (!generator.getOutputContext().inRoot() && parser.nextToken() != null);
        }
        return text.toString();
    }
}
