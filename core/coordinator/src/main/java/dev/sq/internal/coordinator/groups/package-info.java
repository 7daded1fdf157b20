/**
 * The coordinator of consumer groups. Offsets are durable, in a replicated log; membership lives in memory, and members
 * join again when another node takes over.
 */
@NullMarked
package dev.sq.internal.coordinator.groups;

import org.jspecify.annotations.NullMarked;
