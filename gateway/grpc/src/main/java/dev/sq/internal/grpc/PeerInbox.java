package dev.sq.internal.grpc;

import dev.sq.internal.wire.PeerResponse;
import io.grpc.stub.ServerCallStreamObserver;

/** The answering end of a stream from another node. It reads no more while too many bytes are unanswered. */
final class PeerInbox {
    private static final long MAX_UNANSWERED_BYTES = 16 * 1024 * 1024;

    private final ServerCallStreamObserver<PeerResponse> responses;
    private long unansweredBytes;
    private boolean reading = true;

    PeerInbox(ServerCallStreamObserver<PeerResponse> responses) {
        this.responses = responses;
        responses.disableAutoRequest();
        responses.request(1);
    }

    synchronized void received(int bytes) {
        reading = false;
        unansweredBytes += bytes;
        readOn();
    }

    synchronized void answer(PeerResponse response, int requestBytes) {
        unansweredBytes -= requestBytes;
        responses.onNext(response);
        readOn();
    }

    private void readOn() {
        if (!reading && unansweredBytes < MAX_UNANSWERED_BYTES) {
            reading = true;
            responses.request(1);
        }
    }
}
