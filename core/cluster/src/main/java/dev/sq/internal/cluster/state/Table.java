package dev.sq.internal.cluster.state;

import java.util.Collections;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A sorted map that hands out frozen copies, and copies itself only when it has changed. */
final class Table<K, V> {
    private final NavigableMap<K, V> rows = new TreeMap<>();
    private @Nullable NavigableMap<K, V> frozen;

    @Nullable
    V get(K key) {
        return rows.get(key);
    }

    void put(K key, V value) {
        rows.put(key, value);
        frozen = null;
    }

    void remove(K key) {
        if (rows.remove(key) != null) {
            frozen = null;
        }
    }

    /** The rows as they are now, which stay so while the table changes. */
    NavigableMap<K, V> freeze() {
        if (frozen == null) {
            frozen = Collections.unmodifiableNavigableMap(new TreeMap<>(rows));
        }
        return frozen;
    }

    void reset(List<V> values, Function<V, K> key) {
        rows.clear();
        frozen = null;
        values.forEach(value -> rows.put(key.apply(value), value));
    }
}
