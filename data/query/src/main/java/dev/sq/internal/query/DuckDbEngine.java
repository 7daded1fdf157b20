package dev.sq.internal.query;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import com.fasterxml.jackson.core.JsonParser;
import dev.sq.internal.query.Results.Column;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.apache.iceberg.Schema;
import org.apache.iceberg.expressions.Expression;
import org.apache.iceberg.expressions.Expressions;

/**
 * Runs each query on DuckDB in a child process. DuckDB's own memory limit misses some allocations, and only a process can be
 * stopped for certain.
 */
public final class DuckDbEngine implements Engine {
    private static final Duration IDLE_TIME = Duration.ofMinutes(3);

    private final QueryLimits limits;
    private final Turns turns;
    private final Children children;

    /** Starts nothing until the first query. */
    public DuckDbEngine(QueryLimits limits) {
        this(limits, IDLE_TIME);
    }

    DuckDbEngine(QueryLimits limits, Duration idleTime) {
        this.limits = limits;
        turns = new Turns(limits);
        children = new Children(limits, idleTime);
    }

    @Override
    public void run(Query query, Tables tables, Results results)
            throws QueryException, IOException, InterruptedException {
        Map<String, Schema> schemas = tables.schemas();
        Wire.Check request = request(query, schemas);
        turns.run(turn -> {
            run(turn, request, tables, schemas, results);
            return true;
        });
    }

    private void run(Turns.Turn turn, Wire.Check request, Tables tables, Map<String, Schema> schemas, Results results)
            throws QueryException, IOException, InterruptedException {
        List<Tables.Files> opened = new ArrayList<>();
        try (Session session = Session.start(limits, children, turn)) {
            Wire.Plan plan = plan(session, request);
            Map<String, View> views = new TreeMap<>();
            for (String table : plan.described()) {
                views.put(table, view(table, schemas, List.of()));
            }
            for (Map.Entry<String, List<Wire.Bound>> each : plan.read().entrySet()) {
                opened.add(tables.open(each.getKey(), filter(each.getValue())));
                views.put(
                        each.getKey(),
                        view(each.getKey(), schemas, opened.getLast().paths()));
            }
            session.send(Wire.Type.RUN, new Wire.Run(List.copyOf(views.values()), session.spillBytes()));
            relay(session, results);
        } finally {
            opened.forEach(Tables.Files::close);
        }
    }

    /** Applies the guard, and runs nothing. */
    Wire.Plan check(Query query, Tables tables) throws QueryException, IOException, InterruptedException {
        Wire.Check request = request(query, tables.schemas());
        return turns.run(turn -> {
            try (Session session = Session.start(limits, children, turn)) {
                return plan(session, request);
            }
        });
    }

    @Override
    public void close() {
        children.close();
    }

    static void requireReadable(String sql) throws QueryException {
        if (sql.length() > QueryLimits.MAX_SQL_BYTES || sql.getBytes(UTF_8).length > QueryLimits.MAX_SQL_BYTES) {
            throw QueryException.invalid("a query may have at most " + (QueryLimits.MAX_SQL_BYTES >> 10) + " KiB");
        } else if (sql.indexOf('\0') >= 0 || !UTF_8.newEncoder().canEncode(sql)) {
            // Native code may stop at these, and so check one text and run another.
            throw QueryException.invalid("the query has a NUL or half of a surrogate pair");
        }
    }

    private static Wire.Check request(Query query, Map<String, Schema> schemas) throws QueryException {
        requireReadable(query.sql());
        Map<String, List<String>> tables = new TreeMap<>();
        schemas.forEach((name, schema) -> tables.put(name, IcebergColumns.instants(schema)));
        return new Wire.Check(query.sql(), Parameters.of(query.parameters()), tables);
    }

    private static Wire.Plan plan(Session session, Wire.Check request)
            throws QueryException, IOException, InterruptedException {
        session.send(Wire.Type.CHECK, request);
        return session.receive().as(Wire.Plan.class);
    }

    private static View view(String table, Map<String, Schema> schemas, List<Path> files) {
        return new View(
                table,
                IcebergColumns.of(requireNonNull(schemas.get(table))),
                files.stream().map(file -> file.toAbsolutePath().toString()).toList());
    }

    private static Expression filter(List<Wire.Bound> bounds) {
        return bounds.stream()
                .<Expression>map(bound -> bound.lower()
                        ? Expressions.greaterThanOrEqual(bound.column(), bound.epochMicros())
                        : Expressions.lessThanOrEqual(bound.column(), bound.epochMicros()))
                .reduce(Expressions.alwaysTrue(), Expressions::and);
    }

    private static void relay(Session session, Results results)
            throws QueryException, IOException, InterruptedException {
        List<Column> columns = List.of(session.receive().as(Column[].class));
        results.start(columns);
        for (Wire.Frame frame = session.receive(); frame.type == Wire.Type.ROW; frame = session.receive()) {
            try (JsonParser parser = Json.MAPPER.createParser(frame.json)) {
                parser.nextToken();
                results.row(Json.row(parser, columns));
            }
        }
    }
}
