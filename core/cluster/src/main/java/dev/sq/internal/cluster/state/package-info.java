/** What the nodes agree on, and the commands that change it. Pure and deterministic: every node must get the same result. */
@NullMarked
package dev.sq.internal.cluster.state;

import org.jspecify.annotations.NullMarked;
