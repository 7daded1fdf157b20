/**
 * This node's copies of partitions, and how a leader keeps its followers' copies the same as its own.
 *
 * <p>A replica follows or leads only in the epoch that its node's metadata shows. The metadata is durable, and a node
 * catches up with it before it opens any replica, so a replica never goes back to an earlier epoch.
 */
@NullMarked
package dev.sq.internal.cluster.replica;

import org.jspecify.annotations.NullMarked;
