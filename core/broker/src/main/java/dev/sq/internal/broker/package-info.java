/**
 * What clients can ask of a node, whatever protocol they speak, and all the rules for it. Runs on the event loop, and
 * uses the {@code sq.v1} messages as its vocabulary except where records are carried.
 */
@NullMarked
package dev.sq.internal.broker;

import org.jspecify.annotations.NullMarked;
