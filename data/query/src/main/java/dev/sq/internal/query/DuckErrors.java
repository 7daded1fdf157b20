package dev.sq.internal.query;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import dev.sq.internal.query.QueryException.Reason;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.SQLException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Says whose fault a failure in DuckDB is, in words that show nothing of this machine. */
record DuckErrors(String sql, List<String> paths, Scratch scratch, long memoryBytes) {
    private static final int MAX_MESSAGE_CHARS = 2000;

    QueryException explain(SQLException failure) {
        if (paths.stream().anyMatch(path -> Files.notExists(Path.of(path)))) {
            return QueryException.fileGone();
        }
        JsonNode error = parsed(String.valueOf(failure.getMessage()));
        String type = error.path("exception_type").asText();
        String message = error.path("exception_message").asText();
        if (type.equals("Out of Memory")) {
            return message.contains("max_temp_directory_size")
                    ? QueryLimits.cannotSpill()
                    : QueryLimits.tooLarge(memoryBytes);
        } else if (List.of("IO", "Permission").contains(type)
                || message.contains(scratch.folder().toString())
                || paths.stream().anyMatch(message::contains)) {
            return new QueryException(Reason.UNAVAILABLE, "a file that the query needs cannot be read or written");
        } else if (List.of("INTERNAL", "FATAL").contains(type)) {
            // The message has a stack trace, with the path of the library.
            return new QueryException(Reason.UNAVAILABLE, "the query met a fault in DuckDB");
        }
        return QueryException.invalid(place(sql, error.path("position").asInt(-1)) + message);
    }

    /** Such as "line 1:8: ", or nothing if the offset, which is in bytes, is not in the text. */
    static String place(String sql, int offset) {
        byte[] bytes = sql.getBytes(UTF_8);
        if (offset < 0 || offset > bytes.length) {
            return "";
        }
        return placeAfter(new String(bytes, 0, offset, UTF_8));
    }

    static String placeAfter(String before) {
        long line = 1 + before.chars().filter(each -> each == '\n').count();
        return "line " + line + ":" + (before.length() - before.lastIndexOf('\n')) + ": ";
    }

    /** A message may quote a value of any size. */
    static String brief(@Nullable String message) {
        String text = String.valueOf(message);
        return text.length() <= MAX_MESSAGE_CHARS ? text : text.substring(0, MAX_MESSAGE_CHARS) + "...";
    }

    /** The driver may put words of its own before DuckDB's JSON, or have only those. */
    private static JsonNode parsed(String message) {
        int start = message.indexOf("{\"exception_type\"");
        try {
            if (start >= 0) {
                return Json.MAPPER.readTree(message.substring(start));
            }
        } catch (JsonProcessingException _) {
            // It is passed on as text.
        }
        return Json.NODES.objectNode().put("exception_message", message);
    }
}
