package dev.sq.internal.kafka;

import dev.sq.internal.access.GatewayMemory;
import dev.sq.internal.access.SocketBudget;
import dev.sq.internal.broker.BrokerSettings;
import java.util.concurrent.Semaphore;

/**
 * What all Kafka connections share.
 *
 * @param unanswered decoded batches. It is less than the broker's queue, so that producers wait rather than fail.
 * @param decoders for decompressing, since a few bytes can expand to several batches of the largest size before they can
 *     be counted
 */
record ConnectionMemory(SocketBudget frames, SocketBudget unanswered, Semaphore decoders, SocketBudget unsent) {
    private static final int HEAP_BYTES_PER_DECODED_BYTE = 32;

    static ConnectionMemory of(GatewayMemory memory, BrokerSettings settings) {
        long heapPerDecoder = (long) HEAP_BYTES_PER_DECODED_BYTE * settings.maxBatchBytes();
        return new ConnectionMemory(
                memory.frames(),
                new SocketBudget("Kafka batches", settings.queueBytes() / 2, System::nanoTime),
                new Semaphore(Math.clamp(memory.shares().heapBytes() / heapPerDecoder, 1, 64)),
                memory.applications().unsent());
    }
}
