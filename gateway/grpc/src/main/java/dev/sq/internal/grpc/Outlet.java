package dev.sq.internal.grpc;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.sq.internal.access.Caller;
import io.grpc.stub.ServerCallStreamObserver;
import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.function.BooleanSupplier;

/** The sending end of a stream of answers, for a worker that blocks. */
final class Outlet<R> {
    /** Streams that wait for memory are the ones that look for clients that have stalled. */
    private static final long MEMORY_POLL_NANOS = Duration.ofMillis(100).toNanos();

    private final ServerCallStreamObserver<R> responses;
    private final Caller caller;
    private final Semaphore changed = new Semaphore(0);
    private final AnswerStream answers;

    /** For a handler, on the thread on which it is called. */
    Outlet(ServerCallStreamObserver<R> responses, Caller caller) {
        this.responses = responses;
        this.caller = caller;
        answers = MemoryCheck.current().streamAnswers(changed::release);
        responses.setOnReadyHandler(changed::release);
    }

    /** Sends the stream's first answer, which is small. */
    void open(R response) {
        responses.onNext(response);
    }

    /** Returns whether there is room for an answer in time. If so, {@link #send} must follow. */
    boolean tryBegin(long bytes, long patienceNanos) throws InterruptedException {
        return await(() -> answers.tryBegin(bytes), patienceNanos);
    }

    /** Waits until {@link #tryBegin} is likely to say yes. */
    void awaitRoom() throws InterruptedException {
        var _ = await(answers::hasRoom, Long.MAX_VALUE);
    }

    /** The response's bytes have been copied when it returns. */
    void send(R response) {
        caller.requireValid();
        responses.onNext(response);
        answers.written();
    }

    /** Says that no answer is coming for now. Any thread may call this. */
    void rest() {
        answers.rest();
    }

    private boolean await(BooleanSupplier hasRoom, long patienceNanos) throws InterruptedException {
        for (long began = System.nanoTime(); !hasRoom.getAsBoolean(); changed.drainPermits()) {
            long leftNanos = patienceNanos - (System.nanoTime() - began);
            if (leftNanos <= 0) {
                return false;
            }
            var _ = changed.tryAcquire(
                    responses.isReady() ? Math.min(leftNanos, MEMORY_POLL_NANOS) : leftNanos, NANOSECONDS);
        }
        return true;
    }
}
