package dev.sq.internal.schema;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.schema.Shape.Composite;
import java.util.List;

/** One version of an event's schema. Immutable. */
public final class Schema {
    private static final int MAX_TEXT_BYTES = 128 * 1024;

    private final SchemaSource source;
    private final Composite shape;
    private final Type.Struct root;

    private Schema(SchemaSource source, Composite shape) {
        this.source = source;
        this.shape = shape;
        this.root = Columns.of(shape);
    }

    /** Uses the file's name only in errors. */
    public static Schema parse(String fileName, SchemaSource source) {
        Position start = new Position(fileName, 1);
        String text = source.text();
        if (text.length() > MAX_TEXT_BYTES || text.getBytes(UTF_8).length > MAX_TEXT_BYTES) {
            throw start.error("a schema has at most 128 KiB; remove what the event does not use");
        }
        text = text.startsWith("\uFEFF") ? text.substring(1) : text;
        Composite shape = switch (source.language()) {
            case CAPNP -> CapnpSchema.read(fileName, text, source.root());
            case PROTOBUF -> ProtoSchema.read(fileName, text, source.root());
            case JSON_SCHEMA -> JsonSchema.read(fileName, text, source.root());
        };
        if (shape.members().isEmpty()) {
            throw start.error("the event has no fields; give it at least one");
        }
        return new Schema(source, shape);
    }

    /** The file that declares the annotations, for compiling a schema with capnp or protoc. */
    public static String builtInImport(Language language) {
        return BuiltInImport.text(language);
    }

    public SchemaSource source() {
        return source;
    }

    public Type.Struct root() {
        return root;
    }

    Composite shape() {
        return shape;
    }

    /** Throws a {@link SchemaException} with a line for each field that keeps this from being the next version. */
    public void checkFollows(Schema earlier) {
        if (source.language() != earlier.source.language()) {
            throw new SchemaException("the language changed from " + earlier.source.language() + " to "
                    + source.language() + "; keep the language, or give the event a new name");
        }
        List<String> problems = Compatibility.problems(source.language(), earlier.shape, shape);
        if (!problems.isEmpty()) {
            throw new SchemaException(String.join("\n", problems));
        }
    }
}
