package dev.sq.internal.bench;

import static java.util.Objects.requireNonNull;

import java.nio.file.Files;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.concurrent.FutureTask;
import java.util.concurrent.locks.LockSupport;
import java.util.function.IntConsumer;
import java.util.function.IntToLongFunction;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Produced;

/** One job as an SQ transform, and in Kafka Streams with {@code exactly_once_v2}. */
final class PipelineAndStreams {
    private static final int PARTITIONS = 2;
    private static final int BACKLOG = 1_000_000;
    private static final int WARM_UP_ROUNDS = 4;
    private static final int LATENCY_SECONDS = 10;
    private static final Contender.Topic IN = new Contender.Topic("in", PARTITIONS, true);
    private static final Contender.Topic OUT = new Contender.Topic("out", PARTITIONS, true);

    /** Pauses a job, or lets it go on. */
    private interface Switch {
        void set(boolean running) throws Exception;
    }

    private final Orders orders = new Orders();
    private final Contender broker;
    private final Switch job;
    private final KafkaConsumer<byte[], byte[]> output;
    private final BitSet seen = new BitSet();
    private int sent;

    private PipelineAndStreams(Contender broker, Switch job) {
        this.broker = broker;
        this.job = job;
        output = new KafkaConsumer<>(
                Map.of(
                        "bootstrap.servers",
                        broker.kafkaServers(),
                        "isolation.level",
                        "read_committed",
                        "auto.offset.reset",
                        "earliest",
                        "max.poll.records",
                        10_000),
                new ByteArrayDeserializer(),
                new ByteArrayDeserializer());
        output.assign(Kafka.partitionsOf(OUT));
    }

    static void compare() throws Exception {
        try (Sq sq = new Sq(1, Map.of());
                Kafka kafka = new Kafka(1)) {
            for (Contender each : List.of(sq, kafka)) {
                each.create(IN);
                each.create(OUT);
            }
            Files.writeString(sq.folder.resolve("job.rhai"), Orders.SCRIPT);
            Files.writeString(
                    sq.folder.resolve("sq.yaml"), "transforms: [{name: job, from: in, to: out, script: job.rhai}]");
            sq.command("apply", sq.folder.toString());
            try (KafkaStreams streams = streams(kafka)) {
                streams.start();
                kafka.await(() -> streams.state() == KafkaStreams.State.RUNNING);
                report(
                        new PipelineAndStreams(
                                sq, running -> sq.command("pipeline", running ? "resume" : "pause", "job")),
                        new PipelineAndStreams(kafka, running -> {
                            if (running) {
                                streams.resume();
                            } else {
                                streams.pause();
                            }
                        }));
            }
        }
    }

    private static void report(PipelineAndStreams ours, PipelineAndStreams theirs) throws Exception {
        Map<PipelineAndStreams, List<Double>> rates = Map.of(ours, new ArrayList<>(), theirs, new ArrayList<>());
        for (int round = 0; round < WARM_UP_ROUNDS + Rounds.COUNTED; round++) {
            for (PipelineAndStreams each : List.of(ours, theirs)) {
                requireNonNull(rates.get(each)).add(each.throughput());
            }
        }
        System.err.println("SQ " + rates.get(ours) + ", Kafka Streams " + rates.get(theirs));
        System.out.printf(
                "%nA transform%n%n| | backlog, events/s | p99 at half that, ms | live, events/s | p99 at half that, ms |%n|%s%n",
                " --- |".repeat(5));
        for (PipelineAndStreams each : List.of(ours, theirs)) {
            double backlog = Rounds.median(
                    requireNonNull(rates.get(each)).subList(WARM_UP_ROUNDS, WARM_UP_ROUNDS + Rounds.COUNTED));
            double live = Rounds.median(List.of(each.liveThroughput(), each.liveThroughput(), each.liveThroughput()));
            each.p99Millis(live / 2);
            double atHalfOfLive = each.p99Millis(live / 2);
            System.out.printf(
                    "| %s | %,.0f | %.0f | %,.0f | %.0f |%n",
                    each.equals(ours) ? "SQ" : "Kafka Streams",
                    backlog,
                    each.p99Millis(backlog / 2),
                    live,
                    atHalfOfLive);
            each.output.close();
        }
    }

    /** Events a second while they are also being published as fast as can be, from the first send to the last result. */
    private double liveThroughput() throws InterruptedException {
        long began = System.nanoTime();
        latencies(BACKLOG, Double.POSITIVE_INFINITY, began);
        return BACKLOG / Rounds.secondsSince(began);
    }

    private double p99Millis(double perSecond) throws InterruptedException {
        long[] nanos = latencies(
                (int) (perSecond * LATENCY_SECONDS) / 2 * 2,
                perSecond,
                System.nanoTime() + Duration.ofSeconds(1).toNanos());
        Arrays.sort(nanos);
        return nanos[nanos.length / 100 * 99] / 1e6;
    }

    /** Events a second through a backlog, from the first result to the last. */
    private double throughput() throws Exception {
        job.set(false);
        try (Contender.Sender sender = broker.sender(IN)) {
            for (int end = sent + BACKLOG; sent < end; sent++) {
                sender.send(IN.partitionOf(sent / 2), orders.event(sent), _ -> {});
            }
        }
        FutureTask<Boolean> resuming = new FutureTask<>(() -> {
            job.set(true);
            return true;
        });
        Thread.ofPlatform().start(resuming);
        int first = receive(_ -> {});
        long began = System.nanoTime();
        for (int received = first; received < BACKLOG / 2; ) {
            received += receive(_ -> {});
        }
        double rate = (BACKLOG - 2.0 * first) / Rounds.secondsSince(began);
        resuming.get();
        return rate;
    }

    /** Each counts from when its event was due, so a stall is not hidden by the sender's waiting. */
    private long[] latencies(int count, double perSecond, long began) throws InterruptedException {
        int from = sent;
        sent += count;
        IntToLongFunction due = number -> began + (long) ((number - from) * 1e9 / perSecond);
        Thread publisher = Thread.ofPlatform().start(() -> {
            try (Contender.Sender sender = broker.sender(IN)) {
                for (int number = from; number < from + count; number++) {
                    while (due.applyAsLong(number) > System.nanoTime()) {
                        LockSupport.parkNanos(Duration.ofMillis(1).toNanos());
                    }
                    sender.send(IN.partitionOf(number / 2), orders.event(number), _ -> {});
                }
            }
        });
        long[] nanos = new long[count / 2];
        for (int received = 0; received < nanos.length; ) {
            received += receive(number -> nanos[(number - from) / 2] = System.nanoTime() - due.applyAsLong(number));
        }
        publisher.join();
        return nanos;
    }

    private int receive(IntConsumer onResult) {
        ConsumerRecords<byte[], byte[]> records = ConsumerRecords.empty();
        for (long began = System.nanoTime(); records.isEmpty(); records = output.poll(Duration.ofSeconds(1))) {
            if (Rounds.secondsSince(began) > Contender.PATIENCE.toSeconds()) {
                throw new IllegalStateException("results are missing");
            }
        }
        records.forEach(record -> {
            int number = orders.check(record.value());
            if (seen.get(number)) {
                throw new IllegalStateException("the result of event " + number + " came twice");
            }
            seen.set(number);
            onResult.accept(number);
        });
        return records.count();
    }

    /** Its batches may be as large as those of a transform. */
    private static KafkaStreams streams(Kafka kafka) {
        StreamsBuilder job = new StreamsBuilder();
        job.stream("in", Consumed.with(Serdes.ByteArray(), Serdes.ByteArray()))
                .flatMapValues(Orders::transform)
                .to("out", Produced.with(Serdes.ByteArray(), Serdes.ByteArray()));
        return new KafkaStreams(
                job.build(),
                new StreamsConfig(Map.of(
                        "application.id",
                        "job",
                        "bootstrap.servers",
                        kafka.kafkaServers(),
                        "processing.guarantee",
                        "exactly_once_v2",
                        "num.stream.threads",
                        PARTITIONS,
                        "state.dir",
                        kafka.folder.resolve("streams").toString(),
                        "producer.batch.size",
                        1024 * 1024)));
    }
}
