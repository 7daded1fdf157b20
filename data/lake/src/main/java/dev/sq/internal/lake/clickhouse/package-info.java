/** Keeps copies of chosen tables in ClickHouse. It only reads the lake. */
@NullMarked
package dev.sq.internal.lake.clickhouse;

import org.jspecify.annotations.NullMarked;
