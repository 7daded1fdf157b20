package dev.sq.internal.query;

import static dev.sq.internal.query.Json.NODES;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.DecimalNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.sq.internal.query.Results.Column;
import dev.sq.internal.query.Results.Kind;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.sql.Array;
import java.sql.Blob;
import java.sql.ResultSet;
import java.sql.ResultSetMetaData;
import java.sql.SQLException;
import java.sql.Timestamp;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.OffsetDateTime;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import org.duckdb.DuckDBResultSetMetaData;
import org.duckdb.DuckDBStruct;
import org.jspecify.annotations.Nullable;

/** Gives DuckDB's values the forms that {@link Kind} describes. */
final class DuckRows {
    private final ResultSet result;
    private final List<Column> columns = new ArrayList<>();

    DuckRows(ResultSet result) throws SQLException {
        this.result = result;
        ResultSetMetaData shape = result.getMetaData();
        for (int i = 1; i <= shape.getColumnCount(); i++) {
            Kind kind = kind(shape.getColumnTypeName(i));
            columns.add(new Column(shape.getColumnLabel(i), kind, kind == Kind.DECIMAL ? shape.getScale(i) : 0));
        }
    }

    List<Column> columns() {
        return columns;
    }

    JsonNode current() throws SQLException, QueryException {
        Values values = new Values();
        ArrayNode row = NODES.arrayNode(columns.size());
        for (int i = 0; i < columns.size(); i++) {
            Object given = result.getObject(i + 1);
            // A Timestamp goes by the Julian calendar before 1583.
            JsonNode value =
                    value(given instanceof Timestamp ? result.getObject(i + 1, LocalDateTime.class) : given, values, 0);
            // A union or a variant holds any type, and its column is text.
            boolean asText = columns.get(i).kind() == Kind.TEXT && !value.isNull() && !value.isTextual();
            row.add(asText ? NODES.textNode(Values.text(value)) : value);
        }
        return row;
    }

    private static Kind kind(String type) {
        if (type.endsWith("]") || type.startsWith("TUPLE")) {
            return Kind.NESTED;
        }
        return switch (DuckDBResultSetMetaData.TypeNameToType(type)) {
            case BOOLEAN -> Kind.BOOLEAN;
            case TINYINT, SMALLINT, INTEGER, BIGINT, UTINYINT, USMALLINT, UINTEGER -> Kind.INTEGER;
            case DECIMAL, UBIGINT, HUGEINT, UHUGEINT -> Kind.DECIMAL;
            case FLOAT, DOUBLE -> Kind.FLOAT;
            case BLOB -> Kind.BYTES;
            case DATE -> Kind.DATE;
            case TIMESTAMP, TIMESTAMP_S, TIMESTAMP_MS, TIMESTAMP_NS, TIMESTAMP_WITH_TIME_ZONE -> Kind.TIMESTAMP;
            case LIST, ARRAY, STRUCT, MAP -> Kind.NESTED;
            default -> Kind.TEXT;
        };
    }

    private static JsonNode value(@Nullable Object value, Values values, int depth)
            throws SQLException, QueryException {
        values.count(depth);
        return switch (value) {
            case null -> NODES.nullNode();
            case Boolean truth -> NODES.booleanNode(truth);
            case Double number -> Values.of(number.doubleValue());
            case Float number -> Values.of(number.floatValue());
            case BigDecimal number -> DecimalNode.valueOf(number);
            case BigInteger number -> NODES.numberNode(number);
            case Number number -> NODES.numberNode(number.longValue());
            case LocalTime time -> Values.of(time);
            case OffsetDateTime time -> NODES.textNode(time.toInstant().toString());
            case LocalDateTime time ->
                NODES.textNode(time.toInstant(ZoneOffset.UTC).toString());
            case Timestamp time -> value(time.toLocalDateTime(), new Values(), depth);
            case byte[] bytes -> NODES.textNode(Base64.getEncoder().encodeToString(bytes));
            case Blob blob -> value(bytes(blob), new Values(), depth);
            case DuckDBStruct struct -> object(struct.getMap(), values, depth);
            case Map<?, ?> map -> object(map, values, depth);
            case Array list -> {
                ArrayNode array = NODES.arrayNode();
                for (Object element : (Object[]) list.getArray()) {
                    array.add(value(element, values, depth + 1));
                }
                yield array;
            }
            default -> NODES.textNode(value.toString());
        };
    }

    private static byte[] bytes(Blob blob) throws SQLException {
        return blob.length() == 0 ? new byte[0] : blob.getBytes(1, (int) blob.length());
    }

    private static JsonNode object(Map<?, ?> members, Values values, int depth) throws SQLException, QueryException {
        ObjectNode object = NODES.objectNode();
        for (Map.Entry<?, ?> each : members.entrySet()) {
            object.set(
                    Values.text(value(each.getKey(), new Values(), depth + 1)),
                    value(each.getValue(), values, depth + 1));
        }
        return object;
    }
}
