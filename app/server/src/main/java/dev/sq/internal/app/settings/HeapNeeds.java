package dev.sq.internal.app.settings;

import dev.sq.internal.client.HeapShares;
import java.util.Optional;
import java.util.Set;

/** Whether settings fit a heap. Most bounds follow the heap, but a message is in memory whole, and more than once. */
record HeapNeeds(HeapShares shares) {
    private static final long MIB = 1024 * 1024;

    /** What the launcher gives at least. A node at rest takes half of it. */
    private static final long SMALLEST_HEAP_BYTES = 64 * MIB;

    /** A broker has a message in a request, its queue, a replica's stream, a shipment and a reader's answer at once. */
    private static final int BROKER_HEAP_PER_MESSAGE_BYTE = 16;

    /** A pipeline takes four times a message from its eighth of the heap. */
    private static final int WORKER_HEAP_PER_MESSAGE_BYTE = 32;

    private static final int HEAP_BYTES_PER_CONNECTION = 64 * 1024;

    /** Each of these gives the reason for a refusal, if there is one. */
    Optional<String> ofAnyProcess() {
        return lack(SMALLEST_HEAP_BYTES).map(lack -> "SQ needs " + lack);
    }

    Optional<String> ofMessages(long maxMessageBytes, Set<Role> roles) {
        boolean hasWorkers = roles.contains(Role.PIPELINE) || roles.contains(Role.LAKE);
        long factor = hasWorkers ? WORKER_HEAP_PER_MESSAGE_BYTE : BROKER_HEAP_PER_MESSAGE_BYTE;
        return lack(roles.contains(Role.BROKER) ? factor * maxMessageBytes : 0)
                .map(lack -> "messages of that size need " + lack + ", or lower the limit");
    }

    Optional<String> ofConnections(int count) {
        return lack((long) count * HEAP_BYTES_PER_CONNECTION)
                .map(lack -> "so many connections need " + lack + ", or lower the limit");
    }

    int mostConnections() {
        return Math.clamp(nominalBytes() / HEAP_BYTES_PER_CONNECTION, 1, Integer.MAX_VALUE);
    }

    /** One that is in a request takes 30 KB, where gRPC's takes 7. */
    int mostHttpConnections() {
        return mostConnections() / 4;
    }

    private Optional<String> lack(long neededBytes) {
        long mib = Math.ceilDiv(neededBytes, MIB);
        return neededBytes <= nominalBytes()
                ? Optional.empty()
                : Optional.of("a heap of " + mib + " MiB, and this process can use " + shares.heapBytes() / MIB
                        + "; set SQ_JAVA_OPTS=-Xmx" + mib + "m");
    }

    /** Java reports the heap without a survivor space, which takes up to a ninth of what {@code -Xmx} gives. */
    private long nominalBytes() {
        return shares.heapBytes() + Math.ceilDiv(shares.heapBytes(), 8);
    }
}
