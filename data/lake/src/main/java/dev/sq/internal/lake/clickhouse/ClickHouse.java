package dev.sq.internal.lake.clickhouse;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.HttpURLConnection;
import java.net.Proxy;
import java.net.URI;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** One database of a ClickHouse server, through its HTTP interface, which has stayed the same over many versions. */
final class ClickHouse {
    private static final Duration CONNECT_TIMEOUT = Duration.ofSeconds(5);
    private static final Duration ANSWER_TIMEOUT = Duration.ofMinutes(5);
    private static final int CHUNK_BYTES = 64 * 1024;
    private static final int MAX_ANSWER_BYTES = 32 * 1024 * 1024;

    /** What follows an {@code INSERT}. */
    interface Data {
        void writeTo(OutputStream out) throws IOException;
    }

    /** The server answered with an error. */
    static final class Refusal extends IOException {
        private static final Pattern CODE = Pattern.compile("Code: (\\d{1,9})");

        Refusal(String message) {
            super(message);
        }

        /** ClickHouse's own number for the error, or 0 if something else answered. */
        int code() {
            Matcher code = CODE.matcher(String.valueOf(getMessage()));
            return code.find() ? Integer.parseInt(code.group(1)) : 0;
        }
    }

    private final String server;
    private final @Nullable String credentials;
    private final String database;

    /** Takes {@code http://user:password@host:port/database}. */
    ClickHouse(URI url) {
        server = url.getScheme() + "://" + url.getRawAuthority().replaceFirst(".*@", "");
        credentials = url.getUserInfo();
        database = url.getPath().length() > 1 ? url.getPath().substring(1) : "sq";
    }

    String database() {
        return database;
    }

    String nameOf(String table) {
        return identifier(database) + "." + identifier(table);
    }

    static String identifier(String name) {
        return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`";
    }

    static String literal(String text) {
        return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'";
    }

    void execute(String statement) throws IOException {
        send(statement, _ -> {});
    }

    /** The values must need no escapes. */
    List<List<String>> select(String query) throws IOException {
        return send(query + " FORMAT TabSeparatedRaw", _ -> {})
                .lines()
                .map(line -> List.of(line.split("\t", -1)))
                .toList();
    }

    void insert(String table, Data rows) throws IOException {
        try {
            send("INSERT INTO " + nameOf(table) + " FORMAT TabSeparated\n", rows);
        } catch (Refusal refusal) {
            // The server quotes what it could not parse, and a problem's text is logged and kept in the catalog.
            throw new Refusal(String.valueOf(refusal.getMessage()).replaceFirst("(?s)(['\"]|before:|Row 1:).*", "..."));
        }
    }

    private String send(String statement, Data data) throws IOException {
        HttpURLConnection connection =
                (HttpURLConnection) URI.create(server + "/?wait_end_of_query=1&max_query_size=" + MAX_ANSWER_BYTES)
                        .toURL()
                        .openConnection(Proxy.NO_PROXY);
        boolean isAnswered = false;
        try {
            connection.setConnectTimeout((int) CONNECT_TIMEOUT.toMillis());
            connection.setReadTimeout((int) ANSWER_TIMEOUT.toMillis());
            connection.setInstanceFollowRedirects(false);
            connection.setChunkedStreamingMode(CHUNK_BYTES);
            connection.setDoOutput(true);
            connection.setRequestProperty("Content-Type", "application/octet-stream");
            if (credentials != null) {
                String pair = credentials.contains(":") ? credentials : credentials + ":";
                connection.setRequestProperty(
                        "Authorization", "Basic " + Base64.getEncoder().encodeToString(pair.getBytes(UTF_8)));
            }
            // After a failure it is not closed, which would end the request as if it were whole.
            OutputStream out = new BufferedOutputStream(connection.getOutputStream(), CHUNK_BYTES);
            out.write(statement.getBytes(UTF_8));
            data.writeTo(out);
            out.close();
            String answer = answerOf(connection);
            isAnswered = true;
            return answer;
        } catch (Refusal refusal) {
            throw refusal;
        } catch (IOException failure) {
            throw new IOException("ClickHouse at " + server + ": " + failure.getMessage(), failure);
        } finally {
            if (!isAnswered) {
                connection.disconnect();
            }
        }
    }

    private String answerOf(HttpURLConnection connection) throws IOException {
        int status = connection.getResponseCode();
        boolean isOk = status == HttpURLConnection.HTTP_OK;
        try (InputStream in = isOk
                ? connection.getInputStream()
                : requireNonNullElse(connection.getErrorStream(), InputStream.nullInputStream())) {
            String text = new String(in.readNBytes(MAX_ANSWER_BYTES), UTF_8);
            if (!isOk) {
                throw new Refusal("ClickHouse at " + server + ": status " + status + " " + summaryOf(text));
            } else if (in.read() >= 0) {
                throw new IOException("the answer has more than " + MAX_ANSWER_BYTES + " bytes");
            }
            return text;
        }
    }

    /** Later lines can quote rows. Only a drop that is too large has its reason there. */
    private static String summaryOf(String error) {
        String first = error.lines().findFirst().orElse("");
        return error.contains("size_to_drop")
                ? first
                        + " It is larger than the server's max_table_size_to_drop or max_partition_size_to_drop; raise them."
                : first;
    }
}
