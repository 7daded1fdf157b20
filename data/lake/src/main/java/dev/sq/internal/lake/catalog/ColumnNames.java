package dev.sq.internal.lake.catalog;

import dev.sq.internal.schema.Field;
import dev.sq.internal.schema.SchemaException;
import dev.sq.internal.schema.Type;
import java.util.HashSet;
import java.util.Locale;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.iceberg.avro.AvroSchemaUtil;

/** Refuses the names of fields that a schema's language allows and a table cannot have. */
final class ColumnNames {
    private final Set<String> paths = new HashSet<>();

    private ColumnNames() {}

    static void check(Type.Struct root) {
        for (Field field : root.fields()) {
            String name = field.name().toLowerCase(Locale.ROOT);
            if (Stream.of(Envelope.values()).map(Envelope::column).anyMatch(name::equals)
                    || name.matches("(?s)_(published|timestamp|sq)_.*")) {
                throw new SchemaException(
                        "the field " + field.name() + " has a name that SQ keeps for its own columns");
            }
        }
        new ColumnNames().walk("", root);
    }

    /** Iceberg knows a nested field by its path with dots, and Parquet by a name without signs. */
    private void walk(String path, Type type) {
        if (!paths.add(path.toLowerCase(Locale.ROOT))) {
            throw new SchemaException("two fields have the path " + path.substring(1) + "; rename one");
        }
        switch (type) {
            case Type.Scalar _ -> {}
            case Type.ListOf(Type element) -> walk(path + ".element", element);
            case Type.MapOf(Type value) -> {
                walk(path + ".key", Type.Scalar.TEXT);
                walk(path + ".value", value);
            }
            case Type.Struct struct -> {
                Set<String> plainNames = new HashSet<>();
                for (Field field : struct.fields()) {
                    if (field.name().isBlank()
                            || field.name().chars().anyMatch(Character::isISOControl)
                            || !plainNames.add(AvroSchemaUtil.makeCompatibleName(field.name()))) {
                        throw new SchemaException("a table cannot have the field '"
                                + (path + "." + field.name()).substring(1) + "'; rename it");
                    }
                    walk(path + "." + field.name(), field.type());
                }
            }
        }
    }
}
