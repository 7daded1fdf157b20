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
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/** One publish stream to one node. Used under the producer's lock, which it takes itself when an answer arrives. */
final class PublishLink implements ClientResponseObserver<EncodedRequest, PublishStreamResponse> {
    private record Sent(Lane lane, Batch batch) {}

    private final String address;
    private final ReentrantLock lock;
    private final Map<Long, Sent> unanswered = new LinkedHashMap<>();
    private @Nullable ClientCallStreamObserver<EncodedRequest> requests;
    private long nextRequestId;
    private boolean broken;

    PublishLink(Connections connections, String address, ReentrantLock lock) {
        this.address = address;
        this.lock = lock;
        connections.stream(address, EncodedRequest.METHOD, call -> ClientCalls.asyncBidiStreamingCall(call, this));
    }

    String address() {
        return address;
    }

    boolean isBroken() {
        return broken;
    }

    void send(Lane lane, Batch batch, PublishRequest head) {
        long requestId = nextRequestId++;
        unanswered.put(requestId, new Sent(lane, batch));
        requireNonNull(requests).onNext(new EncodedRequest(requestId, head, batch.encoded()));
    }

    /** Gives up on the stream, and on every answer that it still owes. */
    void abandon(SqException cause) {
        if (!broken) {
            broken = true;
            List<Sent> lost = List.copyOf(unanswered.values());
            unanswered.clear();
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
    }

    @Override
    public void onCompleted() {
        onError(Status.UNAVAILABLE.asException());
    }
}
