package dev.sq.internal.schema;

import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import dev.sq.internal.schema.Shape.Composite;
import dev.sq.internal.schema.Shape.Dictionary;
import dev.sq.internal.schema.Shape.Enumeration;
import dev.sq.internal.schema.Shape.Sequence;
import dev.sq.internal.schema.Shape.Single;
import dev.sq.internal.schema.Shape.Wrapped;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Reads an event's content from JSON in one pass, for a schema in any language. */
final class JsonContent {
    /** Holds the place of a null until its object ends, to tell it from a key that is absent. */
    private enum Given {
        NULL
    }

    private final JsonParser parser;
    private final Language language;
    private final Rows rows;

    private JsonContent(JsonParser parser, Language language, Rows rows) {
        this.parser = parser;
        this.language = language;
        this.rows = rows;
    }

    /** Reads the object that starts at the parser's token. */
    static @Nullable Object[] read(JsonParser parser, Schema schema, Rows rows) throws IOException, Mismatch {
        return new JsonContent(parser, schema.source().language(), rows).object(schema.shape());
    }

    private Object value(Shape shape) throws IOException, Mismatch {
        return switch (shape) {
            case Single single -> single(single);
            case Composite composite -> composite.valueOf(object(composite));
            case Sequence sequence -> list(sequence);
            case Dictionary dictionary -> map(dictionary);
            case Enumeration enumeration -> name(enumeration);
            case Wrapped wrapped -> JsonScalars.read(parser, wrapped.primitive(), language);
        };
    }

    private Object single(Single single) throws IOException, Mismatch {
        if (single.primitive() == Primitive.JSON) {
            if (parser.currentToken() == JsonToken.VALUE_NULL) {
                throw Mismatch.expected("a value other than null");
            }
            single.rules().check(parser); // Reading it moves the parser on.
            return JsonScalars.read(parser, Primitive.JSON, language);
        }
        Object value = JsonScalars.read(parser, single.primitive(), language);
        if (language == Language.JSON_SCHEMA) {
            single.rules().check(parser);
        }
        return value;
    }

    private String name(Enumeration enumeration) throws IOException, Mismatch {
        if (language == Language.PROTOBUF && parser.currentToken() == JsonToken.VALUE_NUMBER_INT) {
            return enumeration.nameOf((Integer) JsonScalars.read(parser, Primitive.INT32, language));
        }
        return enumeration.nameOf(
                parser.currentToken() == JsonToken.VALUE_STRING
                        ? enumeration.numbers().get(parser.getText())
                        : null);
    }

    private @Nullable Object[] object(Composite composite) throws IOException, Mismatch {
        expect(JsonToken.START_OBJECT, "an object");
        @Nullable Object[] row = rows.blank(composite);
        for (String key = parser.nextFieldName(); key != null; key = parser.nextFieldName()) {
            Integer index = composite.indexByName().get(key);
            JsonToken token = parser.nextToken();
            if (index == null) {
                if (composite.kind() == Composite.Kind.CLOSED) {
                    throw Mismatch.expected("only the fields that the schema names");
                }
                parser.skipChildren();
                continue;
            }
            Member member = composite.members().get(index);
            try {
                if (row[index] != null) {
                    throw Mismatch.expected("the field only once");
                }
                row[index] = token == JsonToken.VALUE_NULL && member.allowsNull() ? Given.NULL : value(member.shape());
            } catch (Mismatch mismatch) {
                throw mismatch.inField(member.name());
            }
        }
        complete(composite, row);
        return row;
    }

    private void complete(Composite composite, @Nullable Object[] row) throws Mismatch {
        for (int index = 0; index < row.length; index++) {
            if (row[index] == null || row[index] == Given.NULL) {
                Member member = composite.members().get(index);
                try {
                    if (!member.slot().isInUnion()) {
                        row[index] = row[index] == null ? rows.absent(member) : rows.copy(member.fallback());
                    }
                } catch (Mismatch mismatch) {
                    throw mismatch.inField(member.name());
                }
            }
        }
        for (int union = 0; union < composite.unions().size(); union++) {
            choose(composite, composite.unions().get(union), row);
        }
    }

    /**
     * Leaves at most one member of a union set. A Cap'n Proto union always has an active member: failing one with a value, it
     * is the only one given as null, which is how a Void is written, or else the first.
     */
    private void choose(Composite composite, List<Integer> union, @Nullable Object[] row) throws Mismatch {
        int set = -1;
        int first = -1;
        int lastNull = -1;
        int nulls = 0;
        for (int index : union) {
            Member member = composite.members().get(index);
            first = member.slot().tag() == 0 ? index : first;
            if (row[index] == Given.NULL) {
                row[index] = null;
                lastNull = index;
                nulls++;
            } else if (row[index] != null && set >= 0) {
                throw Mismatch.expected(
                                "either this or " + composite.members().get(set).name() + ", not both")
                        .inField(member.name());
            } else if (row[index] != null) {
                set = index;
            }
        }
        if (set < 0 && language == Language.CAPNP) {
            int active = nulls == 1 ? lastNull : first;
            row[active] = rows.absent(composite.members().get(active));
        }
    }

    private List<@Nullable Object> list(Sequence sequence) throws IOException, Mismatch {
        expect(JsonToken.START_ARRAY, "an array");
        List<@Nullable Object> list = new ArrayList<>();
        for (JsonToken token = parser.nextToken(); token != JsonToken.END_ARRAY; token = parser.nextToken()) {
            try {
                rows.hold(1);
                list.add(token == JsonToken.VALUE_NULL && sequence.allowsNull() ? null : value(sequence.element()));
            } catch (Mismatch mismatch) {
                throw mismatch.inElement(list.size());
            }
        }
        if (list.size() < sequence.minItems()) {
            throw Mismatch.expected("at least " + sequence.minItems() + " items");
        } else if (list.size() > sequence.maxItems()) {
            throw Mismatch.expected("at most " + sequence.maxItems() + " items");
        }
        return list;
    }

    private Map<String, @Nullable Object> map(Dictionary dictionary) throws IOException, Mismatch {
        expect(JsonToken.START_OBJECT, "an object");
        Map<String, @Nullable Object> map = new LinkedHashMap<>();
        for (String given = parser.nextFieldName(); given != null; given = parser.nextFieldName()) {
            String key = key(given, dictionary.key());
            if (map.containsKey(key)) {
                throw Mismatch.expected("each key only once");
            }
            try {
                rows.hold(Rows.VALUES_PER_ENTRY);
                map.put(
                        key,
                        parser.nextToken() == JsonToken.VALUE_NULL && dictionary.allowsNull()
                                ? null
                                : value(dictionary.value()));
            } catch (Mismatch mismatch) {
                throw mismatch.inEntry();
            }
        }
        return map;
    }

    private static String key(String given, Primitive primitive) throws Mismatch {
        Object key = switch (primitive) {
            case TEXT -> given;
            case BOOL -> given.equals("true") || given.equals("false") ? given : null;
            default -> JsonScalars.integer(given, primitive);
        };
        if (key == null) {
            throw Mismatch.expected("each key to be " + primitive.expectation());
        }
        return key.toString();
    }

    private void expect(JsonToken token, String what) throws Mismatch {
        if (parser.currentToken() != token) {
            throw Mismatch.expected(what);
        }
    }
}
