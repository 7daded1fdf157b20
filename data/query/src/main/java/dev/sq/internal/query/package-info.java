/**
 * Runs one {@code SELECT} over permitted tables: on DuckDB in a child process, which a query can exhaust without harm, or on
 * Trino. It learns of tables only through {@link dev.sq.internal.query.Tables}.
 */
@NullMarked
package dev.sq.internal.query;

import org.jspecify.annotations.NullMarked;
