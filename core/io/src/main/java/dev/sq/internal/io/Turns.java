package dev.sq.internal.io;

import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.Callable;

/** Starts tasks in the order in which they come, a few at a time. Callers bound how many they have waiting. */
public final class Turns {
    private final EventLoop loop;
    private final int mostAtOnce;
    private final Queue<Runnable> waiting = new ArrayDeque<>();
    private int running;

    public Turns(EventLoop loop, int mostAtOnce) {
        this.loop = loop;
        this.mostAtOnce = mostAtOnce;
    }

    public <T> Promise<T> run(Callable<Promise<T>> task) {
        Promise<T> result = new Promise<>();
        waiting.add(() -> {
            Promise<T> started = Promise.attempt(task);
            started.forwardTo(result);
            started.whenDone(() -> loop.execute(() -> {
                running--;
                startWaiting();
            }));
        });
        startWaiting();
        return result;
    }

    private void startWaiting() {
        while (running < mostAtOnce && !waiting.isEmpty()) {
            running++;
            waiting.remove().run();
        }
    }
}
