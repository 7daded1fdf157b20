package dev.sq.internal.pipeline;

import java.util.function.LongSupplier;
import java.util.function.Predicate;

/**
 * What all the lanes of a worker work with.
 *
 * @param isDeadLetterTopic whether any transform of the cluster keeps its dead letters there
 * @param nanoTime a monotonic clock
 */
record Resources(
        Topics topics,
        Capacity capacity,
        ScriptRunner scripts,
        Problem.Board problems,
        Predicate<String> isDeadLetterTopic,
        LongSupplier nanoTime) {}
