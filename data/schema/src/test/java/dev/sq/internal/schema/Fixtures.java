package dev.sq.internal.schema;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowableOfType;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;

/** Short ways to parse a schema and to read an event with it. */
final class Fixtures {
    private Fixtures() {}

    /** Takes JSON with single quotes. */
    static Schema jsonSchema(String text) {
        return parse("e.json", text.replace('\'', '"'), "");
    }

    static Schema properties(String properties) {
        return jsonSchema("{'type': 'object', 'properties': {" + properties + "}}");
    }

    static Schema capnp(String text) {
        return parse("e.capnp", "using M = import \"sq.metadata.capnp\"; " + text, "");
    }

    static Schema proto(String text) {
        return parse("e.proto", "syntax = \"proto3\"; import \"sq/metadata.proto\"; " + text, "");
    }

    static Schema parse(String file, String text, String root) {
        return Schema.parse(file, new SchemaSource(Language.of(file), text, root));
    }

    static byte[] resource(String name) {
        try (InputStream resource = Fixtures.class.getResourceAsStream(name)) {
            return resource.readAllBytes();
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }

    static Schema sample(String name) {
        return parse(name, new String(resource(name), UTF_8), "");
    }

    static byte[] json(String singleQuoted) {
        return singleQuoted.replace('\'', '"').getBytes(UTF_8);
    }

    static String row(Schema schema, String content) throws InvalidEventException {
        return row(schema, json(content));
    }

    static String row(Schema schema, byte[] content) throws InvalidEventException {
        return show(new EventReader(_ -> schema).read(content, "e").content());
    }

    static String reason(Schema schema, String content) {
        return reason(schema, json(content));
    }

    static String reason(Schema schema, byte[] content) {
        InvalidEventException refusal = catchThrowableOfType(InvalidEventException.class, () -> row(schema, content));
        assertThat(refusal).as("the refusal").isNotNull();
        return refusal.getMessage();
    }

    /** Suffixes tell the classes of numbers apart. */
    static String show(Object value) {
        return switch (value) {
            case null -> "null";
            case Object[] row -> Arrays.stream(row).map(Fixtures::show).collect(Collectors.joining(", ", "(", ")"));
            case List<?> list -> list.stream().map(Fixtures::show).toList().toString();
            case Map<?, ?> map ->
                map.entrySet().stream()
                        .map(entry -> entry.getKey() + "=" + show(entry.getValue()))
                        .collect(Collectors.joining(", ", "{", "}"));
            case byte[] bytes -> "0x" + HexFormat.of().formatHex(bytes);
            case String text -> "'" + text + "'";
            case Long number -> number + "L";
            case Float number -> number + "f";
            case BigDecimal number -> number + "u";
            default -> value.toString();
        };
    }

    static String show(Schema schema) {
        return describe(schema.root());
    }

    private static String describe(Type type) {
        return switch (type) {
            case Type.Scalar scalar -> scalar.name();
            case Type.ListOf list -> "[" + describe(list.element()) + "]";
            case Type.MapOf map -> "{" + describe(map.value()) + "}";
            case Type.Struct struct ->
                struct.fields().stream()
                        .map(field -> field.name()
                                + (field.required() ? "! " : " ")
                                + describe(field.type())
                                + (field.isSubject() ? " id" : "")
                                + (field.mask() == Mask.NONE ? "" : " " + Marks.word(field.mask())))
                        .collect(Collectors.joining(", ", "(", ")"));
        };
    }
}
