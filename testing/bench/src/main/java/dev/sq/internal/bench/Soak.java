package dev.sq.internal.bench;

import static dev.sq.internal.bench.Rounds.median;
import static dev.sq.internal.bench.Rounds.secondsSince;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.FutureTask;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;

/**
 * Three nodes with tiering, a transform and the lake, under steady load and random kills. In the first quarter any node may
 * be killed. After that the first is spared, so that a leak has time to show in it.
 */
final class Soak {
    private static final Duration LENGTH =
            Duration.ofMinutes(Long.parseLong(System.getenv().getOrDefault("MINUTES", "20")));
    private static final long SEED = Long.parseLong(System.getenv().getOrDefault("SEED", "1"));
    private static final int PER_SECOND = 2000;
    private static final long EVENTS = LENGTH.toSeconds() * PER_SECOND;
    private static final double MOST_GROWTH = 1.25;
    private static final String SCRIPT = """
            fn transform(msg) {
                msg.value.content.country = "XX";
                msg
            }
            """;
    private static final String MANIFEST = """
            transforms: [{name: relabel, from: raw, to: clean, script: relabel.rhai}]
            schemas: [{event: shop.order.paid, file: paid.capnp}]
            lake: {topics: [clean]}
            """;

    private final Sq sq;
    private final Contender.Topic raw = new Contender.Topic("raw", 6, true);
    private final Map<String, List<Double>> samples = new LinkedHashMap<>();
    private final AtomicLong acknowledged = new AtomicLong();
    private int kills;

    private Soak(Sq sq) {
        this.sq = sq;
    }

    static void run() throws Exception {
        try (Sq sq = new Sq(
                3,
                Map.of(
                        "SQ_OBJECT_STORE", "file://{}/objects",
                        "SQ_LOCAL_RETENTION", "30s",
                        "SQ_SEGMENT_AGE", "10s",
                        "SQ_LAKE_SNAPSHOT_RETENTION", "2m",
                        "SQ_JAVA_OPTS", "-Xmx512m"))) {
            Soak soak = new Soak(sq);
            soak.declare();
            soak.publishAndKill();
            soak.checkTable();
            soak.checkGrowth();
        }
    }

    private void declare() throws Exception {
        sq.create(raw);
        sq.create(new Contender.Topic("clean", 6, true));
        Files.writeString(sq.folder.resolve("paid.capnp"), Purchases.SCHEMA);
        Files.writeString(sq.folder.resolve("relabel.rhai"), SCRIPT);
        Files.writeString(sq.folder.resolve("sq.yaml"), MANIFEST);
        sq.command("apply", sq.folder.toString());
    }

    private void publishAndKill() throws Exception {
        long began = System.nanoTime();
        FutureTask<Boolean> publishing = new FutureTask<>(() -> publish(began));
        Thread.ofPlatform().daemon().start(publishing);
        Random random = new Random(SEED);
        while (!publishing.isDone()) {
            Thread.sleep(Duration.ofSeconds(random.nextInt(10, 30)));
            double part = secondsSince(began) / LENGTH.toSeconds();
            if (part > 0.4) {
                sample();
            }
            int victim = random.nextInt(part < 0.25 ? 0 : 1, 3);
            System.err.printf(
                    "%.0f s: %,d acknowledged; killing node-%d%n", secondsSince(began), acknowledged.get(), victim);
            sq.kill(victim);
            kills++;
            Thread.sleep(random.nextInt(8000));
            sq.restart(victim);
        }
        publishing.get();
        if (acknowledged.get() != EVENTS) {
            throw new IllegalStateException("only " + acknowledged + " of " + EVENTS + " events were acknowledged");
        }
    }

    private boolean publish(long began) throws InterruptedException {
        Purchases purchases = new Purchases(EVENTS);
        try (Contender.Sender sender = sq.sender(raw, Contender.BATCH_BYTES, Duration.ofMillis(50))) {
            for (long number = 0; number < EVENTS; number++) {
                while (number > secondsSince(began) * PER_SECOND) {
                    Thread.sleep(10);
                }
                sender.send(
                        raw.partitionOf(number),
                        purchases.event(number),
                        failure -> acknowledged.addAndGet(failure == null ? 1 : 0));
            }
        }
        return true;
    }

    private void sample() throws Exception {
        Path process = Path.of("/proc", Long.toString(sq.pid()));
        note("live heap, MiB", sq.liveHeapMebibytes());
        note("threads", count(process.resolve("task")));
        note("open files", count(process.resolve("fd")));
    }

    private void note(String name, double value) {
        System.err.printf("%s: %.0f%n", name, value);
        samples.computeIfAbsent(name, _ -> new ArrayList<>()).add(value);
    }

    private static double count(Path folder) throws IOException {
        try (Stream<Path> entries = Files.list(folder)) {
            return (double) entries.count();
        }
    }

    private void checkTable() throws Exception {
        sq.await(() -> {
            Thread.sleep(1000);
            return Long.parseLong(sq.select("SELECT count(DISTINCT _sequence) FROM shop_order_paid")) >= EVENTS;
        });
        String found = sq.select(
                "SELECT concat_ws(' ', count(*), min(_sequence), max(_sequence), min(country), max(country)) FROM shop_order_paid");
        if (!found.equals(EVENTS + " 0 " + (EVENTS - 1) + " XX XX")) {
            throw new IllegalStateException("the table does not have each of " + EVENTS + " events once: " + found);
        }
        long trimmed = sq.describe(raw).getEarliestLocalOffset();
        if (trimmed == 0) {
            throw new IllegalStateException("nothing was shipped and trimmed");
        }
        System.out.printf(
                "%nAfter %d kills in %d minutes, each of %,d events is in the table once.%n",
                kills, LENGTH.toMinutes(), EVENTS);
    }

    private void checkGrowth() {
        System.out.printf("%n| | first third of the samples | last third |%n| --- | --- | --- |%n");
        List<String> grown = new ArrayList<>();
        samples.forEach((name, values) -> {
            int third = Math.ceilDiv(values.size(), 3);
            double early = median(values.subList(0, third));
            double late = median(values.reversed().subList(0, third));
            System.out.printf("| %s | %.0f | %.0f |%n", name, early, late);
            if (late > early * MOST_GROWTH) {
                grown.add(name);
            }
        });
        if (!grown.isEmpty()) {
            throw new IllegalStateException("these have grown: " + grown);
        }
    }
}
