package dev.sq.internal.bench;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A running broker or cluster, with the client that goes with it. */
abstract class Contender implements AutoCloseable {
    /** Both producers get these, and wait for every replica that their system waits for by its safest setting. */
    static final int IN_FLIGHT = 5;

    static final Duration LINGER = Duration.ofMillis(5);
    static final int BUFFER_BYTES = 32 * 1024 * 1024;
    static final Duration PATIENCE = Duration.ofMinutes(2);

    /** Hears how a send ended. */
    interface Callback {
        void done(@Nullable Throwable failure);
    }

    /** Sends to one topic. */
    interface Sender extends AutoCloseable {
        void send(byte[] value, Callback onDone);

        /** Waits for all that was sent. */
        @Override
        void close();
    }

    final Path folder;
    final List<String> addresses = new ArrayList<>();
    final List<Process> processes = new ArrayList<>();

    Contender(int nodes) throws IOException {
        Path target = Path.of(System.getProperty("sq.root"), "testing/bench/target");
        folder = Files.createTempDirectory(target, "run");
        for (int node = 0; node < nodes; node++) {
            addresses.add(freeAddress());
        }
    }

    /** Where a Kafka client finds it. */
    abstract String kafkaServers();

    abstract void createTopic(String topic, int partitions) throws Exception;

    abstract Sender sender(String topic, int batchBytes);

    /** Reads a topic of one partition from its start, and checks that it holds exactly these messages. */
    abstract void verify(String topic, Payloads payloads, long count) throws Exception;

    /** The number of the node that leads the topic, from 0. */
    abstract int leaderOf(String topic) throws Exception;

    /** Returns messages a second, from the first send to the last acknowledgement. */
    final double publish(String topic, Payloads payloads, long count, int batchBytes) throws Exception {
        createTopic(topic, 1);
        AtomicLong acknowledged = new AtomicLong();
        Callback counter = failure -> acknowledged.addAndGet(failure == null ? 1 : 0);
        long began;
        try (Sender sender = sender(topic, batchBytes)) {
            // The first message opens the connection, which is not what is measured.
            CountDownLatch connected = new CountDownLatch(1);
            sender.send(payloads.get(0), failure -> {
                counter.done(failure);
                connected.countDown();
            });
            connected.await();
            began = System.nanoTime();
            for (long number = 1; number < count; number++) {
                sender.send(payloads.get(number), counter);
            }
        }
        double perSecond = count / Benchmarks.secondsSince(began);
        if (acknowledged.get() != count) {
            throw new IllegalStateException("only " + acknowledged + " of " + count + " messages were acknowledged");
        }
        return perSecond;
    }

    final String servers() {
        return String.join(",", addresses);
    }

    final void launch(ProcessBuilder command) throws IOException {
        Process process = command.redirectErrorStream(true)
                .redirectOutput(folder.resolve(processes.size() + ".log").toFile())
                .start();
        Runtime.getRuntime().addShutdownHook(new Thread(process::destroyForcibly));
        processes.add(process);
    }

    /** Waits for a condition that costs next to nothing to test, so that testing does not slow the start. */
    final void await(Callable<Boolean> condition) throws Exception {
        for (long began = System.nanoTime(); !condition.call(); Thread.sleep(5)) {
            if (Benchmarks.secondsSince(began) > PATIENCE.toSeconds()
                    || !processes.getLast().isAlive()) {
                throw new IOException("gave up waiting; see the logs in " + folder);
            }
        }
    }

    static String freeAddress() throws IOException {
        try (ServerSocket socket = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            return "127.0.0.1:" + socket.getLocalPort();
        }
    }

    @Override
    public void close() throws IOException {
        processes.forEach(process -> process.destroyForcibly().onExit().join());
        try (Stream<Path> files = Files.walk(folder)) {
            for (Path file : files.sorted(Comparator.reverseOrder()).toList()) {
                Files.delete(file);
            }
        }
    }
}
