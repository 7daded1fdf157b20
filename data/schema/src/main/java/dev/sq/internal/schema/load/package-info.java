/**
 * Turns CSV and JSON, as people save them, into envelopes of one event. What could be read in two ways is refused. It is given
 * text that is already decoded, and touches neither the network nor the disk.
 */
@NullMarked
package dev.sq.internal.schema.load;

import org.jspecify.annotations.NullMarked;
