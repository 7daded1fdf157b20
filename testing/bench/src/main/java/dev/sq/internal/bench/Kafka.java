package dev.sq.internal.bench;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.sq.rhai.Callback;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.AdminClient;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** Kafka with {@code flush.messages=1}, so that it too syncs before it acknowledges, and its Java client. */
final class Kafka extends Contender {
    private static final List<String> JVM = List.of(
            "-Xms1g",
            "-Xmx1g",
            "-XX:+UseG1GC",
            "-XX:MaxGCPauseMillis=20",
            "-XX:InitiatingHeapOccupancyPercent=35",
            "-XX:+ExplicitGCInvokesConcurrent",
            "-XX:MaxInlineLevel=15");

    private final double startSeconds;

    Kafka(int nodes) throws Exception {
        super(nodes);
        List<String> controllers = new ArrayList<>();
        for (int node = 0; node < nodes; node++) {
            controllers.add(freeAddress());
        }
        String clusterId = Uuid.randomUuid().toString();
        for (int node = 0; node < nodes; node++) {
            Files.writeString(properties(node), """
                    process.roles=broker,controller
                    node.id=%d
                    controller.quorum.voters=%s
                    listeners=PLAINTEXT://%s,CONTROLLER://%s
                    controller.listener.names=CONTROLLER
                    log.dirs=%s
                    offsets.topic.replication.factor=%d
                    group.initial.rebalance.delay.ms=0
                    transaction.state.log.replication.factor=1
                    transaction.state.log.min.isr=1
                    message.max.bytes=2097152
                    """.formatted(
                            node,
                            IntStream.range(0, nodes)
                                    .mapToObj(voter -> voter + "@" + controllers.get(voter))
                                    .collect(Collectors.joining(",")),
                            addresses.get(node),
                            controllers.get(node),
                            folder.resolve("data-" + node),
                            nodes));
            Process format = java(
                            "kafka.tools.StorageTool",
                            "format",
                            "--cluster-id=" + clusterId,
                            "--config",
                            properties(node).toString())
                    .redirectErrorStream(true)
                    .start();
            String output = new String(format.getInputStream().readAllBytes(), UTF_8);
            if (format.waitFor() != 0) {
                throw new IOException("cannot format Kafka's storage: " + output);
            }
        }
        long began = System.nanoTime();
        for (int node = 0; node < nodes; node++) {
            launch(java("kafka.Kafka", properties(node).toString()));
        }
        await(() -> addresses.stream().allMatch(Kafka::isListening));
        startSeconds = Benchmarks.secondsSince(began);
    }

    /** Until its port is open; formatting its storage is not counted. */
    double startSeconds() {
        return startSeconds;
    }

    private Path properties(int node) {
        return folder.resolve(node + ".properties");
    }

    private static ProcessBuilder java(String... arguments) {
        List<String> command = new ArrayList<>(
                List.of(System.getProperty("java.home") + "/bin/java", "-cp", System.getProperty("java.class.path")));
        command.addAll(JVM);
        command.addAll(List.of(arguments));
        return new ProcessBuilder(command);
    }

    private static boolean isListening(String address) {
        try (Socket _ = new Socket(
                InetAddress.getLoopbackAddress(), URI.create("//" + address).getPort())) {
            return true;
        } catch (IOException refused) {
            return false;
        }
    }

    private AdminClient admin() {
        return AdminClient.create(Map.of("bootstrap.servers", servers()));
    }

    @Override
    String kafkaServers() {
        return servers();
    }

    @Override
    void createTopic(String topic, int partitions) throws Exception {
        try (AdminClient admin = admin()) {
            await(() -> admin.describeCluster().nodes().get().size() == addresses.size());
            Map<String, String> settings =
                    Map.of("flush.messages", "1", "min.insync.replicas", Integer.toString(addresses.size() / 2 + 1));
            admin.createTopics(List.of(new NewTopic(topic, partitions, (short) addresses.size()).configs(settings)))
                    .all()
                    .get();
        }
    }

    @Override
    Sender sender(String topic, int batchBytes) {
        KafkaProducer<byte[], byte[]> producer = new KafkaProducer<>(
                Map.of(
                        "bootstrap.servers",
                        servers(),
                        "acks",
                        "all",
                        "enable.idempotence",
                        true,
                        "batch.size",
                        batchBytes,
                        "max.in.flight.requests.per.connection",
                        IN_FLIGHT,
                        "linger.ms",
                        LINGER.toMillis(),
                        "buffer.memory",
                        BUFFER_BYTES),
                new ByteArraySerializer(),
                new ByteArraySerializer());
        return new Sender() {
            @Override
            public void send(byte[] value, Callback onDone) {
                var _ = producer.send(new ProducerRecord<>(topic, value), (_, failure) -> onDone.done(failure));
            }

            @Override
            public void close() {
                producer.close();
            }
        };
    }

    @Override
    void verify(String topic, Payloads payloads, long count) {
        TopicPartition partition = new TopicPartition(topic, 0);
        try (KafkaConsumer<byte[], byte[]> consumer = new KafkaConsumer<>(
                Map.of("bootstrap.servers", servers(), "fetch.max.wait.ms", 10),
                new ByteArrayDeserializer(),
                new ByteArrayDeserializer())) {
            consumer.assign(List.of(partition));
            consumer.seek(partition, 0);
            for (long number = 0; number < count; ) {
                ConsumerRecords<byte[], byte[]> records = consumer.poll(PATIENCE);
                if (records.isEmpty()) {
                    throw new IllegalStateException("only " + number + " messages came back");
                }
                for (ConsumerRecord<byte[], byte[]> record : records) {
                    payloads.verify(number++, record.offset(), record.value());
                }
            }
            if (!consumer.endOffsets(List.of(partition)).containsValue(count)) {
                throw new IllegalStateException("the topic has more than was sent");
            }
        }
    }

    @Override
    int leaderOf(String topic) throws Exception {
        try (AdminClient admin = admin()) {
            return requireNonNull(admin.describeTopics(List.of(topic))
                            .allTopicNames()
                            .get()
                            .get(topic))
                    .partitions()
                    .getFirst()
                    .leader()
                    .id();
        }
    }
}
