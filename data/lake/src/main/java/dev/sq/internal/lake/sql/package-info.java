/** Gives a query engine the files of the tables that it may read. */
@NullMarked
package dev.sq.internal.lake.sql;

import org.jspecify.annotations.NullMarked;
