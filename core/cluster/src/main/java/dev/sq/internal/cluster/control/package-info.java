/**
 * What the leader of the consensus group does for the whole cluster. It acts only through commands that say what they
 * were based on, so a controller that has been replaced without knowing it does no harm.
 */
@NullMarked
package dev.sq.internal.cluster.control;

import org.jspecify.annotations.NullMarked;
