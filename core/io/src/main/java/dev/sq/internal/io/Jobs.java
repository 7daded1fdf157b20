package dev.sq.internal.io;

import java.io.IOException;

/** Runs blocking work away from the event loop, in no fixed order. Callers bound how many jobs they have waiting. */
public interface Jobs {
    /** Blocking work. */
    @FunctionalInterface
    interface Job<T> {
        T run() throws IOException;
    }

    /** Blocking work without a result. */
    @FunctionalInterface
    interface Action {
        void run() throws IOException;
    }

    <T> Promise<T> call(Job<T> job);

    default Promise<Done> run(Action action) {
        return call(() -> {
            action.run();
            return Done.DONE;
        });
    }
}
