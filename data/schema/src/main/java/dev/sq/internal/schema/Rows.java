package dev.sq.internal.schema;

import dev.sq.internal.schema.Shape.Composite;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Makes the rows and defaults of one event, in proportion to its size. Without a bound, a long list of empty structs of a
 * wide type would fill the heap.
 */
final class Rows {
    private static final int FREE_VALUES = 16_384;
    private static final int VALUES_PER_BYTE = 16;

    /** About what a value takes on the heap, with the reference to it. */
    private static final int VALUE_BYTES = 40;

    /** An entry of a map is a key, a value and a node. */
    static final int VALUES_PER_ENTRY = 3;

    private long valuesLeft;
    private long heapLeft;

    Rows(int eventBytes, long maxHeapBytes) {
        heapLeft = maxHeapBytes;
        valuesLeft = FREE_VALUES + (long) VALUES_PER_BYTE * eventBytes;
    }

    void spend(long values) throws Mismatch {
        valuesLeft -= values;
        if (valuesLeft < 0) {
            throw new Mismatch("the event stands for too many values for its size");
        }
        hold(values);
    }

    /** Counts values against the heap alone, since the event has spent bytes of its own on each. */
    void hold(long values) throws Mismatch {
        heapLeft -= values * VALUE_BYTES;
        if (heapLeft < 0) {
            throw tooLargeForTheHeap();
        }
    }

    static Mismatch tooLargeForTheHeap() {
        return new Mismatch(
                "the event has more values than the lake's memory holds; give it a larger heap, and backfill");
    }

    @Nullable
    Object[] blank(Composite composite) throws Mismatch {
        spend(composite.members().size());
        return new Object[composite.members().size()];
    }

    /** A copy of what a member holds where the event leaves it out. */
    @Nullable
    Object absent(Member member) throws Mismatch {
        if (member.mustBePresent()) {
            throw Mismatch.expected("a value, since the field is required");
        }
        return copy(member.fallback());
    }

    @Nullable
    Object copy(@Nullable Object value) throws Mismatch {
        return switch (value) {
            case null -> null;
            case String text -> {
                spend(text.length() / Long.BYTES);
                yield text;
            }
            case byte[] bytes -> {
                spend(bytes.length / Long.BYTES);
                yield bytes.clone();
            }
            case Object[] row -> copyAll(Arrays.asList(row)).toArray();
            case List<?> list -> copyAll(list);
            case Map<?, ?> _ -> new LinkedHashMap<>(); // No language has a default with entries.
            default -> value;
        };
    }

    private List<@Nullable Object> copyAll(List<?> values) throws Mismatch {
        spend(values.size());
        List<@Nullable Object> copies = new ArrayList<>(values.size());
        for (Object value : values) {
            copies.add(copy(value));
        }
        return copies;
    }
}
