package dev.sq.internal.schema;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.databind.JsonNode;
import dev.sq.internal.schema.Shape.Composite;
import dev.sq.internal.schema.Shape.Dictionary;
import dev.sq.internal.schema.Shape.Sequence;
import dev.sq.internal.schema.Shape.Single;
import java.net.URLDecoder;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Reads a JSON Schema. What it would not enforce, it refuses. */
final class JsonSchema {
    /** Annotations on items, map values and definitions rise to the property that holds them. */
    private record Part(Shape shape, boolean allowsNull, Marks marks) {}

    private static final Part ANY = new Part(new Single(Primitive.JSON), true, Marks.NONE);

    private final JsonDocument document;
    private final JsonKeywords keywords;
    private final Expansion expansion = new Expansion();
    private final Set<JsonNode> reached = Collections.newSetFromMap(new IdentityHashMap<>());

    private JsonSchema(JsonDocument document) {
        this.document = document;
        this.keywords = new JsonKeywords(document);
    }

    static Composite read(String file, String text, String root) {
        return new JsonSchema(new JsonDocument(file, text)).event(root, new Position(file, 1));
    }

    private Composite event(String root, Position start) {
        JsonNode top = document.top();
        JsonNode event = root.isEmpty()
                ? top
                : top.path(top.has("$defs") ? "$defs" : "definitions").path(root);
        if (event.isMissingNode() && !root.isEmpty()) {
            throw start.error("$defs has no " + root + "; name a definition as the root, or none for the whole schema");
        }
        Part part = follow(event, "the event", start);
        if (!(part.shape() instanceof Composite composite)) {
            throw start.error("the event must be an object with properties");
        } else if (!part.marks().equals(Marks.NONE)) {
            throw document.at(event, JsonDocument.PII)
                    .error("x-pii has no effect on the event as a whole; put it on properties");
        }
        // With a named root, the other definitions may belong to other events.
        reached.forEach(schema -> document.refuseUnusedMarks(schema, root.isEmpty()));
        return composite;
    }

    private Part follow(JsonNode schema, String name, Position at) {
        reached.add(schema);
        return expansion.named(at, name, schema, () -> part(schema, at));
    }

    private Part part(JsonNode schema, Position at) {
        if (schema.booleanValue()) {
            return ANY;
        } else if (!schema.isObject()) {
            throw at.error("expected a schema, such as {\"type\": \"string\"}");
        }
        String combinator = Stream.of("anyOf", "oneOf", "allOf")
                .filter(schema::has)
                .findFirst()
                .orElse(null);
        Part part = schema.has("$ref")
                ? reference(schema)
                : combinator != null ? branch(schema, combinator) : typed(schema, at);
        Marks marks = part.marks().and(keywords.marks(schema), at);
        document.refuseUnusedKeywords(schema);
        return new Part(part.shape(), part.allowsNull(), marks);
    }

    private Part reference(JsonNode schema) {
        String reference = document.use(schema, "$ref").asText();
        Position at = document.at(schema, "$ref");
        if (!reference.equals("#") && !reference.startsWith("#/")) {
            throw at.error("$ref must point into this file, as in #/$defs/Address; copy the definition here");
        }
        JsonNode target;
        try {
            target = document.top().at(URLDecoder.decode(reference.substring(1).replace("+", "%2B"), UTF_8));
        } catch (IllegalArgumentException _) {
            throw at.error("$ref " + reference + " is not a JSON pointer");
        }
        if (target.isMissingNode()) {
            throw at.error("$ref " + reference + " points at nothing");
        }
        return follow(target, reference, at);
    }

    /** One schema, perhaps or null. A column has one type, so real alternatives are refused. */
    private Part branch(JsonNode schema, String keyword) {
        JsonNode branches = document.use(schema, keyword);
        Position at = document.at(schema, keyword);
        Map<Boolean, List<JsonNode>> byNull = branches.valueStream()
                .collect(Collectors.partitioningBy(
                        branch -> branch.path("type").asText().equals("null")));
        List<JsonNode> nulls = requireNonNull(byNull.get(true));
        List<JsonNode> others = requireNonNull(byNull.get(false));
        if (!branches.isArray() || others.size() != 1 || nulls.size() > (keyword.equals("allOf") ? 0 : 1)) {
            throw at.error(keyword
                    + " is enforced only for one schema, or one schema or null; use a property for each alternative");
        }
        for (JsonNode branch : nulls) {
            document.use(branch, "type");
            document.refuseUnusedKeywords(branch);
        }
        Part part = follow(others.getFirst(), keyword, at);
        return new Part(part.shape(), part.allowsNull() || !nulls.isEmpty(), part.marks());
    }

    private Part typed(JsonNode schema, Position at) {
        Set<String> types = keywords.types(schema);
        boolean allowsNull = (types.isEmpty() || types.contains("null")) && keywords.enumAllowsNull(schema);
        if (types.size() > 1) {
            types.remove("null");
        }
        String type = types.size() == 1 ? types.iterator().next() : "";
        if (type.equals("array")) {
            return expansion.nested(at, () -> array(schema, allowsNull));
        } else if (type.equals("object")) {
            JsonNode properties = document.use(schema, "properties");
            JsonNode others = document.use(schema, "additionalProperties");
            if (!properties.isMissingNode() && !properties.isObject()) {
                throw document.at(schema, "properties").error("properties must be an object");
            } else if (!properties.isEmpty()) {
                return new Part(expansion.nested(at, () -> object(schema, properties, others)), allowsNull, Marks.NONE);
            } else if (others.isObject()) {
                return expansion.nested(at, () -> map(schema, others, allowsNull));
            } else if (!others.isMissingNode() && !others.booleanValue()) {
                throw document.at(schema, "additionalProperties")
                        .error("an object without properties needs additionalProperties to be a schema or true");
            }
        }
        Primitive primitive = primitive(schema, type);
        return new Part(
                new Single(primitive, keywords.rules(schema, primitive == Primitive.JSON ? types : Set.of())),
                allowsNull,
                Marks.NONE);
    }

    private Primitive primitive(JsonNode schema, String type) {
        String format = schema.path("format").asText();
        if (type.equals("string") && schema.path("contentEncoding").asText().equals("base64")) {
            document.use(schema, "contentEncoding");
            return Primitive.BYTES;
        }
        return switch (type) {
            case "boolean" -> Primitive.BOOL;
            case "integer" -> format.equals("int32") ? Primitive.INT32 : Primitive.INT64;
            case "number" -> format.equals("float") ? Primitive.FLOAT : Primitive.DOUBLE;
            case "string" ->
                format.equals("date")
                        ? Primitive.DATE
                        : format.equals("date-time") ? Primitive.TIMESTAMP : Primitive.TEXT;
            default -> Primitive.JSON;
        };
    }

    private Part array(JsonNode schema, boolean allowsNull) {
        JsonNode items = document.use(schema, "items");
        Position at = document.at(schema, "items");
        if (items.isArray()) {
            throw at.error("items is not enforced as a tuple; give one schema for all items");
        } else if (!schema.path("uniqueItems").booleanValue()) {
            document.use(schema, "uniqueItems");
        }
        Part item = items.isMissingNode() ? ANY : part(items, at);
        Shape shape = new Sequence(
                item.shape(),
                item.allowsNull(),
                keywords.count(schema, "minItems", 0),
                keywords.count(schema, "maxItems", Long.MAX_VALUE));
        return new Part(shape, allowsNull, item.marks());
    }

    private Part map(JsonNode schema, JsonNode values, boolean allowsNull) {
        Part value = part(values, document.at(schema, "additionalProperties"));
        return new Part(new Dictionary(Primitive.TEXT, value.shape(), value.allowsNull()), allowsNull, value.marks());
    }

    private Composite object(JsonNode schema, JsonNode properties, JsonNode others) {
        if (!others.isMissingNode() && !others.isBoolean() && !(others.isObject() && others.isEmpty())) {
            throw document.at(schema, "additionalProperties")
                    .error(
                            "additionalProperties beside properties must be true or false; give the map a property of its own");
        }
        Set<String> required = required(schema, properties);
        List<Member> members = new ArrayList<>();
        for (Map.Entry<String, JsonNode> property : properties.properties()) {
            String name = property.getKey();
            Position at = document.at(properties, name);
            if (name.isEmpty()) {
                throw at.error("a property needs a name");
            } else if (name.equals(JsonDocument.PII)) {
                throw at.error("x-pii has no effect among the properties; put it inside one");
            }
            expansion.countField(at);
            Part part = part(property.getValue(), at);
            members.add(new Member(
                    name,
                    Set.of(name),
                    at,
                    part.shape(),
                    part.marks(),
                    required.contains(name),
                    part.allowsNull(),
                    null,
                    Member.Slot.NONE));
        }
        return Composite.of(
                others.isBoolean() && !others.booleanValue() ? Composite.Kind.CLOSED : Composite.Kind.OPEN, members);
    }

    private Set<String> required(JsonNode schema, JsonNode properties) {
        JsonNode names = document.use(schema, "required");
        Position at = document.at(schema, "required");
        if (!names.isMissingNode() && !names.isArray()) {
            throw at.error("required must be an array of names");
        }
        Set<String> required = new HashSet<>();
        for (JsonNode name : names) {
            if (!name.isTextual() || !properties.has(name.asText())) {
                throw at.error("required names " + name + ", which is not among the properties");
            }
            required.add(name.asText());
        }
        return required;
    }
}
