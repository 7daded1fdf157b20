package dev.sq.internal.query;

import static java.util.stream.Collectors.joining;

import java.util.List;
import java.util.Set;

/**
 * A table as DuckDB sees it.
 *
 * @param files absolute paths
 */
record View(String name, List<Field> columns, List<String> files) {
    /** A column or a part of one, with its Iceberg field id and its DuckDB type. */
    record Field(int id, String name, String type, List<Field> children) {
        static boolean isStruct(Field field) {
            return field.type.startsWith("STRUCT(") && field.type.endsWith(")");
        }
    }

    /** The query for the ids of the nested fields that every file has. */
    String commonIds() {
        return "SELECT field_id FROM parquet_schema(" + paths() + ") WHERE num_children > 0 AND field_id IS NOT NULL"
                + " GROUP BY field_id HAVING count(*) = " + files.size();
    }

    /** The statement that makes it. */
    String definition(Set<Integer> commonIds) {
        String head = "CREATE VIEW " + Sql.identifier(name) + " AS SELECT ";
        if (files.isEmpty()) {
            return columns.stream()
                    .map(column -> "NULL::" + column.type() + " AS " + Sql.identifier(column.name()))
                    .collect(joining(", ", head, " WHERE false"));
        }
        // Matching by name would bring a dropped field back under a new one of the same name.
        return columns.stream().map(column -> selected(column, commonIds)).collect(joining(", ", head, ""))
                + " FROM read_parquet(" + paths() + ", hive_partitioning = false, schema = " + byId(columns) + ")";
    }

    /**
     * DuckDB 2.0 reads just one member of a struct where it can, and then fails on a file that lacks the struct. A trip through
     * a list makes it read the whole.
     */
    private static String selected(Field column, Set<Integer> commonIds) {
        String name = Sql.identifier(column.name());
        return lacksStruct(column, commonIds) ? "[" + name + "][1] AS " + name : name;
    }

    private static boolean lacksStruct(Field field, Set<Integer> commonIds) {
        return Field.isStruct(field)
                && (!commonIds.contains(field.id())
                        || field.children().stream().anyMatch(child -> lacksStruct(child, commonIds)));
    }

    private String paths() {
        return files.stream().map(Sql::string).collect(joining(", ", "[", "]"));
    }

    private static String byId(List<Field> fields) {
        return fields.isEmpty()
                ? "NULL"
                : fields.stream()
                        .map(field -> "%s: {name: %s, type: %s, default_value: NULL, children: %s}"
                                .formatted(
                                        field.id(),
                                        Sql.string(field.name()),
                                        Sql.string(field.type()),
                                        byId(field.children())))
                        .collect(joining(", ", "MAP {", "}"));
    }
}
