package dev.sq.internal.sim;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.io.sim.SimWorld;
import dev.sq.internal.sim.Nemesis.Fault;
import dev.sq.internal.storage.log.LogSettings;
import dev.sq.internal.storage.log.ProducerLimits;
import dev.sq.internal.storage.segment.SparseIndex;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.CreateTopicRequest;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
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
    /** By how much a node's monotonic clock may run fast or slow. */
    static final double MOST_CLOCK_DRIFT = 0.02;

    private static final int[] CLUSTER_SIZES = {1, 2, 3, 3, 3, 3, 3, 4, 5};
    private static final int SEEDS_PER_REPORT = 500;
    private static final double RESTORE_CHANCE = 0.4;

    /**
     * A partition tells a forgotten producer from a new one by the age of a retry, on wall clocks that must agree within 30
     * seconds. A first try has no age, so it must not be held up for longer than its producer is remembered.
     */
    private static final Duration MOST_SKEW_IN_A_CROWD = Duration.ofSeconds(10);

    private static final Set<Fault> DELAYING_FAULTS = EnumSet.of(Fault.PAUSE, Fault.BAD_NETWORK);
    private static final Duration MOST_SKEW = Duration.ofHours(6);

    private final Simulation simulation;
    /** That of the restored cluster, once there is one. */
    private SimWorld world;

    private final SplittableRandom random;
    private final Dice dice;
    private final List<Fault> faults;

    /** Whether many producers come and go at partitions that remember only a few. */
    private final boolean isCrowded;

    private Swarm(long seed) {
        dice = diceOf(seed);
        random = dice.random();
        List<Fault> drawn = drawFaults(dice);
        isCrowded = dice.chance(0.15);
        faults = drawn.stream()
                .filter(fault -> !isCrowded || !DELAYING_FAULTS.contains(fault))
                .toList();
        LogSettings log = new LogSettings(
                1024L << random.nextInt(6),
                dice.millis(500, 20_000),
                new SparseIndex.Spacing(1 + random.nextInt(20), 1024));
        Setup setup = new Setup(
                CLUSTER_SIZES[random.nextInt(CLUSTER_SIZES.length)],
                isCrowded ? log.withProducers(new ProducerLimits(random.nextInt(1, 5), Duration.ZERO, 0, 0)) : log,
                random.nextBoolean() ? Optional.of(Duration.ofMillis(random.nextInt(2) * 3000L)) : Optional.empty(),
                Duration.ofSeconds(random.nextInt(4, 12)),
                8 << random.nextInt(5));
        simulation = new Simulation(seed, setup.withCommitLog(CommitLogFaults.settingsOf(seed)));
        world = simulation.world();
    }

    /** The world draws from the seed itself. */
    private static Dice diceOf(long seed) {
        return new Dice(new SplittableRandom(seed).split());
    }

    /** The kinds of fault that a seed may inflict, without running it. */
    static List<Fault> faultsOf(long seed) {
        return drawFaults(diceOf(seed));
    }

    /** Some bugs take many kinds together, and others one kind again and again. */
    private static List<Fault> drawFaults(Dice dice) {
        double share = dice.chance(0.4) ? 0.12 : dice.random().nextDouble(0.2, 0.7);
        return Stream.of(Fault.values()).filter(_ -> dice.chance(share)).toList();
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
            long trace = simulation.finish();
            return simulation.setup().localRetention().isPresent() && dice.chance(RESTORE_CHANCE)
                    ? 31 * trace + new RestoreDrill(simulation, dice, restored -> world = restored.world()).run()
                    : trace;
        } catch (IOException | RuntimeException | AssertionError failure) {
            throw new AssertionError(
                    "seed %d failed at %d ms; replay it with: testing/sim/run %d%n%s"
                            .formatted(seed, world.monotonicMillis(), seed, failure),
                    failure);
        }
    }

    private void disturb() throws IOException {
        varyMachines();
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
        Nemesis nemesis =
                new Nemesis(simulation, dice.split(), partitions, topic.getReplicationFactor() >= 3, mostSkew());
        List<SimProducer> producers = startClients(partitions);
        startProbes(partitions, nemesis);
        startOperators(partitions, topic.getRetentionBytes() > 0 || topic.getRetentionMs() > 0);
        double faultsPerRound = random.nextDouble(0.03, 0.18);
        double batchesPerRound = random.nextDouble(0.1, 0.8);
        for (int round = random.nextInt(60, 200); round > 0; round--) {
            for (SimProducer producer : producers) {
                int batches = random.nextInt(1, 3);
                if (dice.chance(batchesPerRound) && producer.backlog() < 10) {
                    producer.send(batches);
                }
            }
            if (isCrowded && dice.chance(0.4)) {
                simulation.producer(partitions.getFirst()).losingAcks(0.3).send(1);
            }
            // So soon after the sends that their writes are often under way.
            Duration lead = Duration.ofNanos(random.nextLong(random.nextBoolean() ? 4_000_000 : 100_000_000));
            world.advance(lead);
            if (!faults.isEmpty() && dice.chance(faultsPerRound)) {
                nemesis.inflict(dice.pick(faults));
            }
            world.advance(Duration.ofMillis(100).minus(lead));
        }
        nemesis.relent();
    }

    /** Gives the machines clocks that disagree, and reads that are slow enough to meet writes. */
    private void varyMachines() {
        boolean clocksDiffer = dice.chance(0.3);
        boolean readsOverlap = dice.chance(0.4);
        for (SimNode node : simulation.nodes()) {
            if (clocksDiffer) {
                long mostMillis = dice.chance(0.5) ? mostSkew().toMillis() : 2000;
                node.machine().setClockSkew(dice.millis(-mostMillis, mostMillis));
                node.machine().setClockRate(1 + random.nextDouble(-MOST_CLOCK_DRIFT, MOST_CLOCK_DRIFT));
                // A rate holds from the next process on.
                node.crash(Crash.KILL);
                node.start();
            }
            if (readsOverlap) {
                node.machine().overlapReads(dice.millis(2, 200), random.nextDouble(0.1, 0.6));
            }
        }
    }

    private Duration mostSkew() {
        return isCrowded ? MOST_SKEW_IN_A_CROWD : MOST_SKEW;
    }

    private void startProbes(List<PartitionId> partitions, Nemesis nemesis) {
        if (dice.chance(0.5)) {
            partitions.forEach(partition -> simulation.start(new FreshnessProbe(simulation, partition)));
        }
        if (dice.chance(0.4)) {
            partitions.forEach(
                    partition -> simulation.start(new EdgeReader(simulation, partition, nemesis::hasDamagedData)));
        }
        if (dice.chance(0.3)) {
            for (int count = random.nextInt(1, 3); count > 0; count--) {
                simulation.start(new ConditionalWriter(simulation, partitions.getFirst()));
            }
        }
        if (dice.chance(0.3)) {
            simulation.startGroup(partitions, random.nextInt(2, 5));
        }
        if (dice.chance(0.4)) {
            simulation.start(new LeaseHolder(simulation));
        }
        if (dice.chance(0.4)) {
            simulation.start(new SimFetcher(simulation, dice.split(), partitions));
        }
    }

    private void startOperators(List<PartitionId> partitions, boolean expires) {
        if (dice.chance(0.5)) {
            simulation.start(
                    new FormatSwitcher(simulation, partitions.getFirst().topic(), dice.millis(300, 6000)));
        }
        if (dice.chance(0.6) && expires) {
            partitions.forEach(partition -> simulation.start(new RecordDeleter(simulation, partition)));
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
