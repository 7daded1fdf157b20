package dev.sq.internal.query;

import com.fasterxml.jackson.databind.JsonNode;
import dev.sq.internal.query.QueryException.Reason;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpConnectTimeoutException;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandlers;
import java.net.http.HttpTimeoutException;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/** Sends queries that pass the guard to a Trino, which finds the tables in its own catalog and limits its own memory. */
public final class TrinoEngine implements Engine {
    private static final URI STATEMENT = URI.create("/v1/statement");
    private static final Set<Integer> PASSING_STATUSES = Set.of(429, 502, 503, 504);
    private static final int MAX_ATTEMPTS = 7;
    private static final long FIRST_PAUSE_MILLIS = 50;
    private static final Duration CONNECT_TIME = Duration.ofSeconds(5);

    private final TrinoUrl url;
    private final DuckDbEngine guard;
    private final QueryLimits limits;
    private final Turns turns;
    private final HttpClient http;

    /**
     * Takes over {@code guard}, and closes it.
     *
     * @param url {@code http(s)://[user[:password]@]host:port[/catalog[/schema]]}, by default {@code /sq/lake}
     * @throws IllegalArgumentException if it has another form
     */
    public TrinoEngine(URI url, DuckDbEngine guard, QueryLimits limits) {
        this.url = new TrinoUrl(url);
        this.guard = guard;
        this.limits = limits;
        turns = new Turns(limits);
        http = HttpClient.newBuilder()
                .version(HttpClient.Version.HTTP_1_1)
                .connectTimeout(CONNECT_TIME)
                .build();
    }

    @Override
    public void run(Query query, Tables tables, Results results)
            throws QueryException, IOException, InterruptedException {
        TrinoSql sql = TrinoSql.of(query.sql());
        Query guarded = new Query(sql.guarded(), query.parameters());
        if (guard.check(guarded, tables).describes()) {
            // Trino would list tables that are not permitted.
            guard.run(guarded, tables, results);
            return;
        }
        HttpRequest first = url.request(STATEMENT)
                .header("Content-Type", "text/plain; charset=utf-8")
                .header("X-Trino-Source", "sq")
                .header("X-Trino-Time-Zone", "UTC")
                // Without it, times are rounded to milliseconds.
                .header("X-Trino-Client-Capabilities", "PARAMETRIC_DATETIME")
                .header(
                        "X-Trino-Session",
                        "query_max_run_time=" + limits.timeout().toMillis() + "ms")
                .POST(HttpRequest.BodyPublishers.ofString(sql.statement(Parameters.of(query.parameters()))))
                .build();
        turns.run(turn -> {
            relay(first, results, turn);
            return true;
        });
    }

    @Override
    public void close() {
        http.shutdownNow();
        guard.close();
    }

    private void relay(HttpRequest first, Results results, Turns.Turn turn)
            throws QueryException, IOException, InterruptedException {
        TrinoPages pages = new TrinoPages(limits);
        boolean started = false;
        try {
            for (HttpRequest request = first; request != null; ) {
                try (MeteredPage page = new MeteredPage(fetch(request, turn), turn)) {
                    pages.turnTo(page);
                    for (JsonNode row = pages.row(); row != null; row = pages.row()) {
                        turn.nanosLeft();
                        if (!started) {
                            results.start(pages.columns());
                            started = true;
                        }
                        results.row(row);
                    }
                }
                URI next = pages.next();
                request = next == null ? null : url.request(next).build();
            }
        } finally {
            URI unread = pages.next();
            if (unread != null) {
                // If this is lost, Trino's time limit ends the query.
                var _ = http.sendAsync(
                        url.request(unread).timeout(CONNECT_TIME).DELETE().build(), BodyHandlers.discarding());
            }
        }
        if (!started) {
            results.start(pages.columns());
        }
    }

    /** Every request is safe to repeat: Trino starts a query only when its first page is asked for. */
    private InputStream fetch(HttpRequest request, Turns.Turn turn)
            throws QueryException, IOException, InterruptedException {
        for (int attempt = 1; ; attempt++) {
            HttpResponse<InputStream> response = send(request, turn);
            if (response.statusCode() == 200) {
                return response.body();
            }
            response.body().close();
            if (!PASSING_STATUSES.contains(response.statusCode()) || attempt == MAX_ATTEMPTS) {
                throw new QueryException(Reason.UNAVAILABLE, "Trino answered with status " + response.statusCode());
            }
            long pauseNanos = TimeUnit.MILLISECONDS.toNanos(FIRST_PAUSE_MILLIS << (attempt - 1));
            TimeUnit.NANOSECONDS.sleep(Math.min(pauseNanos, turn.nanosLeft()));
        }
    }

    /** A page can have tens of MiB, so it is parsed as it arrives. */
    private HttpResponse<InputStream> send(HttpRequest request, Turns.Turn turn)
            throws QueryException, InterruptedException {
        try {
            return http.send(
                    HttpRequest.newBuilder(request, (_, _) -> true)
                            .timeout(Duration.ofNanos(turn.nanosLeft()))
                            .build(),
                    BodyHandlers.ofInputStream());
        } catch (IOException failure) {
            if (failure instanceof HttpTimeoutException && !(failure instanceof HttpConnectTimeoutException)) {
                throw limits.tooSlow();
            }
            QueryException unavailable = new QueryException(Reason.UNAVAILABLE, "cannot reach Trino at " + url);
            unavailable.initCause(failure);
            throw unavailable;
        }
    }
}
