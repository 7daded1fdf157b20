/** Takes a call for any partition to its leader, on this node or another, and waits out a change of leader. */
@NullMarked
package dev.sq.internal.cluster.routing;

import org.jspecify.annotations.NullMarked;
