package dev.sq.internal.query;

import com.fasterxml.jackson.databind.JsonNode;
import java.time.LocalTime;
import java.time.format.DateTimeFormatter;

/** The forms of values that both engines must give alike, and the count of those in one row. */
final class Values {
    private int count;

    /** Counts one more value of this row. */
    void count(int depth) throws QueryException {
        if (++count > QueryLimits.MAX_ROW_VALUES || depth > QueryLimits.MAX_ROW_DEPTH) {
            throw QueryLimits.rowTooLarge();
        }
    }

    static JsonNode of(double number) {
        return Double.isFinite(number) ? Json.NODES.numberNode(number) : Json.NODES.textNode(Double.toString(number));
    }

    /** By its shortest digits, so that 0.1 does not become 0.10000000149. */
    static JsonNode of(float number) {
        return of(Double.parseDouble(Float.toString(number)));
    }

    static JsonNode of(LocalTime time) {
        return Json.NODES.textNode(DateTimeFormatter.ISO_LOCAL_TIME.format(time));
    }

    /** For where only a string will do, such as the key of a map. */
    static String text(JsonNode value) {
        if (value.isBigDecimal()) {
            return value.decimalValue().toPlainString();
        }
        return value.isContainerNode() ? value.toString() : value.asText();
    }
}
