package dev.sq.internal.query;

import static dev.sq.internal.query.QueryException.invalid;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/** Walks all of a parsed query, refuses what is not known to be a plain read, and notes the tables that it names. */
final class Guard {
    static final String ONLY_SELECT = "only a single SELECT is allowed";

    /** Parts that do nothing beyond what is inside them. An unknown part is refused: a CTE can hold a DELETE. */
    private static final Set<String> PLAIN = Set.of(
            "SET_OPERATION_NODE",
            "RECURSIVE_CTE_NODE",
            "SUBQUERY",
            "JOIN",
            "EMPTY",
            "EXPRESSION_LIST",
            "PIVOT",
            "DISTINCT_MODIFIER",
            "LIMIT_MODIFIER",
            "LIMIT_PERCENT_MODIFIER",
            "ORDER_MODIFIER",
            "ORDER_DEFAULT",
            "ASCENDING",
            "DESCENDING");

    /** A mention of a table, and the nearest SELECT around it. */
    record Use(JsonNode table, JsonNode select) {}

    /** Under a DESCRIBE, no rows are read. */
    private record Scope(Set<String> ctes, JsonNode select, boolean describing) {
        Scope with(String cte) {
            Set<String> more = new HashSet<>(ctes);
            more.add(Sql.fold(cte));
            return new Scope(more, select, describing);
        }
    }

    private final Set<String> permitted;
    private final Map<String, List<Use>> reads = new TreeMap<>();
    private final Set<String> described = new TreeSet<>();

    private boolean describes;

    Guard(Set<String> permitted) {
        this.permitted = permitted;
    }

    void check(JsonNode query) throws QueryException {
        walk(query, new Scope(Set.of(), query, false));
    }

    Map<String, List<Use>> reads() {
        return reads;
    }

    Set<String> described() {
        return described;
    }

    boolean describes() {
        return describes;
    }

    private void walk(JsonNode node, Scope outer) throws QueryException {
        Scope scope = outer;
        // A CTE sees those before it, and not itself: there its name would mean a table or a file.
        for (JsonNode cte : node.path("cte_map").path("map")) {
            walk(cte.path("value"), scope);
            scope = scope.with(cte.path("key").asText());
        }
        if (node.has("function_name")) {
            Functions.requireScalar(node.path("function_name").asText());
        } else if (!node.has("class") && node.path("type").isTextual()) {
            scope = enter(node, scope);
        }
        if (node.isArray()) {
            for (JsonNode element : node) {
                walk(element, scope);
            }
        }
        for (Map.Entry<String, JsonNode> member : node.properties()) {
            if (member.getKey().equals("right") && node.has("cte_name")) {
                walk(member.getValue(), scope.with(node.path("cte_name").asText()));
            } else if (!member.getKey().equals("cte_map")) {
                walk(member.getValue(), scope);
            }
        }
    }

    /** Checks a part that is not an expression, and returns the scope inside it. */
    private Scope enter(JsonNode node, Scope scope) throws QueryException {
        String type = node.path("type").asText();
        switch (type) {
            case "SELECT_NODE" -> {
                return new Scope(scope.ctes(), node, scope.describing());
            }
            case "SHOW_REF" -> {
                return show(node, scope);
            }
            case "BASE_TABLE" -> table(node, scope);
            case "TABLE_FUNCTION" -> Functions.requireTable(name(node.path("function")));
            default -> {
                if (!PLAIN.contains(type)) {
                    throw invalid(ONLY_SELECT);
                }
            }
        }
        return scope;
    }

    private Scope show(JsonNode node, Scope scope) throws QueryException {
        String kind = node.path("show_type").asText();
        describes |= !kind.equals("SUMMARY");
        if (kind.equals("SHOW_SPECIAL") && Sql.fold(name(node)).equals("\"tables\"")) {
            described.addAll(permitted);
            return scope;
        } else if (node.has("query") && name(node).isEmpty() && (kind.equals("DESCRIBE") || kind.equals("SUMMARY"))) {
            return new Scope(scope.ctes(), scope.select(), scope.describing() || kind.equals("DESCRIBE"));
        }
        throw invalid(ONLY_SELECT + ", or SHOW TABLES, or DESCRIBE or SUMMARIZE of a table");
    }

    private void table(JsonNode node, Scope scope) throws QueryException {
        String name = Sql.fold(name(node));
        if (node.path("qualified_name").path("path").size() != 1) {
            throw invalid("name a table without a schema, and in double quotes if it has a dot. "
                    + Suggestions.unknownTable(name(node), permitted));
        } else if (node.has("at_clause")) {
            throw invalid("a table can be read only as it is now");
        } else if (scope.ctes().contains(name)) {
            return;
        } else if (!permitted.contains(name)) {
            throw invalid(Suggestions.unknownTable(name(node), permitted));
        }
        if (scope.describing()) {
            described.add(name);
        } else {
            reads.computeIfAbsent(name, _ -> new ArrayList<>()).add(new Use(node, scope.select()));
        }
    }

    private static String name(JsonNode node) {
        return String.join(
                ".",
                node.path("qualified_name")
                        .path("path")
                        .valueStream()
                        .map(JsonNode::asText)
                        .toList());
    }
}
