package dev.sq.internal.schema;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.core.exc.StreamConstraintsException;
import java.io.IOException;

/** Tells JSON from binary, and opens it. */
final class JsonText {
    static final int MAX_DEPTH = 64;

    static final JsonFactory FACTORY = JsonFactory.builder()
            .streamReadConstraints(
                    StreamReadConstraints.builder().maxNestingDepth(MAX_DEPTH).build())
            .disable(JsonFactory.Feature.CHARSET_DETECTION)
            .disable(JsonFactory.Feature.INTERN_FIELD_NAMES)
            .enable(StreamReadFeature.USE_FAST_DOUBLE_PARSER)
            .build();

    private JsonText() {}

    /** Where the opening brace is, after any byte order mark and white space, or -1. */
    static int objectStart(byte[] value) {
        int at = value.length >= 3 && value[0] == (byte) 0xEF && value[1] == (byte) 0xBB && value[2] == (byte) 0xBF
                ? 3
                : 0;
        while (at < value.length && isSpace(value[at])) {
            at++;
        }
        return at < value.length && value[at] == '{' ? at : -1;
    }

    /** A parser that stands on the opening brace. */
    static JsonParser open(byte[] value, int start) throws IOException {
        JsonParser parser = FACTORY.createParser(value, start, value.length - start);
        parser.nextToken();
        return parser;
    }

    /**
     * Whether a value that opens with a brace is JSON, whole or damaged, rather than binary that happens to start alike.
     * Damaged JSON must not be decoded as Protobuf, which could put all its text into one unmasked field.
     */
    static boolean isMeantAsJson(byte[] value, int start) {
        for (byte each : value) {
            if (each >= 0 && each < ' ' && !isSpace(each)) {
                return start == 0 && value[1] != 0;
            }
        }
        try (JsonParser parser = open(value, start)) {
            return start == 0 || parser.nextToken() == JsonToken.FIELD_NAME;
        } catch (IOException _) {
            return false;
        }
    }

    /** Jackson's own message quotes the text. */
    static String reason(IOException failure) {
        return failure instanceof StreamConstraintsException
                ? "the JSON nests more than " + MAX_DEPTH + " deep, or has an overlong name, number or string"
                : "the value is not valid JSON";
    }

    private static boolean isSpace(byte each) {
        return each == ' ' || each == '\n' || each == '\r' || each == '\t';
    }
}
