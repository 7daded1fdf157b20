package dev.sq.internal.schema.load;

import dev.sq.internal.schema.load.LoadOptions.DateOrder;
import dev.sq.internal.schema.load.LoadOptions.DecimalMark;
import java.util.EnumSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** What the values of one column show about how all of them are written. Its size does not depend on their number. */
final class Habits {
    final Set<DateOrder> dateOrders = EnumSet.allOf(DateOrder.class);
    final Set<DecimalMark> decimalMarks = EnumSet.allOf(DecimalMark.class);
    int earliestYear = Integer.MAX_VALUE;
    int latestYear = Integer.MIN_VALUE;

    /**
     * Rules out the conventions under which a value makes no sense, and returns what it can still mean. In a column that
     * contradicts itself, each value has to speak for itself.
     */
    static <C, V> List<V> narrow(Set<C> conventions, Map<C, V> readings) {
        conventions.retainAll(readings.keySet());
        return readings.entrySet().stream()
                .filter(reading -> conventions.isEmpty() || conventions.contains(reading.getKey()))
                .map(Map.Entry::getValue)
                .distinct()
                .toList();
    }
}
