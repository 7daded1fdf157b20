package dev.sq.internal.query;

import com.fasterxml.jackson.databind.JsonNode;
import dev.sq.internal.query.QueryException.Reason;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandlers;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/** Sends queries that pass the guard to a Trino, which finds the tables in its own catalog and limits its own memory. */
public final class TrinoEngine implements Engine {
    private static final URI STATEMENT = URI.create("/v1/statement");
    private static final Set<Integer> PASSING_STATUSES = Set.of(429, 502, 503, 504);
    private static final int MAX_ATTEMPTS = 7;
    private static final long FIRST_PAUSE_MILLIS = 50;
    private static final long MAX_PAGE_BYTES = 32L << 20;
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
        Turns.Turn turn = turns.await();
        // The turn ends on time even if the receiver is stuck, and Trino ends the query by itself.
        CompletableFuture<Boolean> over = new CompletableFuture<>();
        var _ = over.completeOnTimeout(true, limits.timeout().toNanos(), TimeUnit.NANOSECONDS)
                .thenRun(turn::close);
        try {
            relay(first, results, System.nanoTime() + limits.timeout().toNanos());
        } finally {
            over.complete(true);
        }
    }

    @Override
    public void close() {
        http.shutdownNow();
        guard.close();
    }

    private void relay(HttpRequest first, Results results, long deadlineNanos)
            throws QueryException, IOException, InterruptedException {
        TrinoPages pages = new TrinoPages(limits);
        boolean started = false;
        try {
            for (HttpRequest request = first; request != null; ) {
                pages.turnTo(fetch(request, deadlineNanos));
                for (JsonNode row = pages.row(); row != null; row = pages.row()) {
                    nanosLeft(deadlineNanos);
                    if (!started) {
                        results.start(pages.columns());
                        started = true;
                    }
                    results.row(row);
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
    private byte[] fetch(HttpRequest request, long deadlineNanos) throws QueryException, InterruptedException {
        for (int attempt = 1; ; attempt++) {
            HttpResponse<byte[]> response = send(request, deadlineNanos);
            if (response.statusCode() == 200) {
                return response.body();
            } else if (!PASSING_STATUSES.contains(response.statusCode()) || attempt == MAX_ATTEMPTS) {
                throw new QueryException(Reason.UNAVAILABLE, "Trino answered with status " + response.statusCode());
            }
            long pauseNanos = TimeUnit.MILLISECONDS.toNanos(FIRST_PAUSE_MILLIS << (attempt - 1));
            TimeUnit.NANOSECONDS.sleep(Math.min(pauseNanos, nanosLeft(deadlineNanos)));
        }
    }

    /** A request's own timeout would not cover its body. */
    private HttpResponse<byte[]> send(HttpRequest request, long deadlineNanos)
            throws QueryException, InterruptedException {
        long nanos = nanosLeft(deadlineNanos);
        CompletableFuture<HttpResponse<byte[]>> response =
                http.sendAsync(request, BodyHandlers.limiting(BodyHandlers.ofByteArray(), MAX_PAGE_BYTES));
        try {
            return response.get(nanos, TimeUnit.NANOSECONDS);
        } catch (TimeoutException _) {
            throw limits.tooSlow();
        } catch (ExecutionException failure) {
            // The JDK tells of a body past its limit only in words.
            if (String.valueOf(failure.getMessage()).contains("exceeds capacity")) {
                throw new QueryException(
                        Reason.TOO_COSTLY,
                        "the rows are too large: a page of them may have " + (MAX_PAGE_BYTES >> 20) + " MiB");
            }
            QueryException unavailable = new QueryException(Reason.UNAVAILABLE, "cannot reach Trino at " + url);
            unavailable.initCause(failure.getCause());
            throw unavailable;
        } finally {
            response.cancel(true);
        }
    }

    private long nanosLeft(long deadlineNanos) throws QueryException {
        long nanos = deadlineNanos - System.nanoTime();
        if (nanos <= 0) {
            throw limits.tooSlow();
        }
        return nanos;
    }
}
