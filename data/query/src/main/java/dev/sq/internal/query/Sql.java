package dev.sq.internal.query;

/** The spelling of SQL, as both engines have it. */
final class Sql {
    private Sql() {}

    static String string(String text) {
        return "'" + text.replace("'", "''") + "'";
    }

    static String identifier(String name) {
        return '"' + name.replace("\"", "\"\"") + '"';
    }

    /** Lowers ASCII only, as DuckDB does. Java would also take the Kelvin sign for a k. */
    static String fold(String name) {
        char[] letters = name.toCharArray();
        for (int i = 0; i < letters.length; i++) {
            if (letters[i] >= 'A' && letters[i] <= 'Z') {
                letters[i] = Character.toLowerCase(letters[i]);
            }
        }
        return new String(letters);
    }
}
