package dev.sq.workers;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.TimeoutException;

/** One run of a {@link Lifecycle}. Components are called on a thread of its own, so the caller can keep the deadline. */
final class LifecycleRun {
    private record Started(String name, Component component, Workers running) {}

    private final Map<String, Component> components;
    private final CancellationToken stopping;
    private final Queue<LifecycleException> failures = new ConcurrentLinkedQueue<>();
    private volatile String current = "the lifecycle";

    LifecycleRun(Map<String, Component> components, CancellationToken stopping) {
        this.components = components;
        this.stopping = stopping;
    }

    void execute(Duration stopDeadline) throws LifecycleException, InterruptedException {
        Thread conductor = Thread.ofVirtual().name("lifecycle").start(this::conduct);
        try {
            stopping.await();
        } finally {
            stopping.cancel();
            if (!conductor.join(stopDeadline)) {
                fail(
                        current,
                        "did not stop",
                        new TimeoutException("still busy after " + stopDeadline.toMillis() + " ms"));
                conductor.interrupt();
            }
        }
        LifecycleException first = failures.poll();
        if (first != null) {
            failures.forEach(first::addSuppressed);
            throw first;
        }
    }

    private void conduct() {
        Deque<Started> started = new ArrayDeque<>();
        components.forEach((name, component) -> {
            if (!stopping.isCancelled()) {
                start(name, component).ifPresent(started::push);
            }
        });
        try {
            stopping.await();
            for (Started each : started) {
                stop(each);
            }
        } catch (InterruptedException pastTheDeadline) {
            Thread.currentThread().interrupt();
        }
    }

    private Optional<Started> start(String name, Component component) {
        current = name;
        try {
            component.start();
        } catch (Throwable failure) {
            fail(name, "failed to start", failure);
            return Optional.empty();
        }
        Workers running = Workers.unlimited();
        running.tryAdd(token -> run(name, component, token));
        return Optional.of(new Started(name, component, running));
    }

    private void run(String name, Component component, CancellationToken token) {
        try {
            component.run(token);
        } catch (Throwable failure) {
            boolean asked = failure instanceof InterruptedException || failure instanceof CancellationException;
            if (!asked || !token.isCancelled()) {
                fail(name, "failed", failure);
            }
        }
        stopping.cancel();
    }

    private void stop(Started started) throws InterruptedException {
        current = started.name();
        started.running().close();
        if (Thread.interrupted()) {
            throw new InterruptedException();
        }
        try {
            started.component().stop();
        } catch (InterruptedException pastTheDeadline) {
            throw pastTheDeadline;
        } catch (Throwable failure) {
            fail(started.name(), "failed to stop", failure);
        }
    }

    private void fail(String name, String what, Throwable cause) {
        failures.add(new LifecycleException(name, what, cause));
        stopping.cancel();
    }
}
