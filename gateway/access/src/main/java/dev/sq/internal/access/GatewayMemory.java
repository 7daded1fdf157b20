package dev.sq.internal.access;

import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.client.HeapShares;

/**
 * The memory that the listeners of one process share.
 *
 * @param applications for all clients but SQ's own
 * @param own for SQ's workers, which applications must not be able to starve
 * @param frames the heap that Kafka requests take, from their first byte on
 * @param bodies the same for HTTP
 * @param pages the heap that HTTP answers take until they are written
 * @param checked the heap in which large batches of gRPC clients are expanded to be checked. It never waits for a client.
 */
public record GatewayMemory(
        HeapShares shares,
        Pool applications,
        Pool own,
        SocketBudget frames,
        SocketBudget bodies,
        SocketBudget pages,
        ByteBudget checked) {
    /**
     * The memory for one kind of client.
     *
     * @param arriving gRPC requests in network buffers
     * @param decoded the heap that gRPC batches take on their way to the broker
     * @param reads the heap that messages take from a log to a network buffer. It never waits for a client.
     * @param expanded the heap that batches take while they are expanded for gRPC readers. It is taken after {@code reads}.
     * @param unsent gRPC and Kafka answers in network buffers
     * @param streams the turns that gRPC streams take at {@code unsent}
     */
    public record Pool(
            SocketBudget arriving,
            SocketBudget decoded,
            ByteBudget reads,
            ByteBudget expanded,
            SocketBudget unsent,
            ReaderQueue streams) {}

    /** Java lets network buffers take as much as the heap, and these budgets take three quarters of that. */
    public static GatewayMemory of(HeapShares shares) {
        long requestBytes = shares.requestBytes();
        long answerBytes = shares.answerBytes();
        return new GatewayMemory(
                shares,
                pool("", shares.heapBytes() / 4, requestBytes / 3, answerBytes / 2, shares.expansionBytes() / 2),
                pool(
                        "SQ's own ",
                        shares.heapBytes() / 8,
                        requestBytes / 6,
                        answerBytes / 6,
                        shares.expansionBytes() / 4),
                budget("Kafka requests", requestBytes / 3),
                budget("HTTP requests", requestBytes / 6),
                budget("HTTP answers", answerBytes / 3),
                new ByteBudget("batches being checked", shares.expansionBytes() / 4));
    }

    private static Pool pool(String whose, long bufferBytes, long decodedBytes, long readBytes, long expandedBytes) {
        SocketBudget unsent = budget(whose + "unsent answers", bufferBytes);
        return new Pool(
                budget(whose + "gRPC requests", bufferBytes),
                budget(whose + "decoded batches", decodedBytes),
                new ByteBudget(whose + "reads", readBytes),
                new ByteBudget(whose + "expanded batches", expandedBytes),
                unsent,
                new ReaderQueue(unsent));
    }

    private static SocketBudget budget(String name, long capacityBytes) {
        return new SocketBudget(name, capacityBytes, System::nanoTime);
    }
}
