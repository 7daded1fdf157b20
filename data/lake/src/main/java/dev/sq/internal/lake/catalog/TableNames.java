package dev.sq.internal.lake.catalog;

import java.util.Locale;

/** Names of tables are plain, since they become folders and appear unquoted in SQL. */
public final class TableNames {
    public static final String ERRORS = "_errors";
    public static final String TOKENS = "_tokens";

    private TableNames() {}

    public static String ofEvent(String event) {
        if (!event.matches("[a-zA-Z][a-zA-Z0-9._:/-]{0,199}")) {
            throw LakeException.invalid("an event's name starts with a letter, and has at most 200 letters, digits and"
                    + " signs of . _ : / -");
        }
        return event.toLowerCase(Locale.ROOT).replaceAll("[^a-z0-9]", "_");
    }

    public static String check(String table) {
        if (!table.matches("[a-z][a-z0-9_]{0,199}")) {
            throw LakeException.invalid("a table's name starts with a small letter, and has at most 200 small letters,"
                    + " digits and underscores");
        }
        return table;
    }
}
