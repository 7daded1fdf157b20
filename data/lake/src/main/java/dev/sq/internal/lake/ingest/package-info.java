/** Reads topics into tables, exactly once. */
@NullMarked
package dev.sq.internal.lake.ingest;

import org.jspecify.annotations.NullMarked;
