package dev.sq.internal.access;

/**
 * How much of what all callers share one token may hold. The cluster's own limits apply besides.
 *
 * @param registryBytes in the keys and values of all entries that the token may write, whoever wrote them
 * @param registryEntries that it may write, whoever wrote them
 * @param watches open on each node
 * @param partitions in all topics that it may write, whoever created them
 */
public record Quota(long registryBytes, int registryEntries, int leases, int watches, int partitions) {
    public static final int DEFAULT_REGISTRY_BYTES = 1024 * 1024;
    public static final int DEFAULT_REGISTRY_ENTRIES = 1_000;
    public static final int DEFAULT_LEASES = 1_000;
    public static final int DEFAULT_WATCHES = 256;
    public static final int DEFAULT_PARTITIONS = 10_000;

    public static final Quota DEFAULT = new Quota(
            DEFAULT_REGISTRY_BYTES, DEFAULT_REGISTRY_ENTRIES, DEFAULT_LEASES, DEFAULT_WATCHES, DEFAULT_PARTITIONS);

    static final Quota UNLIMITED =
            new Quota(Long.MAX_VALUE, Integer.MAX_VALUE, Integer.MAX_VALUE, Integer.MAX_VALUE, Integer.MAX_VALUE);
}
