package dev.sq.internal.bench;

import static dev.sq.internal.bench.Rounds.MEBIBYTE;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.Stream;

/** What shipping to an object store costs in speed and in memory. */
final class Tiering {
    /** Ships to a folder, and keeps nothing locally that has been shipped. */
    static final Map<String, String> SETTINGS =
            Map.of("SQ_OBJECT_STORE", "file://{}/objects", "SQ_LOCAL_RETENTION", "0", "SQ_SEGMENT_AGE", "2s");

    private static final long RUN_BYTES = 256L * 1024 * 1024;

    private Tiering() {}

    static void throughput() throws Exception {
        Payloads events = Payloads.jsonEvents();
        long count = (long) (4 * RUN_BYTES / events.averageBytes());
        double mebibytesEach = events.averageBytes() / MEBIBYTE;
        try (Sq local = new Sq(1, Map.of("SQ_SEGMENT_AGE", "2s"));
                Sq shipping = new Sq(1, SETTINGS)) {
            double[][] figures = Rounds.alternate(
                    1,
                    () -> {
                        Contender.Topic topic = local.newTopic(1, true);
                        return new double[] {
                            local.publish(topic, events, count, Contender.BATCH_BYTES) * mebibytesEach,
                            local.verify(topic, events, count) * mebibytesEach
                        };
                    },
                    () -> {
                        Contender.Topic topic = shipping.newTopic(1, true);
                        long began = System.nanoTime();
                        double published = shipping.publish(topic, events, count, Contender.BATCH_BYTES);
                        shipping.awaitTrimmed(topic, count);
                        return new double[] {
                            published * mebibytesEach,
                            shipping.verify(topic, events, count) * mebibytesEach,
                            Rounds.secondsSince(began),
                            shipping.describe(topic).getSizeBytes() / shippedBytes(shipping, topic)
                        };
                    });
            System.out.printf(
                    "%nTiering JSON events of %.0f bytes to a folder%n"
                            + "Publishing while shipping, and without: %.0f and %.0f MiB/s%n"
                            + "Reading from the store, and locally: %.0f and %.0f MiB/s%n"
                            + "Write, ship, trim and read back: %.1f s%nCompression ratio: %.1f%n",
                    events.averageBytes(),
                    figures[1][0],
                    figures[0][0],
                    figures[1][1],
                    figures[0][1],
                    figures[1][2],
                    figures[1][3]);
        }
    }

    static void memory() throws Exception {
        System.out.printf(
                "%nLive heap, with -Xmx256m%n%n| store | after 256 MiB | after 2.5 GiB more |%n|%s%n",
                " --- |".repeat(3));
        for (boolean ships : new boolean[] {false, true}) {
            Map<String, String> settings = new HashMap<>(ships ? SETTINGS : Map.of());
            settings.put("SQ_JAVA_OPTS", "-Xmx256m");
            Payloads payloads = ships ? Payloads.jsonEvents() : Payloads.random(100);
            System.out.printf("| %s |", ships ? "folder store, JSON" : "local disk, 100 B");
            try (Sq sq = new Sq(1, settings)) {
                for (long bytes : new long[] {RUN_BYTES, 10 * RUN_BYTES}) {
                    Contender.Topic topic = sq.newTopic(1, true);
                    long count = (long) (bytes / payloads.averageBytes());
                    sq.publish(topic, payloads, count, Contender.BATCH_BYTES);
                    if (ships) {
                        sq.awaitTrimmed(topic, count);
                    }
                    sq.verify(topic, payloads, count);
                    System.out.printf(" %.0f MiB |", sq.liveHeapMebibytes());
                }
            }
            System.out.println();
        }
    }

    private static double shippedBytes(Sq sq, Contender.Topic topic) throws IOException {
        try (Stream<Path> files = Files.find(
                sq.folder.resolve("objects"),
                4,
                (file, _) -> file.toString().matches(".*/" + topic.name() + "/0/.*\\.sqseg"))) {
            return files.mapToDouble(file -> file.toFile().length()).sum();
        }
    }
}
