package dev.sq.internal.schema.load;

import static dev.sq.internal.schema.load.LoadException.quote;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.NullNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.sq.internal.schema.Field;
import dev.sq.internal.schema.Type;
import dev.sq.internal.schema.Type.Scalar;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;

/**
 * Gives a row the names, the order and the types of the schema.
 *
 * <p>It sees every row twice. The first time it learns each column's habits and lets ambiguous values pass, since the value that
 * settles them may be the last.
 */
final class Contents {
    private static final Set<String> NO_VALUE = Set.of("", "null", "none", "n/a", "#n/a", "na", "\\n");

    private final Columns columns;
    private final Scalars scalars;
    private final Map<String, Habits> habits = new HashMap<>();
    private boolean isSurveying = true;

    Contents(Columns columns, Scalars scalars) {
        this.columns = columns;
        this.scalars = scalars;
    }

    void finishSurvey() {
        isSurveying = false;
    }

    /**
     * @param path the dotted name of the value. All elements of a list or a map share one, and so their habits.
     * @param isCell whether text is all that the file could have written here
     */
    JsonNode convert(JsonNode value, Type type, String path, boolean isCell) throws LoadException {
        if (isAbsent(value, type)) {
            return NullNode.instance;
        }
        if (value.isTextual() && (!(type instanceof Scalar) || (type == Scalar.JSON && isCell))) {
            return convert(parseCell(value, type, path), type, path, false);
        }
        return switch (type) {
            case Scalar scalar -> scalarOf(value, scalar, path);
            case Type.ListOf list -> listOf(value, list, path);
            case Type.MapOf map -> mapOf(value, map, path, isCell);
            case Type.Struct struct -> structOf(value, struct, path, isCell);
        };
    }

    /** In text, NA may be Namibia and Null a surname. */
    static boolean isAbsent(JsonNode value, Type type) {
        boolean keepsText = type == Scalar.TEXT || type == Scalar.BYTES || type == Scalar.JSON;
        return value.isNull()
                || value.isMissingNode()
                || (value.isTextual()
                        && !keepsText
                        && NO_VALUE.contains(Padding.strip(value.asText()).toLowerCase(Locale.ROOT)));
    }

    private static JsonNode parseCell(JsonNode cell, Type type, String path) throws LoadException {
        String text = Padding.strip(cell.asText());
        if (!text.startsWith("[") && !text.startsWith("{")) {
            if (type != Scalar.JSON) {
                throw wrongShape(cell, type, path);
            }
            if (!text.matches("true|false|null|-?(0|[1-9]\\d{0,30})(\\.\\d{1,30})?|\".*\"")) {
                return cell;
            }
        }
        try {
            return LenientJson.parse(text);
        } catch (LoadException wrong) {
            throw refusal(cell, path, wrong);
        }
    }

    private JsonNode scalarOf(JsonNode value, Scalar type, String path) throws LoadException {
        try {
            return scalars.convert(value, type, habits.computeIfAbsent(path, _ -> new Habits()));
        } catch (AmbiguousValue ambiguous) {
            if (isSurveying) {
                return value;
            }
            throw refusal(value, path, ambiguous);
        } catch (LoadException wrong) {
            throw refusal(value, path, wrong);
        }
    }

    private JsonNode listOf(JsonNode value, Type.ListOf type, String path) throws LoadException {
        if (!value.isArray()) {
            throw wrongShape(value, type, path);
        }
        ArrayNode list = JsonNodeFactory.instance.arrayNode();
        for (JsonNode element : value) {
            list.add(convert(element, type.element(), path, false));
        }
        return list;
    }

    private JsonNode mapOf(JsonNode value, Type.MapOf type, String path, boolean isCell) throws LoadException {
        if (!value.isObject()) {
            throw wrongShape(value, type, path);
        }
        ObjectNode map = JsonNodeFactory.instance.objectNode();
        for (Map.Entry<String, JsonNode> entry : value.properties()) {
            map.set(entry.getKey(), convert(entry.getValue(), type.value(), path, isCell));
        }
        return map;
    }

    private JsonNode structOf(JsonNode value, Type.Struct type, String path, boolean isCell) throws LoadException {
        if (!value.isObject()) {
            throw wrongShape(value, type, path);
        }
        String prefix = path.isEmpty() ? "" : path + ".";
        ObjectNode named = byFieldName(value, type, prefix);
        ObjectNode struct = JsonNodeFactory.instance.objectNode();
        for (Field field : type.fields()) {
            JsonNode converted = convert(named.path(field.name()), field.type(), prefix + field.name(), isCell);
            if (!converted.isNull()) {
                struct.set(field.name(), converted);
            } else if (field.required()) {
                throw new LoadException(prefix + field.name() + " has no value, and the schema requires one");
            } else if (named.path(field.name()).isNull()) {
                // A null of JSON's own is for the schema to judge: it may be demanded, or choose a union's member.
                struct.putNull(field.name());
            }
        }
        return struct;
    }

    private ObjectNode byFieldName(JsonNode value, Type.Struct type, String prefix) throws LoadException {
        ObjectNode named = JsonNodeFactory.instance.objectNode();
        for (Map.Entry<String, JsonNode> entry : value.properties()) {
            String column = prefix + entry.getKey();
            List<String> path = columns.pathOf(type, entry.getKey());
            if (columns.ignores(column) || (path.isEmpty() && columns.isPublished(column))) {
                continue;
            }
            if (path.isEmpty()) {
                throw columns.unknown(type, prefix, entry.getKey());
            }
            JsonNode parent = named;
            for (String name : path.subList(0, path.size() - 1)) {
                parent = parent instanceof ObjectNode object && !object.has(name)
                        ? object.putObject(name)
                        : parent.path(name);
            }
            if (!(parent instanceof ObjectNode object) || object.has(path.getLast())) {
                throw new LoadException(quote(column) + " and another column both give " + prefix
                        + String.join(".", path) + "; remove one");
            }
            object.set(path.getLast(), entry.getValue());
        }
        return named;
    }

    private static LoadException wrongShape(JsonNode value, Type type, String path) {
        return refusal(
                value,
                path,
                type instanceof Type.ListOf
                        ? "is not a list; write it as JSON, like [\"a\", \"b\"]"
                        : "is not an object; write it as JSON, or in columns named like " + path + ".NAME");
    }

    private static LoadException refusal(JsonNode value, String path, Exception problem) {
        return refusal(value, path, String.valueOf(problem.getMessage()));
    }

    private static LoadException refusal(JsonNode value, String path, String problem) {
        return new LoadException(
                quote(value.isTextual() ? value.asText() : value.toString()) + " in " + path + " " + problem);
    }
}
