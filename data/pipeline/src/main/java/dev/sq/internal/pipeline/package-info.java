/**
 * Pipelines: transforms and sources that write each result exactly once. They are clients of the broker, and keep all their
 * state in its registry and in journal topics, so a worker can run anywhere.
 */
@NullMarked
package dev.sq.internal.pipeline;

import org.jspecify.annotations.NullMarked;
