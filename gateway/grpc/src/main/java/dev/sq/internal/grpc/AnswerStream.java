package dev.sq.internal.grpc;

import dev.sq.internal.access.ReaderQueue;
import io.grpc.ServerCall;

/**
 * Counts the answer that a stream has in network buffers, and follows it as it leaves. Thread-safe.
 *
 * <p>gRPC tells only whether fewer bytes than a threshold are unsent. Under a large answer the threshold is lowered in
 * steps, which tells a client on a slow link from one that has stalled.
 */
final class AnswerStream {
    /** The next answer is handed over while this much is still leaving, so that the socket never runs dry. */
    private static final int UNSENT_BYTES = 256 * 1024;

    /** gRPC counts bytes as sent in frames of this size. */
    private static final int STEP_BYTES = 1024 * 1024;

    private enum State {
        EMPTY,
        WRITING,
        LEAVING
    }

    private final ServerCall<?, ?> call;
    private final ReaderQueue.Reader reader;
    private State state = State.EMPTY;
    private int thresholdBytes = UNSENT_BYTES;
    private int answerBytes;

    AnswerStream(ServerCall<?, ?> call, ReaderQueue.Reader reader) {
        this.call = call;
        this.reader = reader;
        call.setOnReadyThreshold(UNSENT_BYTES);
    }

    /** Whether the next answer may be written now. If so, {@link #written} must follow. */
    boolean tryBegin(long bytes) {
        if (!isEmpty()) {
            return false;
        } else if (bytes <= CallMemory.UNCOUNTED_ANSWER_BYTES) {
            reader.skip();
            return true;
        } else if (!reader.tryBegin(bytes)) {
            return false;
        }
        synchronized (this) {
            state = State.WRITING;
            answerBytes = Math.toIntExact(bytes);
        }
        return true;
    }

    /** Whether {@link #tryBegin} is likely to say yes. */
    boolean hasRoom() {
        return isEmpty() && !reader.isWaiting();
    }

    synchronized void written() {
        if (state == State.WRITING) {
            state = State.LEAVING;
            lowerThresholdFrom(answerBytes);
            drained();
        }
    }

    /** Called when fewer bytes than the threshold may be unsent. */
    synchronized void drained() {
        while (state == State.LEAVING && call.isReady()) {
            if (thresholdBytes == UNSENT_BYTES) {
                state = State.EMPTY;
                reader.sent();
            } else {
                reader.progressed();
                lowerThresholdFrom(thresholdBytes);
            }
        }
    }

    /** Says that no answer is coming for now. */
    void rest() {
        reader.rest();
    }

    /** Called when the stream is gone, and its buffers with it. */
    void close() {
        reader.close();
    }

    private synchronized boolean isEmpty() {
        drained();
        return state == State.EMPTY && call.isReady();
    }

    private void lowerThresholdFrom(int bytes) {
        thresholdBytes = Math.max(UNSENT_BYTES, bytes - STEP_BYTES);
        call.setOnReadyThreshold(thresholdBytes);
    }
}
