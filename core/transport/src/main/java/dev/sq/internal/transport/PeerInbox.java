package dev.sq.internal.transport;

import dev.sq.internal.cluster.proto.PeerResponse;
import io.grpc.stub.ServerCallStreamObserver;

/** The answering end of a stream from another node. It reads no more while too many bytes are unanswered or unsent. */
final class PeerInbox {
    private static final int LEAST_BYTES = 1024 * 1024;
    private static final int MOST_BYTES = 16 * 1024 * 1024;

    /** A node has two busy streams from each other node. */
    private static final int HEAP_BYTES_PER_BYTE = 60;

    private final ServerCallStreamObserver<PeerResponse> responses;
    private final StreamWriter writer;
    private final int maxBytes;
    private long unansweredBytes;
    private boolean reading = true;

    PeerInbox(ServerCallStreamObserver<PeerResponse> responses, StreamWriter writer, long heapBytes) {
        this.writer = writer;
        this.responses = responses;
        maxBytes = Math.clamp(heapBytes / HEAP_BYTES_PER_BYTE, LEAST_BYTES, MOST_BYTES);
        responses.setOnReadyThreshold(maxBytes);
        responses.setOnReadyHandler(this::readOn);
        responses.disableAutoRequest();
        responses.request(1);
    }

    synchronized void received(int bytes) {
        reading = false;
        unansweredBytes += bytes;
        readOn();
    }

    void answer(PeerResponse response, int requestBytes) {
        writer.write(response.getSerializedSize(), () -> {
            responses.onNext(response);
            answered(requestBytes);
        });
    }

    private synchronized void answered(int requestBytes) {
        unansweredBytes -= requestBytes;
        readOn();
    }

    private synchronized void readOn() {
        if (!reading && unansweredBytes < maxBytes && responses.isReady()) {
            reading = true;
            responses.request(1);
        }
    }
}
