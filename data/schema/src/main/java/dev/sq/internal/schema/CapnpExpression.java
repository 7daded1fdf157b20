package dev.sq.internal.schema;

import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** A type or value as written in Cap'n Proto. */
sealed interface CapnpExpression {
    /** A dotted name, looked up in an import, from the top of the file, or else from where it stands. */
    record Name(@Nullable String imported, boolean isAbsolute, List<String> parts, Position at)
            implements CapnpExpression {
        /** Empty unless it is a single plain word. */
        String word() {
            return imported == null && !isAbsolute && parts.size() == 1 ? parts.getFirst() : "";
        }

        String dotted() {
            return String.join(".", parts);
        }
    }

    record ListType(CapnpExpression element) implements CapnpExpression {}

    record Numeral(boolean isNegative, String digits) implements CapnpExpression {}

    /** With a character for each byte. */
    record Bytes(String bytes) implements CapnpExpression {}

    record Items(List<CapnpExpression> items) implements CapnpExpression {}

    record Fields(Map<String, CapnpExpression> fields) implements CapnpExpression {}
}
