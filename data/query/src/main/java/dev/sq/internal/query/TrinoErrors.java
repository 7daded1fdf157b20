package dev.sq.internal.query;

import com.fasterxml.jackson.databind.JsonNode;
import dev.sq.internal.query.QueryException.Reason;
import java.util.regex.Pattern;

/** Says whose fault a failure in Trino is. Only a user's error keeps its message, as the others name files and hosts. */
final class TrinoErrors {
    private static final Pattern MISSING_FILE =
            Pattern.compile("(FileNotFound|NoSuchFile|NoSuchKey|\\.NotFound)Exception$");

    private TrinoErrors() {}

    static QueryException explain(JsonNode error, QueryLimits limits) {
        String name = error.path("errorName").asText();
        String type = error.path("errorType").asText();
        if (name.equals("EXCEEDED_TIME_LIMIT")) {
            return limits.tooSlow();
        } else if (name.equals("QUERY_QUEUE_FULL")) {
            return new QueryException(Reason.BUSY, "Trino has too many queries; try again later");
        } else if (type.equals("INSUFFICIENT_RESOURCES")) {
            return new QueryException(Reason.TOO_COSTLY, "the query passed a limit of Trino's: " + name);
        } else if (error.findValuesAsText("type").stream().anyMatch(MISSING_FILE.asPredicate())) {
            return QueryException.fileGone();
        } else if (type.equals("USER_ERROR")) {
            return QueryException.invalid(DuckErrors.brief(error.path("message").asText()));
        }
        return new QueryException(Reason.UNAVAILABLE, "the query failed in Trino: " + name);
    }
}
