package dev.sq.internal.lake.clickhouse;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.JsonNodeFactory;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.sq.internal.lake.mask.Masks;
import dev.sq.internal.lake.table.Row;
import dev.sq.internal.schema.Type.Scalar;
import java.io.IOException;
import java.io.OutputStream;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.apache.iceberg.Schema;
import org.apache.iceberg.StructLike;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.types.Types;
import org.apache.iceberg.util.ByteBuffers;
import org.jspecify.annotations.Nullable;

/** A table's columns in types that every ClickHouse since 18.16 has, and its rows as tab-separated text. */
final class Columns {
    private static final JsonNodeFactory JSON = JsonNodeFactory.instance;
    private static final long MICROS_PER_SECOND = 1_000_000;
    /** The end of 2105, after which a DateTime overflows. */
    private static final long LAST_SECOND = 4_291_747_199L;

    /** The writer gives bytes, or anything whose text ClickHouse reads. */
    record Column(String name, String type, int position, Function<Object, Object> writer) {}

    private final List<Column> columns = new ArrayList<>();

    Columns(Schema schema) {
        for (Types.NestedField field : schema.columns()) {
            int position = schema.columns().indexOf(field);
            Type type = field.type();
            switch (type.typeId()) {
                case BOOLEAN -> add(field, "", "UInt8", position, value -> (Boolean) value ? 1 : 0);
                case INTEGER -> add(field, "", "Int32", position, value -> value);
                case LONG -> add(field, "", "Int64", position, value -> value);
                case FLOAT -> add(field, "", "Float32", position, Columns::floatOf);
                case DOUBLE -> add(field, "", "Float64", position, Columns::floatOf);
                case DECIMAL ->
                    add(
                            field,
                            "",
                            "Decimal(38, " + ((Types.DecimalType) type).scale() + ")",
                            position,
                            value -> ((BigDecimal) value).toPlainString());
                case STRING -> add(field, "", "String", position, value -> value);
                case BINARY -> add(field, "", "String", position, value -> ByteBuffers.toByteArray((ByteBuffer) value));
                case DATE -> add(field, "", "String", position, value -> Masks.textOf(Scalar.DATE, value));
                case TIMESTAMP -> {
                    add(field, "", "DateTime('UTC')", position, Columns::secondsOf);
                    add(field, "_micros", "Int64", position, value -> value);
                }
                default -> add(field, "", "String", position, value -> jsonOf(type, value));
            }
        }
    }

    List<Column> all() {
        return columns;
    }

    /** Writes each value followed by a tab. */
    void write(StructLike row, OutputStream out) throws IOException {
        for (Column column : columns) {
            Object value = Row.valueOf(row, column.position());
            if (value == null) {
                out.write(new byte[] {'\\', 'N'});
            } else {
                Object written = column.writer().apply(value);
                escape(
                        written instanceof byte[] bytes
                                ? bytes
                                : written.toString().getBytes(UTF_8),
                        out);
            }
            out.write('\t');
        }
    }

    private void add(
            Types.NestedField field, String suffix, String type, int position, Function<Object, Object> writer) {
        columns.add(new Column(
                field.name() + suffix, field.isOptional() ? "Nullable(" + type + ")" : type, position, writer));
    }

    private static void escape(byte[] bytes, OutputStream out) throws IOException {
        int from = 0;
        for (int at = 0; at < bytes.length; at++) {
            int special = "\\\t\n\r\0".indexOf(bytes[at]);
            if (special >= 0) {
                out.write(bytes, from, at - from);
                out.write(new byte[] {'\\', (byte) "\\tnr0".charAt(special)});
                from = at + 1;
            }
        }
        out.write(bytes, from, bytes.length - from);
    }

    private static Object floatOf(Object value) {
        return value.toString().replace("NaN", "nan").replace("Infinity", "inf");
    }

    /** A number is taken for seconds only if it has ten digits. */
    private static Object secondsOf(Object micros) {
        String digits = Long.toString(Math.clamp(Math.floorDiv((Long) micros, MICROS_PER_SECOND), 0, LAST_SECOND));
        return "0".repeat(10 - digits.length()) + digits;
    }

    private static JsonNode jsonOf(Type type, @Nullable Object value) {
        if (value == null) {
            return JSON.nullNode();
        }
        return switch (type.typeId()) {
            case LIST -> {
                ArrayNode array = JSON.arrayNode();
                ((List<?>) value)
                        .forEach(each -> array.add(jsonOf(type.asListType().elementType(), each)));
                yield array;
            }
            case MAP -> {
                ObjectNode object = JSON.objectNode();
                ((Map<?, ?>) value)
                        .forEach((key, each) -> object.set(
                                key.toString(), jsonOf(type.asMapType().valueType(), each)));
                yield object;
            }
            case STRUCT -> {
                ObjectNode object = JSON.objectNode();
                for (Types.NestedField field : type.asStructType().fields()) {
                    object.set(field.name(), jsonOf(field.type(), Row.valueOf((StructLike) value, object.size())));
                }
                yield object;
            }
            case BINARY -> JSON.binaryNode(ByteBuffers.toByteArray((ByteBuffer) value));
            case DATE -> JSON.textNode(Masks.textOf(Scalar.DATE, value));
            case TIMESTAMP -> JSON.textNode(Masks.textOf(Scalar.TIMESTAMP, value));
            default -> JSON.pojoNode(value);
        };
    }
}
