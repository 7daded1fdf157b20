package dev.sq.internal.query;

import java.util.List;
import java.util.Set;

/**
 * A query that passed the guard.
 *
 * @param values its parameters, in the order that they are bound
 * @param names in lower case, all the words by which it refers to columns, and {@code *} if it has one
 */
record Checked(String sql, List<Parameters.Value> values, Set<String> names, Wire.Plan plan) {
    /** A guess, on which only speed may depend. */
    boolean seemsToRead(View.Field column) {
        return names.contains("*") || names.contains(Sql.fold(column.name()));
    }
}
