package dev.sq.rhai.internal.value;

import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * An object map. Entries lie in two arrays in no particular order, and are sorted only when a script lists them. A small map
 * is searched from end to end, and a larger one through a hash index.
 */
public final class MapValue extends Container {
    private static final int MAX_UNINDEXED = 8;
    private static final String[] NO_KEYS = {};
    private static final Object[] NO_VALUES = {};

    private String[] keys;
    private Object[] values;
    private int size;
    /** All maps from one literal use its array of keys, until they gain or lose an entry. */
    private boolean ownsKeys;
    /** Volatile, because threads that read one shared map may each build it. */
    private volatile @Nullable Map<String, Integer> index;

    public MapValue() {
        this(NO_KEYS, NO_VALUES);
    }

    /** An empty map with room for some entries. */
    public MapValue(int capacity) {
        keys = new String[capacity];
        values = new Object[capacity];
        ownsKeys = true;
    }

    /** Takes over the values, and never changes the array of keys, which must be distinct. */
    public MapValue(String[] keys, Object[] values) {
        this.keys = keys;
        this.values = values;
        this.size = values.length;
    }

    @Override
    public int size() {
        return size;
    }

    /** The position of an entry, or -1. */
    public int find(String key) {
        if (size > MAX_UNINDEXED) {
            return index().getOrDefault(key, -1);
        }
        for (int position = 0; position < size; position++) {
            if (hasKeyAt(position, key)) {
                return position;
            }
        }
        return -1;
    }

    public boolean hasKeyAt(int position, String key) {
        return position < size && keys[position].equals(key);
    }

    public String keyAt(int position) {
        return keys[position];
    }

    public Object valueAt(int position) {
        return values[position];
    }

    public void setAt(int position, Object value) {
        values[position] = value;
    }

    /** The value of an entry, or {@code ()}. */
    public Object get(String key) {
        int position = find(key);
        return position < 0 ? Unit.UNIT : values[position];
    }

    public void put(String key, Object value) {
        int position = find(key);
        if (position >= 0) {
            values[position] = value;
        } else {
            add(key, value);
        }
    }

    /** Adds an entry whose key is not there yet. */
    public void add(String key, Object value) {
        if (size == values.length) {
            values = Arrays.copyOf(values, Sequence.grown(size, size + 1));
            ownsKeys = false;
        }
        ownKeys();
        keys[size] = key;
        values[size] = value;
        Map<String, Integer> built = index;
        if (built != null) {
            built.put(key, size);
        }
        size++;
    }

    /** Removes an entry, and returns its value or {@code ()}. */
    public Object remove(String key) {
        int position = find(key);
        if (position < 0) {
            return Unit.UNIT;
        }
        ownKeys();
        Object removed = values[position];
        size--;
        keys[position] = keys[size];
        values[position] = values[size];
        values[size] = Unit.UNIT;
        Map<String, Integer> built = index;
        if (built != null) {
            built.put(keys[position], position);
            built.remove(key);
        }
        return removed;
    }

    public void clear() {
        keys = NO_KEYS;
        values = NO_VALUES;
        size = 0;
        index = null;
    }

    /** The keys in the order of their code points. */
    public List<String> sortedKeys() {
        String[] sorted = Arrays.copyOf(keys, size);
        Arrays.sort(sorted, Text::compare);
        return Arrays.asList(sorted);
    }

    @Override
    public MapValue copy() {
        MapValue copy = new MapValue(ownsKeys ? Arrays.copyOf(keys, size) : keys, Arrays.copyOf(values, size));
        for (Object value : copy.values) {
            share(value);
        }
        copy.tag = tag;
        return copy;
    }

    private void ownKeys() {
        if (!ownsKeys) {
            keys = Arrays.copyOf(keys, values.length);
            ownsKeys = true;
        }
    }

    private Map<String, Integer> index() {
        Map<String, Integer> built = index;
        if (built == null) {
            built = HashMap.newHashMap(size);
            for (int position = 0; position < size; position++) {
                built.put(keys[position], position);
            }
            index = built;
        }
        return built;
    }
}
