/** Where the lake's files are, and how Iceberg reaches them. */
@NullMarked
package dev.sq.internal.lake.store;

import org.jspecify.annotations.NullMarked;
