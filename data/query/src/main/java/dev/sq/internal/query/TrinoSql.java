package dev.sq.internal.query;

import static dev.sq.internal.query.QueryException.invalid;

import java.util.ArrayList;
import java.util.List;
import java.util.StringJoiner;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A query for Trino. DuckDB's parser guards it, so the two must agree on what is code and what is a string or a comment. Comments
 * are blanked out before either sees them, and quoting that only one of them knows is refused.
 *
 * @param guarded the text for the guard
 * @param positional the same, with {@code ?} for each parameter
 * @param names the parameter that each {@code ?} stands for
 */
record TrinoSql(String guarded, String positional, List<String> names) {
    /** Trino's own default. A parameter is written out each time that it is named. */
    private static final int MAX_STATEMENT_CHARS = 1_000_000;

    /** A doubled quote reads as two pieces in a row, which comes to the same. */
    private static final Pattern PIECE = Pattern.compile("""
            (?<quoted> (?<![eE&]) '[^']*+' | (?<!&) "[^"]*+" )
            | (?<comment> --[^\\r\\n]*+ | /\\* (?: [^*/] | \\*(?!/) | /(?!\\*) )*+ \\*/ )
            | (?<![\\w$]) \\$ (?<name> \\w++ ) (?!\\$)
            | (?<mark> \\? ) (?!\\w)
            | (?!/\\*) [\\t\\r\\n\\x20-\\x7e&&[^'"$?`]]
            """, Pattern.COMMENTS);

    private static final Pattern LANDMARK = Pattern.compile(
            "'[^']*+'|\"[^\"]*+\"|[()]|(?<![a-z_])window\\b|\\b(?:select|table|order|union|except|intersect)\\b");

    static TrinoSql of(String sql) throws QueryException {
        DuckDbEngine.requireReadable(sql);
        StringBuilder guarded = new StringBuilder();
        StringBuilder positional = new StringBuilder();
        List<String> names = new ArrayList<>();
        Matcher piece = PIECE.matcher(sql).useTransparentBounds(true);
        for (int at = 0; at < sql.length(); at = piece.end()) {
            if (!piece.region(at, sql.length()).lookingAt()) {
                throw invalid(DuckErrors.placeAfter(sql.substring(0, at))
                        + "for Trino, close each quote and comment, and use no dollar quotes, E'' or U&'' strings,"
                        + " backticks, nested comments, or letters beyond ASCII outside quotes");
            }
            String text = piece.group("comment") == null
                    ? piece.group()
                    : piece.group().replaceAll("[^\n]", " ");
            String name = piece.group("mark") == null ? piece.group("name") : Integer.toString(names.size() + 1);
            guarded.append(text);
            if (name == null) {
                positional.append(text);
            } else {
                names.add(name);
                positional.append('?').repeat(' ', text.length() - 1);
            }
        }
        refuseSubqueryInWindowClause(positional.toString());
        int end = positional.length();
        while (end > 0 && "; \t\r\n".indexOf(positional.charAt(end - 1)) >= 0) {
            end--;
        }
        return new TrinoSql(guarded.toString(), positional.substring(0, end), names);
    }

    /** Trino's protocol has no binding, but the values after USING are parsed apart from the query. */
    String statement(Parameters parameters) throws QueryException {
        if (names.isEmpty()) {
            return positional;
        }
        StringJoiner statement = new StringJoiner(", ", "EXECUTE IMMEDIATE " + Sql.string(positional) + " USING ", "");
        for (String name : names) {
            if (statement.add(literal(parameters.get(name))).length() > MAX_STATEMENT_CHARS) {
                throw invalid("with its parameters, the query is too long for Trino");
            }
        }
        return statement.toString();
    }

    /** DuckDB's tree omits a named window that is not used, while Trino's errors would tell of the tables in it. */
    private static void refuseSubqueryInWindowClause(String sql) throws QueryException {
        boolean inClause = false;
        int depth = 0;
        for (Matcher landmark = LANDMARK.matcher(Sql.fold(sql)); landmark.find(); ) {
            switch (landmark.group()) {
                case "window" -> {
                    depth = inClause ? depth : 0;
                    inClause = true;
                }
                case "(" -> depth++;
                case ")" -> inClause &= --depth >= 0;
                case "order", "union", "except", "intersect" -> inClause &= depth > 0;
                case "select", "table" -> {
                    if (inClause) {
                        throw invalid("for Trino, a WINDOW clause may not hold a subquery");
                    }
                }
                default -> {}
            }
        }
    }

    private static String literal(Parameters.Value value) {
        return switch (value.type()) {
            case NULL -> "NULL";
            case BOOLEAN, INTEGER, BIGINT -> value.text();
            case DECIMAL, DOUBLE -> value.type() + " " + Sql.string(value.text());
            case VARCHAR -> Sql.string(value.text());
        };
    }
}
