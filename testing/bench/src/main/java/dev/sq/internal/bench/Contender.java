package dev.sq.internal.bench;

import dev.sq.client.Compression;
import java.io.IOException;
import java.lang.ProcessBuilder.Redirect;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.charset.StandardCharsets;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.LongConsumer;
import java.util.function.LongPredicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A running broker or cluster, with the client that goes with it. */
abstract class Contender implements AutoCloseable {
    static final Path TARGET = Path.of(System.getProperty("sq.root"), "testing/bench/target");

    /** Both producers get these, and wait for every replica that their system waits for by its safest setting. */
    static final int IN_FLIGHT = 5;

    static final int BATCH_BYTES = 128 * 1024;
    static final int BUFFER_BYTES = 32 * 1024 * 1024;
    static final Duration PATIENCE = Duration.ofMinutes(2);

    private static final Duration LINGER = Duration.ofMillis(5);

    /** SQ syncs whatever this says. The compression is that of the topic's producers. */
    record Topic(String name, int partitions, boolean synced, Compression compression) {
        Topic(String name, int partitions, boolean synced) {
            this(name, partitions, synced, Compression.NONE);
        }

        /** As Kafka's producer names it. */
        String codec() {
            return compression.name().toLowerCase(Locale.ROOT);
        }

        int partitionOf(long number) {
            return (int) (number % partitions);
        }
    }

    /** Hears how a send ended. */
    interface Callback {
        void done(@Nullable Throwable failure);
    }

    /** Sends to one topic. */
    interface Sender extends AutoCloseable {
        void send(int partition, byte[] value, Callback onDone);

        /** Waits for all that was sent. */
        @Override
        void close();
    }

    interface Listener {
        void received(int partition, long offset, byte @Nullable [] value);
    }

    /** Reads all of one topic from its start. */
    interface Receiver extends AutoCloseable {
        /** Returns how many came, which is 0 only when its patience has run out. */
        int poll(Listener listener);

        /** Reads at least {@code count} messages, checks them, and gives their numbers. Returns how many it read. */
        default long take(long count, Topic topic, Payloads payloads, LongConsumer numbers) {
            Listener checker = (partition, offset, value) -> {
                long number = offset * topic.partitions() + partition;
                payloads.verify(number, value);
                numbers.accept(number);
            };
            long taken = 0;
            while (taken < count) {
                int more = poll(checker);
                if (more == 0) {
                    throw new IllegalStateException("only " + taken + " of " + count + " messages came back");
                }
                taken += more;
            }
            return taken;
        }

        @Override
        void close();
    }

    final Path folder;
    final List<String> addresses = new ArrayList<>();
    private final List<ProcessBuilder> commands = new ArrayList<>();
    private final List<Process> processes = new CopyOnWriteArrayList<>();
    private long launchedNanos;
    private int topics;

    Contender(int nodes) throws IOException {
        folder = Files.createTempDirectory(TARGET, "run");
        for (int node = 0; node < nodes; node++) {
            addresses.add(freeAddress());
        }
        Runtime.getRuntime().addShutdownHook(new Thread(() -> processes.forEach(Process::destroyForcibly)));
    }

    /** Where a Kafka client finds it. */
    abstract String kafkaServers();

    /** Returns once every partition has its leader and replicas. */
    abstract void create(Topic topic) throws Exception;

    abstract void requestDeletion(Topic topic) throws Exception;

    /** Matches, in a node's data folder, the folders that hold a topic. */
    abstract String folderGlob(Topic topic);

    abstract Sender sender(Topic topic, int batchBytes, Duration linger);

    abstract Receiver receiver(Topic topic);

    abstract long messagesIn(Topic topic) throws Exception;

    /** The number of the node that leads the first partition, from 0. */
    abstract int leaderOf(Topic topic) throws Exception;

    final Topic newTopic(int partitions, boolean synced) throws Exception {
        return newTopic(partitions, synced, Compression.NONE);
    }

    final Topic newTopic(int partitions, boolean synced, Compression compression) throws Exception {
        Topic topic = new Topic("topic-" + topics++, partitions, synced, compression);
        create(topic);
        return topic;
    }

    /** Waits until the files are gone, so that removing them is no part of the next run. */
    final void delete(Topic topic) throws Exception {
        requestDeletion(topic);
        await(() -> foldersOf(topic).isEmpty());
    }

    /** The space that the topic's files take on all nodes. Room that a sparse file has not used does not count. */
    final long bytesOnDisk(Topic topic) throws IOException {
        List<String> command = new ArrayList<>(List.of("du", "--summarize", "--total", "--block-size=1"));
        command.addAll(foldersOf(topic));
        // It fails if a temporary file goes while it counts, and its total is right all the same.
        Process du = new ProcessBuilder(command).redirectError(Redirect.DISCARD).start();
        String total = new String(du.getInputStream().readAllBytes(), StandardCharsets.UTF_8)
                .lines()
                .toList()
                .getLast();
        return Long.parseLong(total.substring(0, total.indexOf('\t')));
    }

    private List<String> foldersOf(Topic topic) throws IOException {
        List<String> found = new ArrayList<>();
        for (int node = 0; node < addresses.size(); node++) {
            try (DirectoryStream<Path> matches = Files.newDirectoryStream(dataFolder(node), folderGlob(topic))) {
                matches.forEach(match -> found.add(match.toString()));
            }
        }
        return found;
    }

    final Path dataFolder(int node) {
        return folder.resolve("data-" + node);
    }

    final Sender sender(Topic topic) {
        return sender(topic, BATCH_BYTES, LINGER);
    }

    /** Sends each partition its first message, and waits. That opens connections and files, which is not what is measured. */
    final void open(Topic topic, Sender sender, Payloads payloads) {
        List<CompletableFuture<@Nullable Throwable>> answers = new ArrayList<>();
        for (int partition = 0; partition < topic.partitions(); partition++) {
            answers.add(new CompletableFuture<>());
            sender.send(partition, payloads.get(partition), answers.getLast()::complete);
        }
        for (CompletableFuture<@Nullable Throwable> answer : answers) {
            if (answer.join() != null) {
                throw new IllegalStateException("the first message was refused", answer.join());
            }
        }
    }

    /** Returns messages a second, from the first send to the last acknowledgement. */
    final double publish(Topic topic, Payloads payloads, long count, int batchBytes) throws Exception {
        Work work = publishWhile(topic, payloads, batchBytes, sent -> sent < count);
        return work.messages() / work.seconds();
    }

    /** Sends until {@code goOn} refuses the number sent so far. The work leaves out the first message of each partition. */
    final Work publishWhile(Topic topic, Payloads payloads, int batchBytes, LongPredicate goOn) throws Exception {
        AtomicLong answered = new AtomicLong(topic.partitions());
        AtomicReference<@Nullable Throwable> refusal = new AtomicReference<>();
        Callback counter = failure -> {
            if (failure != null) {
                refusal.set(failure);
            }
            answered.incrementAndGet();
        };
        try (Sender sender = sender(topic, batchBytes, LINGER)) {
            open(topic, sender, payloads);
            long began = System.nanoTime();
            long number = topic.partitions();
            for (; goOn.test(number); number++) {
                sender.send(topic.partitionOf(number), payloads.get(number), counter);
            }
            long sent = number;
            await(() -> answered.get() == sent);
            if (refusal.get() != null) {
                throw new IllegalStateException("a message was not acknowledged", refusal.get());
            }
            return new Work(sent - topic.partitions(), Rounds.secondsSince(began));
        }
    }

    /** Checks that the topic holds exactly these messages. Returns how many it read a second, once the first had come. */
    final double verify(Topic topic, Payloads payloads, long count) throws Exception {
        if (messagesIn(topic) != count) {
            throw new IllegalStateException("the topic has " + messagesIn(topic) + " messages, not " + count);
        }
        BitSet seen = new BitSet((int) count);
        LongConsumer noter = number -> seen.set((int) number);
        try (Receiver receiver = receiver(topic)) {
            long first = receiver.take(1, topic, payloads, noter);
            long began = System.nanoTime();
            double perSecond = receiver.take(count - first, topic, payloads, noter) / Rounds.secondsSince(began);
            if (seen.nextClearBit(0) != count) {
                throw new IllegalStateException("message " + seen.nextClearBit(0) + " did not come back");
            }
            return perSecond;
        }
    }

    final String servers() {
        return String.join(",", addresses);
    }

    final void launch(ProcessBuilder command) throws IOException {
        launchedNanos = System.nanoTime();
        commands.add(command.redirectErrorStream(true)
                .redirectOutput(Redirect.appendTo(log(commands.size()).toFile())));
        processes.add(command.start());
    }

    final Path log(int node) {
        return folder.resolve(node + ".log");
    }

    final long launchedNanos() {
        return launchedNanos;
    }

    /** It must not have ended by itself. */
    final void kill(int node) {
        if (!processes.get(node).isAlive()) {
            throw new IllegalStateException("a node has stopped; see " + log(node));
        }
        processes.get(node).destroyForcibly().onExit().join();
    }

    final void restart(int node) throws IOException {
        processes.set(node, commands.get(node).start());
    }

    /** That of the first node. */
    final long pid() {
        return processes.getFirst().pid();
    }

    /** The processor time that all its nodes have used, in user and system mode. */
    final double processorSeconds() {
        return processes.stream()
                        .mapToLong(process ->
                                process.info().totalCpuDuration().orElseThrow().toNanos())
                        .sum()
                / 1e9;
    }

    final double residentMebibytes() throws IOException {
        Matcher resident =
                Pattern.compile("VmRSS:\\s+(\\d+)").matcher(Files.readString(Path.of("/proc/" + pid() + "/status")));
        return resident.find() ? Long.parseLong(resident.group(1)) / 1024.0 : Double.NaN;
    }

    /** Waits for a condition that costs next to nothing to test, so that testing does not slow the start. */
    final void await(Callable<Boolean> condition) throws Exception {
        for (long began = System.nanoTime(); !condition.call(); Thread.sleep(5)) {
            if (Rounds.secondsSince(began) > PATIENCE.toSeconds()
                    || processes.stream().noneMatch(Process::isAlive)) {
                throw new IOException("gave up waiting; see the logs in " + folder);
            }
        }
    }

    static String freeAddress() throws IOException {
        try (ServerSocket socket = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            return "127.0.0.1:" + socket.getLocalPort();
        }
    }

    /** Deletes all but the logs. */
    @Override
    public void close() throws IOException {
        processes.forEach(process -> process.destroyForcibly().onExit().join());
        try (Stream<Path> files = Files.walk(folder).skip(1)) {
            for (Path file : files.sorted(Comparator.reverseOrder()).toList()) {
                if (!(folder.equals(file.getParent()) && file.toString().endsWith(".log"))) {
                    Files.delete(file);
                }
            }
        }
    }
}
