package dev.sq.internal.query;

import static dev.sq.internal.query.QueryException.invalid;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.exc.StreamConstraintsException;
import com.fasterxml.jackson.databind.JsonNode;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/**
 * Checks a query by the tree that DuckDB's own parser makes of it. The text is only a value here, because merely to prepare
 * {@code a; b} runs {@code a}.
 */
final class Parser {
    private static final String TOO_DEEP = "the query is nested too deeply";
    private static final Comparator<String> BY_NUMBER =
            Comparator.comparingInt(String::length).thenComparing(Comparator.naturalOrder());

    private final Sandbox sandbox;

    Parser(Sandbox sandbox) throws SQLException {
        this.sandbox = sandbox;
        sandbox.lockTo(List.of());
    }

    Checked check(Wire.Check request) throws QueryException {
        JsonNode given = parse(request.sql());
        List<String> names = given.path("named_param_map").findValuesAsText("key");
        request.parameters().requireExactly(Set.copyOf(names));
        List<Parameters.Value> values = new ArrayList<>();
        List<String> order = names.stream().map(Sql::fold).sorted(BY_NUMBER).toList();
        for (String name : order) {
            values.add(request.parameters().get(name));
        }
        String sql = numbered(request.sql(), given, order);

        Guard guard = new Guard(request.tables().keySet());
        guard.check((sql.equals(request.sql()) ? given : parse(sql)).path("node"));

        Pruning pruning = new Pruning(new Constants(sandbox, values));
        Map<String, List<Wire.Bound>> read = new TreeMap<>();
        guard.reads().forEach((table, uses) -> {
            List<String> instants = request.tables().getOrDefault(table, List.of());
            read.put(table, uses.size() == 1 ? pruning.bounds(uses.getFirst(), instants) : List.of());
        });
        return new Checked(
                sql,
                values,
                columnNames(given),
                new Wire.Plan(read, List.copyOf(guard.described()), guard.describes()));
    }

    /** The driver binds only by position, so each {@code $name} becomes its number in {@code order}. */
    private static String numbered(String sql, JsonNode statement, List<String> order) throws QueryException {
        Map<Integer, JsonNode> mentions = new TreeMap<>();
        for (JsonNode parameter : statement.findParents("identifier")) {
            mentions.put(parameter.path("query_location").asInt(-1), parameter);
        }
        byte[] bytes = sql.getBytes(UTF_8);
        StringBuilder result = new StringBuilder();
        int done = 0;
        for (Map.Entry<Integer, JsonNode> mention : mentions.entrySet()) {
            String name = Sql.fold(mention.getValue().path("identifier").asText());
            String number = Integer.toString(order.indexOf(name) + 1);
            int start = mention.getKey();
            int end = start + mention.getValue().path("query_location_length").asInt();
            if (number.equals(name)) {
                continue;
            } else if (start < done || end <= start || end > bytes.length || bytes[start] != '$') {
                throw invalid("parameter $" + name + " cannot be given by name here; use ?");
            }
            // Padding keeps the places in error messages.
            result.append(new String(bytes, done, start - done, UTF_8))
                    .append('$')
                    .append(number)
                    .repeat(' ', Math.max(0, end - start - 1 - number.length()));
            done = end;
        }
        return result.append(new String(bytes, done, bytes.length - done, UTF_8))
                .toString();
    }

    private static Set<String> columnNames(JsonNode statement) {
        Set<String> names = new HashSet<>();
        statement.findValues("column_names").forEach(path -> path.forEach(name -> names.add(Sql.fold(name.asText()))));
        if (statement.findValuesAsText("class").contains("STAR")) {
            names.add("*");
        }
        return names;
    }

    private JsonNode parse(String sql) throws QueryException {
        JsonNode tree;
        try (PreparedStatement statement = sandbox.prepare(
                        "SELECT json_serialize_sql(?::VARCHAR, skip_null := true, skip_empty := true)::VARCHAR",
                        List.of(new Parameters.Value(Parameters.Type.VARCHAR, sql)));
                ResultSet result = statement.executeQuery()) {
            result.next();
            tree = Json.MAPPER.readTree(result.getString(1));
        } catch (StreamConstraintsException _) {
            throw invalid(TOO_DEEP);
        } catch (SQLException | JsonProcessingException _) {
            throw invalid("the query cannot be parsed");
        }
        String error = tree.path("error_message").asText();
        if (error.startsWith("Max expression depth")) {
            throw invalid(TOO_DEEP);
        } else if (tree.path("error").asBoolean() && !error.startsWith("Only SELECT")) {
            throw invalid(DuckErrors.place(sql, tree.path("position").asInt(-1)) + error);
        } else if (tree.path("statements").size() != 1) {
            throw invalid(Guard.ONLY_SELECT);
        }
        return tree.path("statements").path(0);
    }
}
