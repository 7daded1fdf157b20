package dev.sq.internal.cluster.state;

import dev.sq.proto.v1.RegistryEntry;
import java.util.function.Predicate;

/** An amount of what the registry holds. The bytes are those of keys and values. */
public record RegistryUsage(long bytes, long entries, long leases) {
    public static final RegistryUsage NONE = new RegistryUsage(0, 0, 0);

    /** Every node applies these limits to the same commands, so they cannot change while versions are mixed. */
    public static final RegistryUsage CAPACITY = new RegistryUsage(8 * 1024 * 1024, 10_000, 10_000);

    public static RegistryUsage of(ClusterMetadata metadata) {
        return ofEntries(metadata, _ -> true).plus(ofLeases(metadata.leases().size()));
    }

    public static RegistryUsage ofEntries(ClusterMetadata metadata, Predicate<String> isCounted) {
        long bytes = 0;
        long entries = 0;
        for (RegistryEntry entry : metadata.entries().values()) {
            if (isCounted.test(entry.getKey())) {
                bytes += entry.getKey().length() + entry.getValue().size();
                entries++;
            }
        }
        return new RegistryUsage(bytes, entries, 0);
    }

    public static RegistryUsage ofEntry(String key, int valueBytes) {
        return new RegistryUsage((long) key.length() + valueBytes, 1, 0);
    }

    public static RegistryUsage ofLeases(long count) {
        return new RegistryUsage(0, 0, count);
    }

    public RegistryUsage plus(RegistryUsage other) {
        return new RegistryUsage(bytes + other.bytes, entries + other.entries, leases + other.leases);
    }

    public RegistryUsage minus(RegistryUsage other) {
        return new RegistryUsage(bytes - other.bytes, entries - other.entries, leases - other.leases);
    }
}
