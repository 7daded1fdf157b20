package dev.sq.internal.query;

import static java.util.stream.Collectors.joining;

import dev.sq.internal.query.View.Field;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.apache.iceberg.Schema;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.types.Types;

/** Puts an Iceberg schema in DuckDB's terms. */
final class IcebergColumns {
    private IcebergColumns() {}

    static List<Field> of(Schema schema) {
        return fields(schema.columns());
    }

    /** The top-level columns of instants that have one name in DuckDB and in an Iceberg filter. */
    static List<String> instants(Schema schema) {
        List<Types.NestedField> columns = schema.columns();
        List<String> names = names(columns);
        List<String> instants = new ArrayList<>();
        for (int i = 0; i < columns.size(); i++) {
            Types.NestedField column = columns.get(i);
            if (column.type().equals(Types.TimestampType.withZone())
                    && column.name().equals(names.get(i))) {
                instants.add(column.name());
            }
        }
        return instants;
    }

    private static List<Field> fields(List<Types.NestedField> fields) {
        List<String> names = names(fields);
        List<Field> result = new ArrayList<>();
        for (int i = 0; i < fields.size(); i++) {
            Type type = fields.get(i).type();
            List<Field> children =
                    type.isNestedType() ? fields(type.asNestedType().fields()) : List.of();
            result.add(new Field(fields.get(i).fieldId(), names.get(i), type(type, children), children));
        }
        return result;
    }

    /** DuckDB has no empty names, nor two that differ only in case, so those get underscores. */
    private static List<String> names(List<Types.NestedField> fields) {
        Set<String> taken = new HashSet<>(Set.of(""));
        List<String> names = new ArrayList<>();
        for (Types.NestedField field : fields) {
            String name = field.name().replace('\0', '_');
            while (!taken.add(Sql.fold(name))) {
                name += "_";
            }
            names.add(name);
        }
        return names;
    }

    private static String type(Type type, List<Field> children) {
        return switch (type.typeId()) {
            case BOOLEAN, INTEGER, FLOAT, DOUBLE, DATE, TIME, UUID ->
                type.typeId().name();
            case LONG -> "BIGINT";
            case STRING -> "VARCHAR";
            case BINARY, FIXED -> "BLOB";
            case TIMESTAMP -> ((Types.TimestampType) type).shouldAdjustToUTC() ? "TIMESTAMPTZ" : "TIMESTAMP";
            case DECIMAL -> {
                Types.DecimalType decimal = (Types.DecimalType) type;
                yield "DECIMAL(" + decimal.precision() + ", " + decimal.scale() + ")";
            }
            case LIST -> children.getFirst().type() + "[]";
            case MAP -> children.stream().map(Field::type).collect(joining(", ", "MAP(", ")"));
            case STRUCT ->
                children.stream()
                        .map(child -> Sql.identifier(child.name()) + " " + child.type())
                        .collect(joining(", ", "STRUCT(", ")"));
            default -> throw new IllegalArgumentException("a column of type " + type + " cannot be queried");
        };
    }
}
