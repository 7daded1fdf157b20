/**
 * Groups of virtual threads that stop together ({@link dev.sq.workers.Workers}), and a lifecycle for the parts of a
 * service ({@link dev.sq.workers.Lifecycle}). Needs only the JDK.
 */
@NullMarked
package dev.sq.workers;

import org.jspecify.annotations.NullMarked;
