/**
 * Runs the production broker, cluster, storage and tiering code on simulated machines, with clients that use it and
 * checkers that stand apart from it. Everything follows from one seed.
 */
@NullMarked
package dev.sq.internal.sim;

import org.jspecify.annotations.NullMarked;
