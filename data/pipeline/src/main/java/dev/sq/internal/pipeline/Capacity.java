package dev.sq.internal.pipeline;

import java.util.concurrent.Semaphore;

/**
 * What the lanes of one worker share, so that together they fit its heap, which may be a broker's.
 *
 * @param lanes a lane that is behind holds about a MiB of input
 * @param batches a batch is in memory several times over on its way to the journal and beyond
 * @param scripts one for each processor, which is what a script's limits assume
 */
record Capacity(Semaphore lanes, Semaphore batches, Semaphore scripts) {
    private static final long MIB = 1024 * 1024;

    /** Work that needs a permit. */
    interface Work<E extends Exception> {
        void run() throws E, InterruptedException;
    }

    static Capacity ofThisProcess() {
        Runtime runtime = Runtime.getRuntime();
        return new Capacity(
                new Semaphore(Math.clamp(runtime.maxMemory() / (2 * MIB), 16, 2048)),
                new Semaphore(Math.clamp(runtime.maxMemory() / (64 * MIB), 2, 64), true),
                new Semaphore(runtime.availableProcessors(), true));
    }

    static <E extends Exception> void with(Semaphore permits, Work<E> work) throws E, InterruptedException {
        permits.acquire();
        try {
            work.run();
        } finally {
            permits.release();
        }
    }
}
