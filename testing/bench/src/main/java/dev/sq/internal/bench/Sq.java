package dev.sq.internal.bench;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.sq.client.Ack;
import dev.sq.client.Admin;
import dev.sq.client.Consumer;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.ReceivedMessage;
import dev.sq.proto.v1.PartitionInfo;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** SQ, through its launcher and its SDK. */
final class Sq extends Contender {
    private static final String LAUNCHER =
            System.getenv().getOrDefault("LAUNCHER", System.getProperty("sq.root") + "/app/target/dist/sq/bin/sq");
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final HttpClient HTTP =
            HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();

    private final List<String> kafkaAddresses = new ArrayList<>();
    private final List<String> httpAddresses = new ArrayList<>();

    /** In a value, {@code {}} stands for a folder that goes when the run ends. */
    Sq(int nodes, Map<String, String> settings) throws Exception {
        super(nodes);
        for (int node = 0; node < nodes; node++) {
            kafkaAddresses.add(freeAddress());
            httpAddresses.add(freeAddress());
            ProcessBuilder command = launcher("serve");
            Map<String, String> variables = command.environment();
            variables.put("SQ_NODE_ID", "node-" + node);
            variables.put("SQ_HOST", addresses.get(node));
            variables.put("SQ_HTTP_HOST", httpAddresses.get(node));
            variables.put("SQ_KAFKA_HOST", kafkaAddresses.get(node));
            variables.put("SQ_DATA_DIR", dataFolder(node).toString());
            variables.put("SQ_SEEDS", nodes == 1 ? "" : servers());
            variables.put("SQ_JAVA_OPTS", "-Xmx1g");
            settings.forEach((name, value) -> variables.put(name, value.replace("{}", folder.toString())));
            variables.merge("SQ_JAVA_OPTS", " " + System.getenv().getOrDefault("SQ_JAVA_OPTS", ""), String::concat);
            launch(command);
        }
        await(() -> Files.readString(log(nodes - 1)).contains("is ready"));
    }

    private static ProcessBuilder launcher(String... arguments) {
        ProcessBuilder command = new ProcessBuilder(
                Stream.concat(Stream.of(LAUNCHER), Stream.of(arguments)).toList());
        command.environment().keySet().removeIf(name -> name.startsWith("SQ_"));
        command.environment().put("JAVA_HOME", System.getProperty("java.home"));
        return command;
    }

    @Override
    String kafkaServers() {
        return String.join(",", kafkaAddresses);
    }

    @Override
    void create(Topic topic) throws Exception {
        try (Admin admin = Admin.connect(servers())) {
            admin.createTopic(topic.name(), topic.partitions());
            await(() -> admin.describeTopic(topic.name()).getPartitionsList().stream()
                    .allMatch(partition -> partition.getInSyncReplicasCount() == addresses.size()));
        }
    }

    @Override
    void requestDeletion(Topic topic) {
        try (Admin admin = Admin.connect(servers())) {
            admin.deleteTopic(topic.name());
        }
    }

    @Override
    String folderGlob(Topic topic) {
        return topic.name();
    }

    @Override
    Sender sender(Topic topic, int batchBytes, Duration linger) {
        Producer producer = Producer.builder(servers())
                .ack(Ack.ALL)
                .compression(topic.compression())
                .batchBytes(batchBytes)
                .maxInFlight(IN_FLIGHT)
                .linger(linger)
                .bufferBytes(BUFFER_BYTES)
                .timeout(PATIENCE)
                .connect();
        return new Sender() {
            @Override
            public void send(int partition, byte[] value, Callback onDone) {
                producer.sendAsync(
                        ProducerMessage.of(topic.name(), value).withPartition(partition),
                        (_, failure) -> onDone.done(failure));
            }

            @Override
            public void close() {
                producer.close();
            }
        };
    }

    @Override
    Receiver receiver(Topic topic) {
        Consumer consumer = Consumer.builder(servers()).topics(topic.name()).connect();
        return new Receiver() {
            @Override
            public int poll(Listener listener) {
                List<ReceivedMessage> messages = consumer.poll(PATIENCE);
                for (ReceivedMessage message : messages) {
                    listener.received(message.partition(), message.offset(), message.value());
                }
                return messages.size();
            }

            @Override
            public void close() {
                consumer.close();
            }
        };
    }

    @Override
    long messagesIn(Topic topic) {
        return partitionsOf(topic).stream()
                .mapToLong(PartitionInfo::getLatestOffset)
                .sum();
    }

    @Override
    int leaderOf(Topic topic) {
        return Integer.parseInt(describe(topic).getLeader().substring("node-".length()));
    }

    /** The first partition. */
    PartitionInfo describe(Topic topic) {
        return partitionsOf(topic).getFirst();
    }

    private List<PartitionInfo> partitionsOf(Topic topic) {
        try (Admin admin = Admin.connect(servers())) {
            return admin.describeTopic(topic.name()).getPartitionsList();
        }
    }

    /** Waits until the first {@code count} messages of the first partition are in the object store alone. */
    void awaitTrimmed(Topic topic, long count) throws Exception {
        try (Admin admin = Admin.connect(servers())) {
            await(() -> admin.describeTopic(topic.name()).getPartitions(0).getEarliestLocalOffset() >= count);
        }
    }

    /** Runs a client command. */
    void command(String... arguments) throws IOException, InterruptedException {
        ProcessBuilder command = launcher(arguments);
        command.environment().put("SQ_SERVER", servers());
        Programs.run(command);
    }

    /** Gives the first column of the first row. */
    String select(String sql) throws IOException, InterruptedException {
        return http("/v1/sql", sql).at("/rows/0/0").asText();
    }

    /** Asks the first node, with a GET if there is no body. */
    JsonNode http(String path, String body) throws IOException, InterruptedException {
        return JSON.readTree(ask(path, body));
    }

    private String ask(String path, String body) throws IOException, InterruptedException {
        HttpResponse<String> answer = HTTP.send(
                HttpRequest.newBuilder(URI.create("http://" + httpAddresses.getFirst() + path))
                        .method(body.isEmpty() ? "GET" : "POST", HttpRequest.BodyPublishers.ofString(body))
                        .build(),
                HttpResponse.BodyHandlers.ofString());
        if (answer.statusCode() != 200) {
            throw new IOException(answer.body());
        }
        return answer.body();
    }

    /** How many batches the first node has taken, or NaN if it does not say. */
    double publishedBatches() throws IOException, InterruptedException {
        Matcher count =
                Pattern.compile("(?m)^sq_published_batches_total (\\S+)$").matcher(ask("/metrics", ""));
        return count.find() ? Double.parseDouble(count.group(1)) : Double.NaN;
    }

    /** The processor time that the first node's event loop has used, from Linux's accounts of its thread. */
    double loopSeconds() throws IOException {
        try (Stream<Path> threads = Files.list(Path.of("/proc/" + pid() + "/task"))) {
            for (Path thread : threads.toList()) {
                try {
                    if (Files.readString(thread.resolve("comm")).strip().equals("sq-loop")) {
                        return Long.parseLong(Files.readString(thread.resolve("schedstat"))
                                        .split(" ", -1)[0])
                                / 1e9;
                    }
                } catch (IOException ended) {
                    // Another thread has ended since the listing.
                }
            }
        }
        throw new IOException("the node has no thread named sq-loop");
    }

    /** Records the first node with Java Flight Recorder until the result is closed. */
    AutoCloseable record(Path file) throws IOException, InterruptedException {
        jcmd("JFR.start name=run settings=profile");
        return () -> jcmd("JFR.stop name=run filename=" + file);
    }

    /** The heap that the first node has in use after a full collection. */
    double liveHeapMebibytes() throws IOException, InterruptedException {
        // Parquet's compressors have finalizers, so the collection that finds them dead does not yet free their
        // buffers.
        jcmd("GC.run");
        jcmd("GC.run_finalization");
        Matcher total = Pattern.compile("Total +\\d+ +(\\d+)").matcher(jcmd("GC.class_histogram"));
        if (!total.find()) {
            throw new IOException("jcmd gave no total");
        }
        return Long.parseLong(total.group(1)) / Rounds.MEBIBYTE;
    }

    private String jcmd(String command) throws IOException, InterruptedException {
        return Programs.run(
                new ProcessBuilder(System.getProperty("java.home") + "/bin/jcmd", Long.toString(pid()), command));
    }
}
