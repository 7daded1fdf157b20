/** The columns of tables, their files, and the transactions that change them. */
@NullMarked
package dev.sq.internal.lake.table;

import org.jspecify.annotations.NullMarked;
