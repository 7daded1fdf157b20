/** Talking to other nodes: who they are, where they are, and whether they answer. */
@NullMarked
package dev.sq.internal.cluster.peers;

import org.jspecify.annotations.NullMarked;
