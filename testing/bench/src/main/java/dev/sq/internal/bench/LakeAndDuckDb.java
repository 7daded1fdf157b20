package dev.sq.internal.bench;

import static dev.sq.internal.bench.Rounds.median;
import static dev.sq.internal.bench.Rounds.secondsSince;

import com.fasterxml.jackson.databind.JsonNode;
import dev.sq.client.Admin;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;

/** The lake's ingest and queries, beside DuckDB working alone on the same data. */
final class LakeAndDuckDb {
    private static final int PARTS = 10;
    private static final int PARTITIONS = 2;
    private static final long PART_EVENTS = Long.parseLong(System.getenv().getOrDefault("EVENTS", "50000000")) / PARTS;
    private static final int LIVE_RATE = 100_000;
    private static final int QUERY_ROUNDS = 5;
    private static final String TABLE = "shop_order_paid";
    private static final String CHECKSUM = "SELECT count(*) || ' ' || sum(hash(userId, email, product, cents)) FROM ";

    private final Purchases purchases = new Purchases(PARTS * PART_EVENTS);
    private final Sq sq;
    private final Connection duckDb;

    private LakeAndDuckDb(Sq sq, Connection duckDb) {
        this.sq = sq;
        this.duckDb = duckDb;
    }

    static void compare() throws Exception {
        try (Sq sq = new Sq(1, Map.of("SQ_QUERY_MEMORY", "2GiB"));
                Connection duckDb = DriverManager.getConnection("jdbc:duckdb:")) {
            LakeAndDuckDb run = new LakeAndDuckDb(sq, duckDb);
            run.direct("SET TimeZone = 'UTC'");
            run.ingest();
            run.queries();
        }
    }

    /** The first part warms up, the next three alternate with DuckDB, and the last comes at a fixed rate. */
    private void ingest() throws Exception {
        Files.writeString(sq.folder.resolve("paid.capnp"), Purchases.SCHEMA);
        List<Double> ours = new ArrayList<>();
        List<Double> theirs = new ArrayList<>();
        List<String> memory = new ArrayList<>();
        for (int part = 0; part < PARTS - 1; part++) {
            sq.create(topicOf(part));
            publish(part, Double.POSITIVE_INFINITY);
            read(part);
            long began = System.nanoTime();
            awaitLanded(part);
            ours.add(PART_EVENTS / secondsSince(began));
            if (part <= Rounds.COUNTED) {
                theirs.add(convert(part));
            }
            if (part == 0) {
                memory.add(memory());
            }
            System.err.printf(
                    "part %d: SQ %.0f/s, DuckDB %.0f/s, %s%n", part, ours.getLast(), theirs.getLast(), memory());
        }
        sq.create(topicOf(PARTS - 1));
        read(PARTS - 1);
        double liveRate = publish(PARTS - 1, LIVE_RATE);
        long acknowledged = System.nanoTime();
        awaitLanded(PARTS - 1);
        double delay = secondsSince(acknowledged);
        double rate = median(ours.subList(1, theirs.size()));
        double ceiling = median(theirs.subList(1, theirs.size()));
        System.out.printf(
                "%nIngest of a backlog: SQ %,.0f events/s, DuckDB %,.0f, ratio %.2f; SQ's slowest part %,.0f%n"
                        + "After %,d events at %,.0f a second, the last was in its table %.1f s later%n"
                        + "Memory after a tenth: %s; after all: %s%n",
                rate,
                ceiling,
                rate / ceiling,
                ours.stream().mapToDouble(each -> each).min().orElseThrow(),
                PART_EVENTS,
                liveRate,
                delay,
                memory.getFirst(),
                memory());
    }

    /** Returns the rate that it reached. */
    private double publish(int part, double perSecond) throws Exception {
        long began = System.nanoTime();
        try (Contender.Sender sender = sq.sender(topicOf(part))) {
            for (long sent = 0; sent < PART_EVENTS; sent++) {
                while (sent % 1000 == 0 && sent / perSecond > secondsSince(began)) {
                    Thread.sleep(1);
                }
                sender.send((int) (sent % PARTITIONS), purchases.event(part * PART_EVENTS + sent), _ -> {});
            }
        }
        return PART_EVENTS / secondsSince(began);
    }

    private void read(int part) throws Exception {
        Files.writeString(
                sq.folder.resolve("sq.yaml"),
                "schemas: [{event: shop.order.paid, file: paid.capnp}]\nlake: {topics: ["
                        + topicOf(part).name() + "]}");
        sq.command("apply", sq.folder.toString());
    }

    private void awaitLanded(int part) throws Exception {
        long began = System.nanoTime();
        while (sq.http("/v1/lake", "").at("/tables/1/rows").asLong() != (part + 1) * PART_EVENTS) {
            if (secondsSince(began) > 5 * Contender.PATIENCE.toSeconds()) {
                throw new IOException("the table does not have what was sent: " + sq.http("/v1/lake", ""));
            }
            Thread.sleep(250);
        }
        try (Admin admin = Admin.connect(sq.servers())) {
            admin.deleteTopic(topicOf(part).name());
        }
    }

    private double convert(int part) throws Exception {
        Path input = sq.folder.resolve("events.jsonl");
        Path output = sq.folder.resolve("converted-" + part);
        try (OutputStream out = new BufferedOutputStream(Files.newOutputStream(input))) {
            for (long number = part * PART_EVENTS; number < (part + 1) * PART_EVENTS; number++) {
                out.write(purchases.event(number));
                out.write('\n');
            }
        }
        long began = System.nanoTime();
        direct(Purchases.CONVERSION.formatted(input, output));
        double rate = PART_EVENTS / secondsSince(began);
        requireEqual(
                direct(CHECKSUM + "'" + output + "/*/*.parquet'"),
                sq.select(CHECKSUM + TABLE + " WHERE _topic = '" + topicOf(part).name() + "'"));
        return rate;
    }

    private void queries() throws Exception {
        // An erasure leaves only the current files in the folder, for DuckDB to read.
        sq.command("lake", "compact");
        sq.command("lake", "forget", "nobody");
        JsonNode status = sq.http("/v1/lake", "");
        String files = "read_parquet('" + status.get("location").asText().substring("file://".length()) + "/tables/"
                + TABLE + "/data/*.parquet')";
        System.out.printf(
                "%n%s%n%n| query | SQ, s | DuckDB, s | ratio |%n|%s%n", status.at("/tables/1"), " --- |".repeat(4));
        List<Double> all = new ArrayList<>();
        for (Purchases.Named query : Purchases.QUERIES) {
            String digest = "SELECT count(*) || ' ' || sum(hash(r)) FROM (" + query.select() + ") r";
            List<Double> ours = new ArrayList<>();
            List<Double> theirs = new ArrayList<>();
            for (int round = 0; round < QUERY_ROUNDS; round++) {
                requireEqual(
                        timed(ours, () -> sq.select(digest.formatted(TABLE))),
                        timed(theirs, () -> direct(digest.formatted(files))));
            }
            all.addAll(ours);
            System.out.printf(
                    "| %s | %.2f | %.2f | %.2f |%n",
                    query.name(), median(ours), median(theirs), median(ours) / median(theirs));
        }
        System.out.printf(
                "%np95 of all runs: %.2f s%n", all.stream().sorted().toList().get(all.size() * 95 / 100));
    }

    private String memory() throws IOException, InterruptedException {
        return "%.0f MiB of live heap, %.0f MiB resident".formatted(sq.liveHeapMebibytes(), sq.residentMebibytes());
    }

    private String direct(String sql) throws SQLException {
        try (Statement statement = duckDb.createStatement()) {
            ResultSet rows = statement.execute(sql) ? statement.getResultSet() : null;
            return rows != null && rows.next() ? String.valueOf(rows.getString(1)) : "";
        }
    }

    private static String timed(List<Double> seconds, Callable<String> work) throws Exception {
        long began = System.nanoTime();
        String result = work.call();
        seconds.add(secondsSince(began));
        return result;
    }

    private static void requireEqual(String one, String other) {
        if (!one.equals(other) || !one.matches("[1-9]\\d* \\d+")) {
            throw new IllegalStateException("the results differ, or are empty: " + one + " and " + other);
        }
    }

    private static Contender.Topic topicOf(int part) {
        return new Contender.Topic("part-" + part, PARTITIONS, true);
    }
}
