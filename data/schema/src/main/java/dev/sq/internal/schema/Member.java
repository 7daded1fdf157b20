package dev.sq.internal.schema;

import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A field as its schema declares it.
 *
 * @param fallback its value where it is absent; shared, so only {@link Rows} hands it out
 */
record Member(
        String name,
        Set<String> jsonNames,
        Position at,
        Shape shape,
        Marks marks,
        boolean mustBePresent,
        boolean allowsNull,
        @Nullable Object fallback,
        Slot slot) {
    boolean alwaysHasValue() {
        return mustBePresent && !allowsNull;
    }

    /**
     * Where a binary message keeps a field. What does not apply is -1.
     *
     * @param number Protobuf's field number or Cap'n Proto's ordinal; a group has that of its first field
     * @param union which of its parent's unions it belongs to
     * @param offset in Cap'n Proto, its first bit in the data section or its index in the pointer section
     * @param defaultBits what Cap'n Proto XORs it with
     * @param tagOffset the first bit of its Cap'n Proto union's tag
     * @param tag the tag's value while this member is the active one
     */
    record Slot(int number, int union, int offset, long defaultBits, int tagOffset, int tag) {
        static final Slot NONE = numbered(-1, -1);

        static Slot numbered(int number, int union) {
            return new Slot(number, union, -1, 0, -1, -1);
        }

        boolean isInUnion() {
            return union >= 0;
        }
    }
}
