package dev.sq.internal.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.client.Ack;
import dev.sq.client.Admin;
import dev.sq.client.Consumer;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.ReceivedMessage;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.rhai.Callback;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** SQ, through its launcher and its SDK. */
final class Sq extends Contender {
    private static final String LAUNCHER = System.getProperty("sq.root") + "/app/target/dist/sq/bin/sq";

    private final List<String> kafkaAddresses = new ArrayList<>();
    private final double startSeconds;

    /** In a value, {@code {}} stands for a folder that goes when the run ends. */
    Sq(int nodes, Map<String, String> settings) throws Exception {
        super(nodes);
        long began = System.nanoTime();
        for (int node = 0; node < nodes; node++) {
            ProcessBuilder command = new ProcessBuilder(LAUNCHER, "serve");
            command.environment().keySet().removeIf(name -> name.startsWith("SQ_"));
            command.environment()
                    .putAll(Map.of(
                            "SQ_NODE_ID",
                            "node-" + node,
                            "SQ_HOST",
                            addresses.get(node),
                            "SQ_HTTP_HOST",
                            "127.0.0.1:0",
                            "SQ_DATA_DIR",
                            folder.resolve("data-" + node).toString(),
                            "SQ_SEEDS",
                            nodes == 1 ? "" : servers(),
                            "JAVA_HOME",
                            System.getProperty("java.home"),
                            "SQ_JAVA_OPTS",
                            System.getenv().getOrDefault("SQ_JAVA_OPTS", "") + " -Xmx256m"));
            kafkaAddresses.add(freeAddress());
            command.environment().put("SQ_KAFKA_HOST", kafkaAddresses.getLast());
            settings.forEach((name, value) -> command.environment().put(name, value.replace("{}", folder.toString())));
            launch(command);
        }
        await(() -> Files.readString(folder.resolve(nodes - 1 + ".log")).contains("is ready"));
        startSeconds = Benchmarks.secondsSince(began);
    }

    double startSeconds() {
        return startSeconds;
    }

    @Override
    String kafkaServers() {
        return String.join(",", kafkaAddresses);
    }

    @Override
    void createTopic(String topic, int partitions) throws Exception {
        try (Admin admin = Admin.connect(servers())) {
            admin.createTopic(topic, partitions);
            await(() -> admin.describeTopic(topic).getPartitions(0).getInSyncReplicasCount() == addresses.size());
        }
    }

    @Override
    Sender sender(String topic, int batchBytes) {
        Producer producer = Producer.builder(servers())
                .ack(Ack.ALL)
                .batchBytes(batchBytes)
                .maxInFlight(IN_FLIGHT)
                .linger(LINGER)
                .bufferBytes(BUFFER_BYTES)
                .timeout(PATIENCE)
                .connect();
        return new Sender() {
            @Override
            public void send(byte[] value, Callback onDone) {
                producer.sendAsync(ProducerMessage.of(topic, value), (_, failure) -> onDone.done(failure));
            }

            @Override
            public void close() {
                producer.close();
            }
        };
    }

    @Override
    void verify(String topic, Payloads payloads, long count) {
        try (Consumer consumer = Consumer.builder(servers()).topics(topic).connect()) {
            for (long number = 0; number < count; ) {
                List<ReceivedMessage> messages = consumer.poll(PATIENCE);
                if (messages.isEmpty()) {
                    throw new IllegalStateException("only " + number + " messages came back");
                }
                for (ReceivedMessage message : messages) {
                    payloads.verify(number++, message.offset(), message.value());
                }
            }
        }
        if (describe(topic).getLatestOffset() != count) {
            throw new IllegalStateException("the topic has more than was sent");
        }
    }

    @Override
    int leaderOf(String topic) {
        return Integer.parseInt(describe(topic).getLeader().substring("node-".length()));
    }

    PartitionInfo describe(String topic) {
        try (Admin admin = Admin.connect(servers())) {
            return admin.describeTopic(topic).getPartitions(0);
        }
    }

    /** Waits until the topic's first {@code count} messages are in the object store alone. */
    void awaitTrimmed(String topic, long count) throws Exception {
        try (Admin admin = Admin.connect(servers())) {
            await(() -> admin.describeTopic(topic).getPartitions(0).getEarliestLocalOffset() >= count);
        }
    }

    /** Runs a client command. */
    void command(String... arguments) throws IOException, InterruptedException {
        ProcessBuilder command = new ProcessBuilder(
                Stream.concat(Stream.of(LAUNCHER), Stream.of(arguments)).toList());
        command.environment().keySet().removeIf(name -> name.startsWith("SQ_"));
        command.environment().put("SQ_SERVER", servers());
        Process process = command.redirectErrorStream(true).start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        if (process.waitFor() != 0) {
            throw new IOException(output);
        }
    }

    double residentMebibytes() throws IOException {
        Matcher resident = Pattern.compile("VmRSS:\\s+(\\d+)")
                .matcher(
                        Files.readString(Path.of("/proc/" + processes.getFirst().pid() + "/status")));
        return resident.find() ? Long.parseLong(resident.group(1)) / 1024.0 : Double.NaN;
    }

    /** The heap that the first node has in use after a full collection. */
    double liveHeapMebibytes() throws IOException {
        String jcmd = System.getProperty("java.home") + "/bin/jcmd";
        Process histogram =
                new ProcessBuilder(jcmd, Long.toString(processes.getFirst().pid()), "GC.class_histogram").start();
        Matcher total = Pattern.compile("Total +\\d+ +(\\d+)")
                .matcher(new String(histogram.getInputStream().readAllBytes(), UTF_8));
        if (!total.find()) {
            throw new IOException("jcmd gave no total");
        }
        return Long.parseLong(total.group(1)) / Benchmarks.MEBIBYTE;
    }
}
