package dev.sq.internal.query;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/** Has DuckDB work out an expression such as {@code now() - INTERVAL 7 DAY}, so that it means here what it means in the query. */
record Constants(Sandbox sandbox, List<Parameters.Value> parameters) {
    private static final Set<String> CLASSES = Set.of("CONSTANT", "PARAMETER", "CAST", "TYPE", "FUNCTION");

    /** What sums of times and literals of intervals are parsed into. */
    private static final Set<String> FUNCTIONS = Set.of(
            "+",
            "-",
            "now",
            "trunc",
            "to_years",
            "to_months",
            "to_weeks",
            "to_days",
            "to_hours",
            "to_minutes",
            "to_seconds");

    /** The query reads the clock a little later, which may be on the next day. */
    private static final long CLOCK_SLACK_MICROS = TimeUnit.MICROSECONDS.convert(Duration.ofDays(1));

    /** The years 1 to 9999, which keeps infinity out of the arithmetic of filters. */
    private static final long MIN_MICROS = -62_135_596_800_000_000L;

    private static final long MAX_MICROS = 253_402_300_799_000_000L;

    Optional<Wire.Bound> bound(String column, boolean lower, JsonNode expression) {
        List<String> functions = expression.findValuesAsText("function_name");
        if (!FUNCTIONS.containsAll(functions) || !CLASSES.containsAll(expression.findValuesAsText("class"))) {
            return Optional.empty();
        }
        int clocks = Collections.frequency(functions, "now");
        long slack = (lower ? -clocks : clocks) * CLOCK_SLACK_MICROS;
        try {
            return epochMicros(expression.deepCopy())
                    .filter(micros -> micros >= MIN_MICROS && micros <= MAX_MICROS)
                    .map(micros -> new Wire.Bound(column, lower, micros + slack));
        } catch (SQLException _) {
            // The query itself will say what is wrong.
            return Optional.empty();
        }
    }

    private Optional<Long> epochMicros(JsonNode expression) throws SQLException {
        List<Parameters.Value> values = new ArrayList<>();
        for (JsonNode parameter : expression.findParents("identifier")) {
            values.add(parameters.get(parameter.path("identifier").asInt() - 1));
            ((ObjectNode) parameter).put("identifier", Integer.toString(values.size()));
        }
        String tree = """
                {"statements": [{"node": {"type": "SELECT_NODE", "cte_map": {}, "select_list": [%s],
                  "from_table": {"type": "EMPTY"}, "aggregate_handling": "STANDARD_HANDLING"}}]}""".formatted(expression);
        Optional<String> select = text(
                "SELECT json_deserialize_sql(?::JSON)", List.of(new Parameters.Value(Parameters.Type.VARCHAR, tree)));
        return text("SELECT epoch_us((" + select.orElseThrow() + ")::TIMESTAMPTZ)", values)
                .map(Long::valueOf);
    }

    private Optional<String> text(String sql, List<Parameters.Value> values) throws SQLException {
        try (PreparedStatement statement = sandbox.prepare(sql, values);
                ResultSet result = statement.executeQuery()) {
            result.next();
            return Optional.ofNullable(result.getString(1));
        }
    }
}
