package dev.sq.internal.lake.upkeep;

import dev.sq.workers.Workers;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Semaphore;

/** Runs workers on threads of which only one moves at a time. A seed chooses which, at each of their calls. */
final class Interleaving {
    /** What one worker does from start to end. */
    interface Script {
        void run(Runnable betweenSteps) throws Exception;
    }

    private final Random random;
    private final double switchChance;
    private final List<Semaphore> running = new ArrayList<>();

    Interleaving(Random random) {
        this.random = random;
        // Long runs let one worker's whole sweep fit between two steps of another's commit, and short ones mix them
        // finely.
        switchChance = 0.02 + 0.2 * random.nextDouble();
    }

    void run(List<Script> scripts) throws InterruptedException, ExecutionException {
        try (Workers workers = Workers.unlimited()) {
            for (Script script : scripts) {
                Semaphore own = new Semaphore(0);
                running.add(own);
                workers.add(_ -> {
                    own.acquireUninterruptibly();
                    try {
                        script.run(() -> maybeSwitch(own));
                    } finally {
                        running.remove(own);
                        passOn();
                    }
                });
            }
            passOn();
            workers.await();
        }
    }

    private void maybeSwitch(Semaphore own) {
        if (random.nextDouble() < switchChance) {
            passOn();
            own.acquireUninterruptibly();
        }
    }

    private void passOn() {
        if (!running.isEmpty()) {
            running.get(random.nextInt(running.size())).release();
        }
    }
}
