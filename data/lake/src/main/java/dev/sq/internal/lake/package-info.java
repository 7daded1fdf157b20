/** The lake: events become Iceberg tables with personal data masked. It is a client of the broker, and keeps its state in the registry and in its store, so a worker can run anywhere. */
@NullMarked
package dev.sq.internal.lake;

import org.jspecify.annotations.NullMarked;
