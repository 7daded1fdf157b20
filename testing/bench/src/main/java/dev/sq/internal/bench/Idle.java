package dev.sq.internal.bench;

import com.fasterxml.jackson.databind.JsonNode;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Locale;
import java.util.Map;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** What a node costs once its transforms and tables have done their work: processor time, threads and disk writes. */
final class Idle {
    /** Code that runs a few times a second keeps the compiler busy for minutes. */
    private static final Duration SETTLING = seconds("SETTLING_SECONDS", 240);

    private static final Duration MEASURED = seconds("MEASURED_SECONDS", 60);
    private static final String SCHEMA = """
            {"type": "object", "properties": {"n": {"type": "integer"}}}""";

    /** Each transform reads a topic of its own, with {@code partitions}. */
    private record Setup(int transforms, int partitions, int tables) {}

    private Idle() {}

    static void measure() throws Exception {
        System.out.println("| transforms | partitions of each | tables | of a core | threads | written in a minute |");
        System.out.println("|" + " --- |".repeat(6));
        for (String setup :
                System.getenv().getOrDefault("SETUPS", "1,1,1 50,1,20 50,8,20").split(" ", -1)) {
            String[] counts = setup.split(",", -1);
            measure(new Setup(Integer.parseInt(counts[0]), Integer.parseInt(counts[1]), Integer.parseInt(counts[2])));
        }
    }

    private static void measure(Setup setup) throws Exception {
        try (Sq sq = new Sq(1, Map.of())) {
            declare(sq, setup);
            useOnce(sq, setup);
            Thread.sleep(SETTLING);
            double processorBefore = sq.processorSeconds();
            long writtenBefore = figure(sq, "io", "write_bytes");
            long beganNanos = System.nanoTime();
            Thread.sleep(MEASURED);
            double seconds = Rounds.secondsSince(beganNanos);
            System.out.printf(
                    Locale.ROOT,
                    "| %d | %d | %d | %.1f%% | %d | %,.0f KiB |%n",
                    setup.transforms(),
                    setup.partitions(),
                    setup.tables(),
                    100 * (sq.processorSeconds() - processorBefore) / seconds,
                    figure(sq, "status", "Threads"),
                    (figure(sq, "io", "write_bytes") - writtenBefore) / 1024.0 * 60 / seconds);
            // A node that has stopped working would be cheap too.
            useOnce(sq, setup);
        }
    }

    private static void declare(Sq sq, Setup setup) throws IOException, InterruptedException {
        StringBuilder topics = new StringBuilder("topics:\n  - {name: events}\n  - {name: out}\n");
        StringBuilder transforms = new StringBuilder("transforms:\n");
        StringBuilder schemas = new StringBuilder("schemas:\n");
        for (int number = 0; number < setup.transforms(); number++) {
            topics.append("  - {name: in-%d, partitions: %d}\n".formatted(number, setup.partitions()));
            transforms.append("  - {name: t%d, from: in-%1$d, to: out, script: copy.rhai}\n".formatted(number));
        }
        for (int number = 0; number < setup.tables(); number++) {
            schemas.append("  - {event: idle.e%d, file: event.json}\n".formatted(number));
        }
        Files.writeString(sq.folder.resolve("copy.rhai"), "fn transform(msg) { msg }");
        Files.writeString(sq.folder.resolve("event.json"), SCHEMA);
        Files.writeString(sq.folder.resolve("sq.yaml"), "" + topics + transforms + schemas);
        sq.command("apply", sq.folder.toString());
    }

    /** Sends a message through every partition of every transform, and an event into every table. */
    private static void useOnce(Sq sq, Setup setup) throws Exception {
        Contender.Topic out = new Contender.Topic("out", 1, true);
        long messages = sq.messagesIn(out) + (long) setup.transforms() * setup.partitions();
        long rows = rowsIn(sq.http("/v1/lake", "")) + setup.tables();
        try (Producer producer = Producer.connect(sq.servers())) {
            for (int number = 0; number < setup.transforms() * setup.partitions(); number++) {
                producer.send(ProducerMessage.of("in-" + number / setup.partitions(), "{}")
                        .withPartition(number % setup.partitions()));
            }
            for (int number = 0; number < setup.tables(); number++) {
                producer.send(ProducerMessage.of(
                        "events", "{\"event\": \"idle.e%d\", \"content\": {\"n\": 1}}".formatted(number)));
            }
        }
        awaitLake(sq, lake -> rowsIn(lake) == rows && sq.messagesIn(out) == messages);
    }

    private static void awaitLake(Sq sq, Predicate<JsonNode> isDone) throws Exception {
        sq.await(() -> {
            Thread.sleep(250);
            return isDone.test(sq.http("/v1/lake", ""));
        });
    }

    private static long rowsIn(JsonNode lake) {
        return lake.path("tables")
                .valueStream()
                .filter(table -> table.path("name").asText().startsWith("idle"))
                .mapToLong(table -> table.path("rows").asLong())
                .sum();
    }

    private static long figure(Sq sq, String file, String name) throws IOException {
        Matcher line = Pattern.compile("(?m)^" + name + ":\\s+(\\d+)")
                .matcher(Files.readString(Path.of("/proc/" + sq.pid(), file)));
        if (!line.find()) {
            throw new IOException("Linux does not give " + name + " for the node");
        }
        return Long.parseLong(line.group(1));
    }

    private static Duration seconds(String variable, int usual) {
        return Duration.ofSeconds(Long.parseLong(System.getenv().getOrDefault(variable, "" + usual)));
    }
}
