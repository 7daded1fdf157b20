package dev.sq.internal.query;

import static dev.sq.internal.query.QueryException.invalid;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import java.math.BigDecimal;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import org.jspecify.annotations.Nullable;

/**
 * The values of a query's parameters, typed as the same literal would be, so that both engines compute alike.
 *
 * @param values by name in lower case, or by position from "1"
 */
record Parameters(Map<String, Value> values) {
    private static final int MAX_DIGITS = 38;

    enum Type {
        NULL,
        BOOLEAN,
        INTEGER,
        BIGINT,
        DECIMAL,
        DOUBLE,
        VARCHAR
    }

    record Value(Type type, String text) {
        @Nullable
        Object toJdbc() {
            return switch (type) {
                case NULL -> null;
                case BOOLEAN -> Boolean.valueOf(text);
                case INTEGER -> Integer.valueOf(text);
                case BIGINT -> Long.valueOf(text);
                case DECIMAL -> new BigDecimal(text);
                case DOUBLE -> Double.valueOf(text);
                case VARCHAR -> text;
            };
        }
    }

    static Parameters of(JsonNode given) throws QueryException {
        if (!given.isContainerNode() && !given.isNull() && !given.isMissingNode()) {
            throw invalid("parameters must be an array or an object");
        } else if (given.size() > QueryLimits.MAX_PARAMETERS) {
            throw invalid("a query may have at most " + QueryLimits.MAX_PARAMETERS + " parameters");
        }
        Map<String, Value> values = new TreeMap<>();
        for (int i = 0; given.isArray() && i < given.size(); i++) {
            String name = Integer.toString(i + 1);
            values.put(name, typed(name, given.get(i)));
        }
        for (Map.Entry<String, JsonNode> each : given.properties()) {
            if (values.put(Sql.fold(each.getKey()), typed(each.getKey(), each.getValue())) != null) {
                throw invalid("parameter $" + each.getKey() + " is given twice");
            }
        }
        long bytes = values.entrySet().stream()
                .mapToLong(each -> (each.getKey() + each.getValue().text()).getBytes(UTF_8).length)
                .sum();
        if (bytes > QueryLimits.MAX_PARAMETER_BYTES) {
            throw invalid("parameters may have at most " + (QueryLimits.MAX_PARAMETER_BYTES >> 20) + " MiB in all");
        }
        return new Parameters(values);
    }

    Value get(String name) throws QueryException {
        Value value = values.get(Sql.fold(name));
        if (value == null) {
            throw invalid("parameter $" + name + " has no value");
        }
        return value;
    }

    void requireExactly(Set<String> used) throws QueryException {
        Set<String> unused = new TreeSet<>(values.keySet());
        for (String name : used) {
            get(name);
            unused.remove(Sql.fold(name));
        }
        if (!unused.isEmpty()) {
            throw invalid("the query has no parameter $" + unused.iterator().next());
        }
    }

    private static Value typed(String name, JsonNode value) throws QueryException {
        return switch (value.getNodeType()) {
            case NULL -> new Value(Type.NULL, "");
            case BOOLEAN -> new Value(Type.BOOLEAN, value.asText());
            case STRING -> new Value(Type.VARCHAR, value.asText());
            case NUMBER -> number(value);
            default -> throw invalid("parameter $" + name + " must be a string, a number, a boolean or null");
        };
    }

    private static Value number(JsonNode value) {
        if (value.isIntegralNumber() && value.canConvertToLong()) {
            return new Value(value.canConvertToInt() ? Type.INTEGER : Type.BIGINT, value.asText());
        }
        if (Double.isFinite(value.doubleValue())) {
            BigDecimal exact = value.decimalValue();
            long digits = Math.max((long) exact.precision() - exact.scale(), 1) + Math.max(exact.scale(), 0);
            if (digits <= MAX_DIGITS) {
                return new Value(Type.DECIMAL, exact.toPlainString());
            }
        }
        return new Value(Type.DOUBLE, Double.toString(value.doubleValue()));
    }
}
