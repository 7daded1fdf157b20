/** The commands for schemas, tables and SQL, and their client of the lake. */
@NullMarked
package dev.sq.internal.app.cli.lake;

import org.jspecify.annotations.NullMarked;
