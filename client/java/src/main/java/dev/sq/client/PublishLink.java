package dev.sq.client;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAUTHENTICATED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;
import static java.util.Objects.requireNonNull;

import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.PublishResponse;
import dev.sq.proto.v1.PublishStreamResponse;
import io.grpc.Status;
import io.grpc.stub.ClientCallStreamObserver;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.ClientResponseObserver;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** One publish stream to one node. Used under the producer's lock, which it takes itself when an answer arrives. */
final class PublishLink implements ClientResponseObserver<EncodedRequest, PublishStreamResponse> {
    /**
     * With this many small batches under way the node is kept busy, and more would only wait there, when they could be
     * growing here.
     */
    private static final int MAX_UNFILLED = 32;

    /** A node with a commit log syncs many partitions at once, so each may have one batch under way, up to this many. */
    private static final int MAX_UNFILLED_SHARING_A_SYNC = 512;

    private record Sent(Lane lane, Batch batch, boolean isUnfilled) {}

    private record Unwritten(long requestId, Batch batch, PublishRequest head) {}

    private final String address;
    private final ReentrantLock lock;
    private final BatchEncoder encoder;

    /** Requests keep their order, so those behind a batch that is still being compressed wait for it. */
    private final Deque<Unwritten> unwritten = new ArrayDeque<>();

    private final Map<Long, Sent> unanswered = new LinkedHashMap<>();
    private final Set<Lane> awaitingRoom = new LinkedHashSet<>();
    private final Set<Lane> awaitingSharedRoom = new LinkedHashSet<>();
    private @Nullable ClientCallStreamObserver<EncodedRequest> requests;
    private long nextRequestId;
    private int unfilled;
    private boolean broken;

    PublishLink(Connections connections, String address, ReentrantLock lock, BatchEncoder encoder) {
        this.address = address;
        this.lock = lock;
        this.encoder = encoder;
        connections.stream(address, EncodedRequest.METHOD, call -> ClientCalls.asyncBidiStreamingCall(call, this));
    }

    String address() {
        return address;
    }

    boolean isBroken() {
        return broken;
    }

    /** Whether a batch that could still grow may be sent now. If not, the lane is asked again in its turn. */
    boolean admitsUnfilled(Lane lane, boolean sharesSync) {
        boolean admits = unfilled < (sharesSync ? MAX_UNFILLED_SHARING_A_SYNC : MAX_UNFILLED);
        if (!admits) {
            (sharesSync ? awaitingSharedRoom : awaitingRoom).add(lane);
        }
        return admits;
    }

    void send(Lane lane, Batch batch, boolean isUnfilled, PublishRequest head) {
        unfilled += isUnfilled ? 1 : 0;
        long requestId = nextRequestId++;
        unanswered.put(requestId, new Sent(lane, batch, isUnfilled));
        unwritten.add(new Unwritten(requestId, batch, head));
        writeEncoded();
    }

    void writeEncoded() {
        while (!unwritten.isEmpty()) {
            Batch.Payload payload = unwritten.getFirst().batch().payload;
            if (payload == null) {
                return;
            }
            Unwritten next = unwritten.removeFirst();
            requireNonNull(requests).onNext(new EncodedRequest(next.requestId(), next.head(), payload));
        }
    }

    /** Gives up on the stream, and on every answer that it still owes. */
    void abandon(SqException cause) {
        if (!broken) {
            broken = true;
            List<Sent> lost = List.copyOf(unanswered.values());
            unanswered.clear();
            unwritten.clear();
            requireNonNull(requests).cancel("abandoned", null);
            lost.forEach(sent -> sent.lane().failed(sent.batch(), cause));
        }
    }

    @Override
    public void beforeStart(ClientCallStreamObserver<EncodedRequest> stream) {
        requests = stream;
    }

    @Override
    public void onNext(PublishStreamResponse response) {
        lock.lock();
        try {
            Sent sent = unanswered.remove(response.getRequestId());
            if (sent != null && sent.isUnfilled()) {
                passRoomOn();
            }
            if (sent != null && response.hasFailure()) {
                sent.lane()
                        .failed(
                                sent.batch(),
                                new SqException(
                                        response.getFailure().getReason(),
                                        response.getFailure().getMessage()));
            } else if (sent != null) {
                PublishResponse published = response.getPublished();
                sent.lane()
                        .succeeded(
                                sent.batch(),
                                published.getRunsCount() == 0
                                        ? -1
                                        : published.getRuns(0).getFirstOffset());
            }
        } finally {
            lock.unlock();
        }
        encoder.drainInBackground();
    }

    private void passRoomOn() {
        unfilled--;
        admit(awaitingSharedRoom, MAX_UNFILLED_SHARING_A_SYNC);
        admit(awaitingRoom, MAX_UNFILLED);
    }

    private void admit(Set<Lane> waiting, int mostUnfilled) {
        while (unfilled < mostUnfilled && !waiting.isEmpty()) {
            Lane next = waiting.iterator().next();
            waiting.remove(next);
            next.send();
        }
    }

    @Override
    public void onError(Throwable failure) {
        lock.lock();
        try {
            // A node answers every batch that it took before it refuses a token. After any other end, they may be
            // written.
            SqException cause = SqException.of(failure, address);
            abandon(
                    cause.reason() == ERROR_REASON_UNAUTHENTICATED
                            ? cause
                            : new SqException(ERROR_REASON_UNAVAILABLE, String.valueOf(cause.getMessage()), failure));
        } finally {
            lock.unlock();
        }
        encoder.drainInBackground();
    }

    @Override
    public void onCompleted() {
        onError(Status.UNAVAILABLE.asException());
    }
}
