package dev.sq.internal.http;

import dev.sq.internal.query.QueryException;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/**
 * Something that can be called.
 *
 * @param path a part in braces matches any one part
 */
public record Route(String method, String path, Right right, Handler handler) {
    /** Who may call. */
    public enum Right {
        /** Health checks and the console's static files only. */
        PUBLIC,
        /** Any valid token. The handler checks names with {@link HttpCall#caller}. */
        TOKEN,
        /** Like {@code TOKEN}, but also while the process is cut off, and cannot tell whether it has been revoked. */
        LAST_KNOWN_TOKEN,
        ADMIN
    }

    interface Handler {
        void answer(HttpCall call) throws IOException, InterruptedException, QueryException;
    }

    /** Returns the parts that stand for those in braces. */
    Optional<List<String>> match(String called) {
        String[] wanted = path.split("/", -1);
        String[] given = called.split("/", -1);
        List<String> parameters = new ArrayList<>();
        for (int at = 0; at < wanted.length && wanted.length == given.length; at++) {
            if (wanted[at].startsWith("{")) {
                parameters.add(given[at]);
            } else if (!wanted[at].equals(given[at])) {
                return Optional.empty();
            }
        }
        return wanted.length == given.length ? Optional.of(parameters) : Optional.empty();
    }
}
