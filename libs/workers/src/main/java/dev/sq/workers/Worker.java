package dev.sq.workers;

/** Work that stops soon after its token is cancelled. */
@FunctionalInterface
public interface Worker {
    /**
     * Does the work. Cancellation does not interrupt the thread, because an interrupt closes any channel that it is
     * using; wrap a worker in {@link #interruptible} to get that.
     */
    void run(CancellationToken token) throws Exception;

    /** Returns a worker whose thread is also interrupted on cancellation, which ends sleeps and blocking calls. */
    static Worker interruptible(Worker worker) {
        return token -> {
            try (var interrupt = token.onCancel(Thread.currentThread()::interrupt)) {
                worker.run(token);
            }
        };
    }
}
