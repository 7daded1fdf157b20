package dev.sq.internal.http;

import static dev.sq.internal.http.Route.Right.ADMIN;
import static dev.sq.internal.http.Route.Right.TOKEN;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.databind.JsonNode;
import dev.sq.internal.access.Caller;
import dev.sq.internal.access.Resource;
import dev.sq.internal.access.Right;
import dev.sq.internal.lake.LakeWorker;
import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.mask.Masks;
import dev.sq.internal.lake.serve.Administration;
import dev.sq.internal.lake.serve.LakeStatus;
import dev.sq.internal.lake.table.Arrival;
import dev.sq.internal.lake.table.ErrorRow;
import dev.sq.internal.query.CsvResults;
import dev.sq.internal.query.JsonResults;
import dev.sq.internal.query.Query;
import dev.sq.internal.query.QueryException;
import dev.sq.internal.query.QueryLimits;
import dev.sq.internal.query.Results;
import dev.sq.internal.schema.SchemaSource;
import dev.sq.internal.schema.Type;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.Stream;

/** SQL, and what can be asked of the lake. */
public final class LakeRoutes {
    private static final String DEFAULT_ERRORS = "100";

    private final LakeWorker worker;
    private final Disconnects disconnects = new Disconnects();
    private final Slots queries;

    /** Queries wait here, so the engine's own queue is left to the derived tables, which an erasure must be able to make again. */
    private final Slots turns;

    private LakeRoutes(LakeWorker worker) {
        this.worker = worker;
        QueryLimits limits = worker.queryLimits();
        queries = new Slots(limits.admitted(), "queries", Duration.ZERO);
        turns = new Slots(limits.concurrency(), limits.concurrency(), "running queries", limits.timeout());
    }

    public static List<Route> of(LakeWorker worker) {
        LakeRoutes lake = new LakeRoutes(worker);
        return Stream.concat(
                        Stream.of(
                                new Route("POST", "/v1/sql", TOKEN, lake::sql),
                                new Route("GET", "/v1/lake", TOKEN, lake::status),
                                new Route("GET", "/v1/lake/schema", TOKEN, lake::schema),
                                new Route("POST", "/v1/lake/backfill", ADMIN, lake::backfill),
                                new Route("POST", "/v1/lake/forget", ADMIN, lake::forget),
                                new Route("POST", "/v1/lake/compact", ADMIN, lake::compact),
                                new Route("GET", "/v1/lake/requests/{id}", ADMIN, lake::request),
                                new Route("GET", "/v1/lake/errors", ADMIN, lake::errors),
                                new Route("POST", "/v1/lake/reveal", ADMIN, lake::reveal),
                                new Route("GET", "/v1/lake/key", ADMIN, lake::key),
                                new Route("POST", "/v1/lake/restore", ADMIN, lake::restore)),
                        new CatalogRoutes(worker).all())
                .toList();
    }

    /** The body is a JSON object, or the SQL alone. */
    private void sql(HttpCall call) throws IOException, InterruptedException, QueryException {
        call.caller().requireSome(Right.READ, Resource.TABLE, "");
        byte[] body = call.body();
        String text = new String(body, UTF_8);
        JsonNode request = text.stripLeading().startsWith("{")
                ? Json.objectOf(body, "sql", "parameters", "format")
                : Json.MAPPER.createObjectNode().put("sql", text);
        Query query = request.hasNonNull("parameters")
                ? new Query(Json.textOf(request, "sql"), request.get("parameters"))
                : new Query(Json.textOf(request, "sql"));
        String format = request.hasNonNull("format")
                ? Json.textOf(request, "format")
                : call.parameter("format")
                        .orElse(call.header("Accept").orElse("").startsWith("text/csv") ? "csv" : "json");
        try (Slots.Slot _ = queries.take(call.caller())) {
            answer(call, query, format);
        }
    }

    private void answer(HttpCall call, Query query, String format)
            throws IOException, InterruptedException, QueryException {
        switch (format) {
            case "json" -> streamJson(call, query);
            case "csv" -> {
                CsvResults results = new CsvResults(call.stream("text/csv"));
                run(call, query, results);
                results.finish();
            }
            default -> throw new Refusal(400, "the format is json or csv");
        }
    }

    private void streamJson(HttpCall call, Query query) throws IOException, InterruptedException, QueryException {
        JsonResults results = new JsonResults(call.stream(HttpCall.JSON));
        try {
            run(call, query, results);
            results.finish();
        } catch (QueryException failure) {
            if (!call.isAnswered()) {
                throw failure;
            }
            results.fail(String.valueOf(failure.getMessage()));
        }
    }

    /** A query whose client has left is cancelled, whether it runs or waits for its turn. */
    private void run(HttpCall call, Query query, Results results)
            throws IOException, InterruptedException, QueryException {
        Disconnects.Watch watch = disconnects.watch(call);
        try (watch;
                Slots.Slot _ = turns.take(call.caller())) {
            worker.service().query(query, call.readableTables(), results);
        } catch (RuntimeException failure) {
            // Libraries wrap an interrupt in exceptions of their own, which would be logged as faults.
            if (watch.hasHungUp()) {
                throw new IOException("the client has left", failure);
            }
            throw failure;
        }
    }

    private void status(HttpCall call) throws IOException, InterruptedException {
        Predicate<String> tables = call.readableTables();
        LakeStatus status = worker.service().status();
        Json.reply(
                call,
                200,
                call.caller().isAdmin()
                        ? status
                        : status.only(tables, topic -> call.caller().maySee(Resource.TOPIC, topic)));
    }

    /** For those who may read the event's table, or publish where the lake reads. */
    private void schema(HttpCall call) throws IOException, InterruptedException {
        Caller caller = call.caller();
        if (worker.service().topics().stream().noneMatch(topic -> caller.may(Right.WRITE, Resource.TOPIC, topic))) {
            caller.requireSome(Right.READ, Resource.TABLE, "");
            caller.require(
                    Right.READ,
                    Resource.TABLE,
                    TableNames.ofEvent(call.parameter("event").orElse("")));
        }
        String event = call.parameter("event").orElse("");
        SchemaSource source = worker.service()
                .schema(event)
                .orElseThrow(
                        () -> new Refusal(404, "the event " + event + " has no schema; run sq schema register first"))
                .source();
        Json.reply(
                call,
                200,
                Map.of(
                        "language",
                        source.language().name().toLowerCase(Locale.ROOT),
                        "text",
                        source.text(),
                        "root",
                        source.root()));
    }

    private void backfill(HttpCall call) throws IOException, InterruptedException {
        accept(call, admin().backfill(Json.textOf(Json.objectOf(call.body(), "event"), "event")));
    }

    private void forget(HttpCall call) throws IOException, InterruptedException {
        accept(call, admin().forget(Json.textsOf(Json.objectOf(call.body(), "ids"), "ids")));
    }

    private void compact(HttpCall call) throws IOException, InterruptedException {
        accept(call, admin().compact());
    }

    private void accept(HttpCall call, String id) throws IOException, InterruptedException {
        call.exchange().getResponseHeaders().set("Location", "/v1/lake/requests/" + id);
        Json.reply(call, 202, admin().outcomeOf(id));
    }

    private void request(HttpCall call) throws IOException, InterruptedException {
        Json.reply(call, 200, admin().outcomeOf(call.pathParameters().getFirst()));
    }

    private void reveal(HttpCall call) throws IOException, InterruptedException {
        List<String> tokens = Json.textsOf(Json.objectOf(call.body(), "tokens"), "tokens");
        Json.reply(call, 200, Map.of("values", admin().reveal(tokens)));
    }

    private void key(HttpCall call) throws IOException, InterruptedException {
        Json.reply(call, 200, Map.of("key", admin().recoveryKey()));
    }

    private void restore(HttpCall call) throws IOException, InterruptedException {
        admin().restore(Json.textOf(Json.objectOf(call.body(), "key"), "key"));
        status(call);
    }

    /** A line of JSON for each. */
    private void errors(HttpCall call) throws IOException, InterruptedException {
        String limit = call.parameter("limit").orElse(DEFAULT_ERRORS);
        if (!limit.matches("[1-9]\\d{0,17}")) {
            throw new Refusal(400, "the limit is a whole number from 1");
        }
        long[] left = {Long.parseLong(limit)};
        JsonGenerator out = Json.MAPPER.createGenerator(call.stream("application/x-ndjson"));
        out.setRootValueSeparator(null);
        admin().readErrors(call.parameter("event").orElse(""), (error, arrival) -> {
            write(error, arrival, out);
            return --left[0] > 0;
        });
        out.flush();
        if (!call.isAnswered()) {
            call.reply(200, "application/x-ndjson", new byte[0]);
        }
    }

    private static void write(ErrorRow error, Arrival arrival, JsonGenerator out) {
        try {
            out.writeStartObject();
            out.writeStringField("event", error.event());
            out.writeStringField("reason", error.reason());
            out.writeStringField("failed", Masks.textOf(Type.Scalar.TIMESTAMP, error.failedMicros()));
            out.writeStringField("topic", error.topic());
            out.writeNumberField("partition", error.partition());
            out.writeNumberField("offset", error.offset());
            byte[] value = arrival.value();
            String text = value == null ? null : new String(value, UTF_8);
            if (value == null || Arrays.equals(value, String.valueOf(text).getBytes(UTF_8))) {
                out.writeStringField("payload", text);
            } else {
                out.writeBinaryField("payload_base64", value);
            }
            out.writeEndObject();
            out.writeRaw('\n');
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }

    private Administration admin() throws InterruptedException {
        return worker.service().administration();
    }
}
