/** Measures SQ and Kafka as real processes, in the same run and with equal settings, and verifies what each stored. */
@NullMarked
package dev.sq.internal.bench;

import org.jspecify.annotations.NullMarked;
