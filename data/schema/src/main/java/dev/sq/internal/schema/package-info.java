/**
 * Schemas in three languages, read into one model, and the events that they describe. It touches neither the network nor the
 * disk, and knows nothing of tables.
 */
@NullMarked
package dev.sq.internal.schema;

import org.jspecify.annotations.NullMarked;
