package dev.sq.internal.query;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParseException;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.SerializerProvider;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;

/**
 * Streams a result as one document, and leaves the stream open. Only a decimal has a scale, and only a failure an error.
 *
 * <pre>
 * {"columns":[{"name":"total","type":"decimal","scale":2}],"rows":[[1.50]],"error":"..."}
 * </pre>
 */
public final class JsonResults implements Results {
    private final JsonGenerator json;
    private final SerializerProvider serializers = Json.MAPPER.getSerializerProviderInstance();
    private boolean started;

    public JsonResults(OutputStream out) {
        try {
            json = Json.MAPPER.createGenerator(out);
        } catch (IOException impossible) {
            throw new UncheckedIOException(impossible);
        }
    }

    @Override
    public void start(List<Column> columns) throws IOException {
        started = true;
        json.writeStartObject();
        json.writeArrayFieldStart("columns");
        for (Column column : columns) {
            json.writeStartObject();
            json.writeStringField("name", column.name());
            json.writeStringField("type", column.kind().name().toLowerCase(Locale.ROOT));
            if (column.kind() == Kind.DECIMAL) {
                json.writeNumberField("scale", column.scale());
            }
            json.writeEndObject();
        }
        json.writeEndArray();
        json.writeArrayFieldStart("rows");
    }

    @Override
    public void row(JsonNode values) throws IOException {
        values.serialize(json, serializers);
    }

    public void finish() throws IOException {
        endRows();
        endDocument();
    }

    /** Ends the document with an error, for when it is too late to say so in any other way. */
    public void fail(String message) throws IOException {
        endRows();
        json.writeStringField("error", message);
        endDocument();
    }

    /**
     * Streams such a document to {@code results}.
     *
     * @throws QueryException if it has an error, after the rows before that. The document does not say whose fault it was, so
     *     the reason is always {@code UNAVAILABLE}.
     * @throws IOException if it is malformed or cut short
     */
    public static void read(InputStream in, Results results) throws QueryException, IOException {
        try (JsonParser parser = Json.MAPPER.createParser(in)) {
            expect(parser, parser.nextToken() == JsonToken.START_OBJECT && "columns".equals(parser.nextFieldName()));
            parser.nextToken();
            List<Column> columns = columns(parser);
            expect(parser, "rows".equals(parser.nextFieldName()) && parser.nextToken() == JsonToken.START_ARRAY);
            // A query that failed before it started has no columns.
            if (!columns.isEmpty()) {
                results.start(columns);
            }
            while (parser.nextToken() != JsonToken.END_ARRAY) {
                results.row(Json.row(parser, columns));
            }
            for (String name = parser.nextFieldName(); name != null; name = parser.nextFieldName()) {
                parser.nextToken();
                if (name.equals("error")) {
                    throw new QueryException(QueryException.Reason.UNAVAILABLE, parser.getText());
                }
                parser.skipChildren();
            }
        }
    }

    private static List<Column> columns(JsonParser parser) throws IOException {
        List<Column> columns = new ArrayList<>();
        for (JsonNode column : Json.value(parser)) {
            try {
                Kind kind = Kind.valueOf(column.path("type").asText().toUpperCase(Locale.ROOT));
                columns.add(new Column(
                        column.path("name").asText(), kind, column.path("scale").asInt()));
            } catch (IllegalArgumentException unknown) {
                throw new JsonParseException(parser, "a column has an unknown type", unknown);
            }
        }
        return List.copyOf(columns);
    }

    private static void expect(JsonParser parser, boolean found) throws JsonParseException {
        if (!found) {
            throw new JsonParseException(parser, "this is not the result of a query");
        }
    }

    private void endRows() throws IOException {
        if (!started) {
            start(List.of());
        }
        json.writeEndArray();
    }

    private void endDocument() throws IOException {
        json.writeEndObject();
        json.writeRaw('\n');
        json.close();
    }
}
