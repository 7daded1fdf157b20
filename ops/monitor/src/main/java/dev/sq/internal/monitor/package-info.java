/** A process's liveness, readiness and metrics. Nothing here runs, or is loaded, until somebody asks. */
@NullMarked
package dev.sq.internal.monitor;

import org.jspecify.annotations.NullMarked;
