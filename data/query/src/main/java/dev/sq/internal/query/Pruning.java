package dev.sq.internal.query;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** Finds the times outside which a table's rows cannot matter to a query. In any doubt it finds none. */
record Pruning(Constants constants) {
    /** Each bound costs a small query. */
    private static final int MAX_TERMS = 16;

    /** In these, to drop a row early can only drop, or pad with NULL, results that the WHERE drops anyway. */
    private static final Set<String> JOINS = Set.of("REGULAR INNER", "REGULAR LEFT", "REGULAR RIGHT", "CROSS INNER");

    /** It says that {@code greater >= lesser}. */
    private record Order(JsonNode greater, JsonNode lesser) {}

    List<Wire.Bound> bounds(Guard.Use use, List<String> instants) {
        JsonNode table = use.table();
        JsonNode select = use.select();
        // A sample is drawn before the WHERE, and aliases can give one column the name of another.
        if (select.has("sample")
                || table.has("sample")
                || table.has("column_name_alias")
                || !isPlainlyIn(select.path("from_table"), table)) {
            return List.of();
        }
        List<Order> orders = new ArrayList<>();
        collect(select.path("where_clause"), orders);
        List<Wire.Bound> bounds = new ArrayList<>();
        for (Order order : orders.subList(0, Math.min(orders.size(), MAX_TERMS))) {
            column(order.greater(), use, instants)
                    .flatMap(column -> constants.bound(column, true, order.lesser()))
                    .ifPresent(bounds::add);
            column(order.lesser(), use, instants)
                    .flatMap(column -> constants.bound(column, false, order.greater()))
                    .ifPresent(bounds::add);
        }
        return bounds;
    }

    private static boolean isPlainlyIn(JsonNode from, JsonNode table) {
        String join =
                from.path("ref_type").asText() + " " + from.path("join_type").asText();
        return from.equals(table)
                || (JOINS.contains(join)
                        && !from.has("sample")
                        && !from.has("alias")
                        && (isPlainlyIn(from.path("left"), table) || isPlainlyIn(from.path("right"), table)));
    }

    private static void collect(JsonNode term, List<Order> orders) {
        JsonNode left = term.path("left");
        JsonNode right = term.path("right");
        switch (term.path("type").asText()) {
            case "CONJUNCTION_AND" -> term.path("children").forEach(child -> collect(child, orders));
            case "COMPARE_GREATERTHAN", "COMPARE_GREATERTHANOREQUALTO" -> orders.add(new Order(left, right));
            case "COMPARE_LESSTHAN", "COMPARE_LESSTHANOREQUALTO" -> orders.add(new Order(right, left));
            case "COMPARE_EQUAL" -> orders.addAll(List.of(new Order(left, right), new Order(right, left)));
            case "COMPARE_BETWEEN" -> {
                orders.add(new Order(term.path("input"), term.path("lower")));
                orders.add(new Order(term.path("upper"), term.path("input")));
            }
            default -> {}
        }
    }

    /** In a join the name must have the table's before it, as USING merges columns of two. */
    private static Optional<String> column(JsonNode expression, Guard.Use use, List<String> instants) {
        List<String> names = expression
                .path("column_names")
                .valueStream()
                .map(name -> Sql.fold(name.asText()))
                .toList();
        JsonNode table = use.table();
        String alias =
                Sql.fold(table.path("alias").asText(table.path("table_name").asText()));
        boolean alone = use.select().path("from_table").equals(table);
        boolean ours = (names.size() == 1 && alone)
                || (names.size() == 2 && names.getFirst().equals(alias));
        return instants.stream()
                .filter(column -> ours && Sql.fold(column).equals(names.getLast()))
                .findFirst();
    }
}
