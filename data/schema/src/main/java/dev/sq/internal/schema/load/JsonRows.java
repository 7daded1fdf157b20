package dev.sq.internal.schema.load;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.IOException;
import java.io.Reader;
import org.jspecify.annotations.Nullable;

/** The objects of a file, one at a time: one after another, in arrays, or in an array that an object wraps. */
final class JsonRows implements Rows {
    /** The parser reads this far ahead at most. */
    private static final int READ_AHEAD_CHARACTERS = 8192;

    private final JsonParser parser;
    private final Columns columns;
    private boolean isEmpty = true;
    private boolean inArray;
    private @Nullable String wrapperKey;
    private long line = 1;
    private long rowCharacters;

    JsonRows(Reader in, Columns columns) throws IOException {
        this.parser = LenientJson.parser(new Metered(in));
        this.columns = columns;
    }

    @Override
    public @Nullable Row next() throws IOException {
        try {
            for (JsonToken token = nextToken(); token != null; token = nextToken()) {
                if (token == JsonToken.START_OBJECT) {
                    ObjectNode values = readObject();
                    if (values != null && !values.isEmpty()) {
                        return new Row(line, values);
                    }
                } else if (token == JsonToken.START_ARRAY && !inArray) {
                    inArray = true;
                } else if (token == JsonToken.END_ARRAY) {
                    inArray = false;
                    finishWrapper();
                } else if (wrapperKey != null) {
                    throw columns.unknown(wrapperKey).at(line);
                } else {
                    throw new LoadException(
                            line,
                            "each row must be an object, but one starts with " + LoadException.quote(parser.getText()));
                }
            }
            return null;
        } catch (JsonProcessingException wrong) {
            throw new LoadException(
                    parser.currentLocation().getLineNr(), "cannot be read as JSON: " + LenientJson.explain(wrong));
        }
    }

    private @Nullable JsonToken nextToken() throws IOException {
        rowCharacters = 0;
        JsonToken token = parser.nextToken();
        if (token == null && isEmpty) {
            throw new LoadException("the input is empty; JSON without rows is written []");
        }
        isEmpty = false;
        line = parser.currentTokenLocation().getLineNr();
        return token;
    }

    /** Returns null, and stops in the array, if the object turns out to wrap the rows. */
    private @Nullable ObjectNode readObject() throws IOException {
        ObjectNode values = JsonNodeFactory.instance.objectNode();
        boolean mayWrap = !inArray;
        for (String key = parser.nextFieldName(); key != null; key = parser.nextFieldName()) {
            mayWrap = mayWrap && !belongsToRow(key);
            if (parser.nextToken() == JsonToken.START_ARRAY && mayWrap) {
                inArray = true;
                wrapperKey = key;
                return null;
            }
            JsonNode value = parser.readValueAsTree();
            values.set(key, value);
        }
        return values;
    }

    /** A count or a link beside the array is dropped, but not a field or a second array. */
    private void finishWrapper() throws IOException {
        String wrapper = wrapperKey;
        if (wrapper == null) {
            return;
        }
        wrapperKey = null;
        for (String key = parser.nextFieldName(); key != null; key = parser.nextFieldName()) {
            if (belongsToRow(key) && !columns.ignores(key)) {
                throw columns.unknown(wrapper).at(line);
            }
            if (parser.nextToken() == JsonToken.START_ARRAY && !columns.ignores(key)) {
                throw new LoadException(
                        line,
                        "the rows could be in " + LoadException.quote(wrapper) + " or in " + LoadException.quote(key)
                                + "; keep only one");
            }
            parser.skipChildren();
        }
    }

    private boolean belongsToRow(String key) {
        return columns.knows(key) || key.equals("content");
    }

    /** Stops a row that is too large before it is in memory. */
    private final class Metered extends Reader {
        private final Reader in;

        Metered(Reader in) {
            this.in = in;
        }

        @Override
        public int read(char[] into, int offset, int length) throws IOException {
            int count = in.read(into, offset, Math.min(length, READ_AHEAD_CHARACTERS));
            rowCharacters += count;
            if (rowCharacters > Limits.ROW_CHARACTERS + READ_AHEAD_CHARACTERS) {
                throw new LoadException(line, "a row can have at most " + Limits.ROW_CHARACTERS + " characters");
            }
            return count;
        }

        @Override
        public void close() {
            // Whoever opened the text closes it.
        }
    }
}
