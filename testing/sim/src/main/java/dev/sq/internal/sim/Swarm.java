package dev.sq.internal.sim;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.sim.SimWorld;
import dev.sq.internal.storage.log.LogSettings;
import dev.sq.internal.storage.segment.SparseIndex;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.CreateTopicRequest;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.SplittableRandom;
import java.util.logging.ConsoleHandler;
import java.util.logging.Formatter;
import java.util.logging.Level;
import java.util.logging.LogManager;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** Runs in which the seed also chooses the size of the cluster, the workload, and which faults occur at all. */
public final class Swarm {
    private static final int[] CLUSTER_SIZES = {1, 2, 3, 3, 3, 3, 3, 4, 5};
    private static final int SEEDS_PER_REPORT = 500;

    private final Simulation simulation;
    private final SimWorld world;
    private final SplittableRandom random;

    private Swarm(long seed) {
        random = new SplittableRandom(seed);
        Setup setup = new Setup(
                CLUSTER_SIZES[random.nextInt(CLUSTER_SIZES.length)],
                new LogSettings(
                        1024L << random.nextInt(6),
                        Duration.ofMillis(random.nextInt(500, 20_000)),
                        new SparseIndex.Spacing(1 + random.nextInt(20), 1024)),
                random.nextBoolean() ? Optional.of(Duration.ofMillis(random.nextInt(2) * 3000L)) : Optional.empty(),
                Duration.ofSeconds(random.nextInt(4, 12)),
                8 << random.nextInt(5));
        simulation = new Simulation(seed, setup);
        world = simulation.world();
    }

    /** Runs one seed, and returns the hash of its trace. A failure says how to replay it. */
    public static long run(long seed) {
        return new Swarm(seed).run(seed, false);
    }

    private long run(long seed, boolean verbose) {
        try {
            if (verbose) {
                logWithSimulatedTime();
            }
            simulation.note(simulation.setup().toString());
            disturb();
            return simulation.finish();
        } catch (IOException | RuntimeException | AssertionError failure) {
            throw new AssertionError(
                    "seed %d failed at %d ms; replay it with: testing/sim/run %d%n%s"
                            .formatted(seed, world.monotonicMillis(), seed, failure),
                    failure);
        }
    }

    private void disturb() throws IOException {
        simulation.network().setLatency(Duration.ofNanos(100_000), Duration.ofMillis(1L << random.nextInt(5)));
        CreateTopicRequest.Builder topic = CreateTopicRequest.newBuilder()
                .setName("events")
                .setPartitions(random.nextInt(1, 4))
                .setReplicationFactor(random.nextInt(5) == 0 ? random.nextInt(1, 6) : 3);
        if (random.nextInt(4) == 0) {
            topic.setRetentionBytes(random.nextInt(3) * 8192L).setRetentionMs(random.nextInt(3) * 4000L);
        }
        if (random.nextInt(6) == 0) {
            simulation.publish(simulation.createTopic("events", 1).getFirst(), 20);
            world.advance(Duration.ofMillis(random.nextInt(1500)));
            simulation.deleteTopic("events");
        }
        List<PartitionId> partitions = simulation.createTopic(topic.build());
        List<SimProducer> producers = startClients(partitions);
        Nemesis nemesis = new Nemesis(simulation, partitions, topic.getReplicationFactor() >= 3);
        double share = random.nextDouble(0.1, 0.7);
        List<Nemesis.Fault> faults = Stream.of(Nemesis.Fault.values())
                .filter(_ -> random.nextDouble() < share)
                .toList();
        double faultsPerRound = random.nextDouble(0.02, 0.15);
        double batchesPerRound = random.nextDouble(0.1, 0.8);
        for (int round = random.nextInt(60, 200); round > 0; round--) {
            producers.stream()
                    .filter(producer -> producer.backlog() < 10 && world.chance(batchesPerRound))
                    .toList()
                    .forEach(producer -> producer.send(random.nextInt(1, 3)));
            // So soon after the sends that their writes are often under way.
            Duration lead = world.between(Duration.ZERO, Duration.ofMillis(random.nextBoolean() ? 4 : 100));
            world.advance(lead);
            if (!faults.isEmpty() && world.chance(faultsPerRound)) {
                nemesis.inflict(faults.get(random.nextInt(faults.size())));
            }
            world.advance(Duration.ofMillis(100).minus(lead));
        }
    }

    private List<SimProducer> startClients(List<PartitionId> partitions) {
        List<SimProducer> producers = new ArrayList<>();
        for (int count = random.nextInt(1, 4); count > 0; count--) {
            AckMode mode = random.nextInt(6) == 0 ? AckMode.ACK_MODE_LOCAL : AckMode.ACK_MODE_ALL;
            producers.add(simulation
                    .producer(partitions.get(random.nextInt(partitions.size())), mode)
                    .losingAcks(random.nextInt(3) == 0 ? 0.1 : 0));
        }
        partitions.stream()
                .filter(_ -> random.nextInt(4) > 0)
                .forEach(partition -> simulation.consumer(partition, Duration.ofMillis(random.nextInt(3) * 300L)));
        if (random.nextBoolean()) {
            simulation.startRegistryClients();
        }
        return producers;
    }

    private void logWithSimulatedTime() {
        ConsoleHandler handler = new ConsoleHandler();
        handler.setFormatter(new Formatter() {
            @Override
            public String format(LogRecord entry) {
                boolean isNoise = String.valueOf(entry.getLoggerName()).startsWith("io.microraft")
                        && entry.getLevel().intValue() < Level.SEVERE.intValue();
                return isNoise
                        ? ""
                        : "%6d %s%s%n"
                                .formatted(
                                        world.monotonicMillis(),
                                        formatMessage(entry),
                                        entry.getThrown() == null ? "" : " " + entry.getThrown());
            }
        });
        Logger.getLogger("").addHandler(handler);
        Logger.getLogger("").setLevel(Level.INFO);
    }

    /** Drops the nodes' logs, which over many runs cost more than the runs themselves. */
    public static void silence() {
        LogManager.getLogManager().reset();
        Logger.getLogger("").setLevel(Level.OFF);
    }

    /** Takes the first seed and, optionally, the last. */
    public static void main(String[] arguments) {
        if (arguments.length < 1
                || arguments.length > 2
                || !Stream.of(arguments).allMatch(seed -> seed.matches("\\d{1,18}"))) {
            System.err.println("usage: testing/sim/run FIRST [LAST]");
            System.exit(2);
        }
        silence();
        long first = Long.parseLong(arguments[0]);
        long last = Long.parseLong(arguments[arguments.length - 1]);
        long hash = 0;
        int failures = 0;
        for (long from = first; from <= last; from += SEEDS_PER_REPORT) {
            long to = Math.min(last, from + SEEDS_PER_REPORT - 1);
            // Runs share nothing, so each processor takes its own, and the hash sums them in the order of their seeds.
            List<OptionalLong> traces = LongStream.rangeClosed(from, to)
                    .parallel()
                    .mapToObj(seed -> runAndReport(seed, arguments.length == 1))
                    .toList();
            for (OptionalLong trace : traces) {
                hash = trace.isPresent() ? 31 * hash + trace.getAsLong() : hash;
                failures += trace.isPresent() ? 0 : 1;
            }
            if (to < last) {
                System.err.println("at seed " + to + ", " + failures + " failed");
            }
        }
        System.out.printf("%d seeds, %d failed, trace hash %016x%n", last - first + 1, failures, hash);
        System.exit(failures == 0 ? 0 : 1);
    }

    private static OptionalLong runAndReport(long seed, boolean verbose) {
        try {
            return OptionalLong.of(new Swarm(seed).run(seed, verbose));
        } catch (AssertionError failure) {
            System.out.println(failure.getMessage());
            if (verbose) {
                requireNonNull(failure.getCause()).printStackTrace(System.out);
            }
            return OptionalLong.empty();
        }
    }
}
