/** What the elected worker does beside ingest. Each job can be cut short and run again. */
@NullMarked
package dev.sq.internal.lake.upkeep;

import org.jspecify.annotations.NullMarked;
