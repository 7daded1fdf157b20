package dev.sq.internal.schema.load;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.sq.internal.schema.Type;
import dev.sq.internal.schema.Type.Scalar;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Puts rows in the envelopes of one event. */
final class Envelopes {
    private static final List<String> NAME_PARTS = List.of("domain", "entity", "name");

    private final String event;
    private final Type.Struct root;
    private final Columns columns;
    private final Contents contents;
    private final @Nullable String publishedColumn;
    private final boolean isCsv;
    private final ObjectNode commonMetadata = JsonNodeFactory.instance.objectNode();

    Envelopes(String event, Type.Struct root, Columns columns, Contents contents, LoadOptions options, Instant now) {
        this.event = event;
        this.root = root;
        this.columns = columns;
        this.contents = contents;
        this.publishedColumn = options.publishedColumn();
        this.isCsv = options.format() == LoadOptions.Format.CSV;
        commonMetadata.put("published", now.toString());
        String[] parts = event.split("\\.", -1);
        if (parts.length == NAME_PARTS.size()) {
            for (int i = 0; i < parts.length; i++) {
                commonMetadata.put(NAME_PARTS.get(i), parts[i]);
            }
        }
    }

    ObjectNode wrap(ObjectNode row, long sequence) throws LoadException {
        ObjectNode envelope =
                JsonNodeFactory.instance.objectNode().put("event", event).put("sequence", sequence);
        ObjectNode metadata = commonMetadata.deepCopy();
        envelope.set("metadata", metadata);
        JsonNode content = row;
        boolean isDated = false;
        if (isEnvelope(row)) {
            isDated = row.path("metadata").hasNonNull("published");
            content = row.path("content");
            keep(row, envelope, metadata);
        }
        if (publishedColumn != null && !isDated) {
            metadata.set("published", publishedOf(content, publishedColumn));
        }
        envelope.set("content", contents.convert(content, root, "", isCsv));
        return envelope;
    }

    /** A schema may have fields named event and content itself. */
    private boolean isEnvelope(ObjectNode row) throws LoadException {
        if (!row.path("content").isObject() || !row.path("event").isTextual()) {
            return false;
        }
        boolean couldBeRow = row.propertyStream().allMatch(entry -> columns.knows(entry.getKey()));
        String named = row.path("event").asText();
        if (!couldBeRow && !named.equals(event)) {
            throw new LoadException("this is an envelope of " + LoadException.quote(named) + ", not of " + event
                    + "; publish envelopes of several events without --format");
        }
        return named.equals(event);
    }

    private void keep(ObjectNode given, ObjectNode envelope, ObjectNode metadata) throws LoadException {
        for (Map.Entry<String, JsonNode> entry : given.properties()) {
            JsonNode value = entry.getValue();
            if (value.isNull() || entry.getKey().equals("content")) {
                continue;
            }
            switch (entry.getKey()) {
                case "sequence" ->
                    envelope.set("sequence", contents.convert(value, Scalar.LONG, "the envelope's sequence", false));
                case "metadata" -> {
                    if (!(value instanceof ObjectNode kept)) {
                        throw new LoadException("the envelope's metadata is not an object");
                    }
                    kept.propertyStream()
                            .filter(each -> !each.getValue().isNull())
                            .forEach(each -> metadata.set(each.getKey(), each.getValue()));
                    if (kept.path("published").isTextual()) {
                        metadata.set(
                                "published",
                                contents.convert(
                                        kept.path("published"),
                                        Scalar.TIMESTAMP,
                                        "the envelope's metadata.published",
                                        false));
                    }
                }
                default -> envelope.set(entry.getKey(), value);
            }
        }
    }

    private JsonNode publishedOf(JsonNode content, String column) throws LoadException {
        JsonNode value = find(content, "");
        if (value == null || Contents.isAbsent(value, Scalar.TIMESTAMP)) {
            throw new LoadException(column + " has no value, and --published needs one");
        }
        return contents.convert(value, Scalar.TIMESTAMP, column, false);
    }

    private @Nullable JsonNode find(JsonNode object, String prefix) {
        for (Map.Entry<String, JsonNode> entry : object.properties()) {
            String column = prefix + entry.getKey();
            JsonNode found = columns.isPublished(column) ? entry.getValue() : find(entry.getValue(), column + ".");
            if (found != null) {
                return found;
            }
        }
        return null;
    }
}
