package dev.sq.internal.io.sim;

import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;

/** A simulated folder: the entries that programs see, and those that have reached the disk. */
final class SimFolder {
    /** Each value is a {@link SimFile} or a {@link SimFolder}. */
    private final Map<String, Object> entries = new TreeMap<>();

    private final Map<String, Object> durable = new TreeMap<>();
    private final List<Consumer<Map<String, Object>>> unsynced = new ArrayList<>();

    Map<String, Object> entries() {
        return Collections.unmodifiableMap(entries);
    }

    void change(Consumer<Map<String, Object>> change) {
        change.accept(entries);
        unsynced.add(change);
    }

    void sync() {
        unsynced.forEach(change -> change.accept(durable));
        unsynced.clear();
    }

    /** Each unsynced change survives or not, whatever became of the others. */
    void losePower(RandomGenerator random) {
        unsynced.removeIf(_ -> random.nextBoolean());
        sync();
        entries.clear();
        entries.putAll(durable);
        Set<Object> seen = Collections.newSetFromMap(new IdentityHashMap<>());
        // A rename may have survived without the deletion that came before it; one file never has two names.
        entries.values().removeIf(entry -> !seen.add(entry));
        durable.keySet().retainAll(entries.keySet());
        for (Object entry : entries.values()) {
            if (entry instanceof SimFolder folder) {
                folder.losePower(random);
            } else {
                ((SimFile) entry).losePower(random);
            }
        }
    }

    long bytes() {
        return entries.values().stream()
                .mapToLong(entry -> entry instanceof SimFolder folder ? folder.bytes() : ((SimFile) entry).size())
                .sum();
    }
}
