package dev.sq.internal.storage.log;

import java.util.Comparator;
import java.util.List;

/** Keeps the producers' tables of a node's logs within their shared memory. The largest give way first. */
public final class ProducerMemory {
    private ProducerMemory() {}

    /** Halves the largest tables until all would fit. Call this several times a second. */
    public static void enforce(List<PartitionLog> logs, long nodeBytes) {
        long excess = logs.stream().mapToLong(ProducerMemory::bytesOf).sum() - nodeBytes;
        if (excess <= 0) {
            return;
        }
        for (PartitionLog log : logs.stream()
                .sorted(Comparator.comparingLong(ProducerMemory::bytesOf).reversed())
                .toList()) {
            long bytes = bytesOf(log);
            if (excess > 0 && bytes > 0) {
                log.shrinkProducers(bytes / 2);
                excess -= bytes - bytes / 2;
            }
        }
    }

    private static long bytesOf(PartitionLog log) {
        return log.view().producerBytes();
    }
}
