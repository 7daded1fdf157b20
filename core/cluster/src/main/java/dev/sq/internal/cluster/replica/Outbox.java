package dev.sq.internal.cluster.replica;

import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.proto.ReplicaProgress;
import dev.sq.internal.cluster.proto.ReplicaUpdate;
import dev.sq.internal.cluster.proto.ReplicateReply;
import dev.sq.internal.cluster.proto.ReplicateRequest;
import dev.sq.internal.io.Promise;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.function.Supplier;

/** Everything that this node's leaders send to one other node, batched across partitions and bounded in flight. */
final class Outbox {
    private static final int LEAST_IN_FLIGHT_BYTES = 4 * 1024 * 1024;
    private static final int MOST_IN_FLIGHT_BYTES = 16 * 1024 * 1024;
    private static final int HEAP_BYTES_PER_BYTE_IN_FLIGHT = 16;
    private static final int MAX_REQUEST_BYTES = 2 * 1024 * 1024;

    /** Room for one read from the disk and the sending of what it gives. */
    static final int READ_BYTES = 512 * 1024;

    /** A read ends with a whole batch, so it can give many times {@link #READ_BYTES}, and that is known only afterwards. */
    private static final int MOST_READS = 4;

    private static final int HEAP_BYTES_PER_READ = 128 * 1024 * 1024;

    private final NodeContext node;
    private final String peer;
    private final int maxInFlightBytes;
    private final int maxReads;
    private final Queue<Runnable> waitingForRoom = new ArrayDeque<>();
    private List<ReplicaUpdate> updates = new ArrayList<>();
    private Promise<ReplicateReply> reply = new Promise<>();
    private int batchedBytes;
    private int reads;
    private long inFlightBytes;

    Outbox(NodeContext node, String peer, long heapBytes) {
        this.node = node;
        this.peer = peer;
        maxInFlightBytes =
                Math.clamp(heapBytes / HEAP_BYTES_PER_BYTE_IN_FLIGHT, LEAST_IN_FLIGHT_BYTES, MOST_IN_FLIGHT_BYTES);
        maxReads = Math.clamp(heapBytes / HEAP_BYTES_PER_READ, 1, MOST_READS);
    }

    boolean hasRoom() {
        return inFlightBytes < maxInFlightBytes;
    }

    /** Runs {@code read} when there is room for its result, which is held for it until it ends. */
    <T> Promise<T> withRoom(Supplier<Promise<T>> read) {
        Promise<T> result = new Promise<>();
        waitingForRoom.add(() -> {
            inFlightBytes += READ_BYTES;
            reads++;
            read.get().forwardTo(result);
            result.whenDone(() -> node.io().loop().execute(() -> {
                reads--;
                release(READ_BYTES);
            }));
        });
        release(0);
        return result;
    }

    Promise<ReplicaProgress> send(ReplicaUpdate update) {
        if (updates.isEmpty()) {
            node.io().loop().execute(this::flush);
        }
        int position = updates.size();
        Promise<ReplicaProgress> progress = reply.map(answer -> answer.getProgress(position));
        updates.add(update);
        batchedBytes += update.getSerializedSize();
        inFlightBytes += update.getSerializedSize();
        if (batchedBytes >= MAX_REQUEST_BYTES) {
            flush();
        }
        return progress;
    }

    private void flush() {
        if (updates.isEmpty()) {
            return;
        }
        PeerRequest.Builder request = PeerRequest.newBuilder()
                .setReplicate(ReplicateRequest.newBuilder().addAllUpdates(updates));
        if (updates.stream().anyMatch(ReplicaUpdate::hasReconcile)) {
            request.setMetadataIndex(node.metadata().current().index());
        }
        Promise<ReplicateReply> answered = reply;
        int bytes = batchedBytes;
        updates = new ArrayList<>();
        reply = new Promise<>();
        batchedBytes = 0;
        Promise<PeerResponse> call = node.peers()
                .call(peer, request, node.settings().replicationTimeout().dividedBy(2));
        call.whenDone(() -> node.io().loop().execute(() -> {
            release(bytes);
            call.map(PeerResponse::getReplicate).forwardTo(answered);
        }));
    }

    private void release(int bytes) {
        inFlightBytes -= bytes;
        while (hasRoom() && reads < maxReads && !waitingForRoom.isEmpty()) {
            waitingForRoom.remove().run();
        }
    }
}
