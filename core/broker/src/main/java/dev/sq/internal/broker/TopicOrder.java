package dev.sq.internal.broker;

import dev.sq.internal.io.Promise;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Map;
import java.util.Queue;

/** Puts results that arrive in any order back into the order in which they were asked for, for each topic. */
final class TopicOrder<T> {
    private record Turn<T>(Promise<T> work, Promise<T> result) {}

    private final Map<String, Queue<Turn<T>>> waiting = new HashMap<>();

    /** Returns a promise that ends like {@code work}, but after all earlier ones for the topic. */
    Promise<T> inOrder(String topic, Promise<T> work) {
        if (work.isDone() && !waiting.containsKey(topic)) {
            return work;
        }
        Turn<T> turn = new Turn<>(work, new Promise<>());
        waiting.computeIfAbsent(topic, _ -> new ArrayDeque<>()).add(turn);
        if (!work.isDone()) {
            work.whenDone(() -> release(topic));
        }
        return turn.result();
    }

    /** A turn stays in the queue while its result is passed on, so that what comes meanwhile cannot overtake the rest. */
    private void release(String topic) {
        Queue<Turn<T>> queue = waiting.get(topic);
        if (queue == null) {
            return;
        }
        while (!queue.isEmpty() && queue.element().work().isDone()) {
            queue.element().work().forwardTo(queue.element().result());
            queue.remove();
        }
        if (queue.isEmpty()) {
            waiting.remove(topic);
        }
    }
}
