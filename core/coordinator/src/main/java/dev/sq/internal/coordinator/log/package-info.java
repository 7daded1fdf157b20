/** The coordinator's durable state: a table that changes only by reading a replicated log. */
@NullMarked
package dev.sq.internal.coordinator.log;

import org.jspecify.annotations.NullMarked;
