package dev.sq.internal.bench;

import static java.util.Map.entry;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutionException;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.kafka.clients.admin.AdminClient;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.clients.consumer.CloseOptions;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.ConsumerRecords;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/** Kafka and its Java client. A topic that is synced has {@code flush.messages=1}. */
final class Kafka extends Contender {
    private static final List<String> JVM = List.of(
            "-Xms1g",
            "-Xmx1g",
            "-XX:+UseG1GC",
            "-XX:MaxGCPauseMillis=20",
            "-XX:InitiatingHeapOccupancyPercent=35",
            "-XX:+ExplicitGCInvokesConcurrent",
            "-XX:MaxInlineLevel=15");

    /** An SQ node takes 8 MiB from one producer before it answers. Five requests of this size are as much. */
    private static final int REQUEST_BYTES = 8 * 1024 * 1024 / IN_FLIGHT;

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
                    log.segment.delete.delay.ms=100
                    log.initial.task.delay.ms=1000
                    """.formatted(
                            node,
                            IntStream.range(0, nodes)
                                    .mapToObj(voter -> voter + "@" + controllers.get(voter))
                                    .collect(Collectors.joining(",")),
                            addresses.get(node),
                            controllers.get(node),
                            dataFolder(node),
                            nodes));
            Programs.run(java(
                    "kafka.tools.StorageTool",
                    "format",
                    "--cluster-id=" + clusterId,
                    "--config",
                    properties(node).toString()));
        }
        for (int node = 0; node < nodes; node++) {
            launch(java("kafka.Kafka", properties(node).toString()));
        }
        await(() -> addresses.stream().allMatch(Kafka::isListening));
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
    void create(Topic topic) throws Exception {
        try (AdminClient admin = admin()) {
            await(() -> admin.describeCluster().nodes().get().size() == addresses.size());
            Map<String, String> settings = new HashMap<>(topic.synced() ? Map.of("flush.messages", "1") : Map.of());
            settings.put("min.insync.replicas", Integer.toString(addresses.size() / 2 + 1));
            admin.createTopics(List.of(
                            new NewTopic(topic.name(), topic.partitions(), (short) addresses.size()).configs(settings)))
                    .all()
                    .get();
        }
        // Kafka can refuse a new partition's first batch, take its second, and stall. This waits for every leader.
        await(() -> {
            try {
                return messagesIn(topic) == 0;
            } catch (ExecutionException notKnownYet) {
                return false;
            }
        });
    }

    @Override
    void requestDeletion(Topic topic) throws Exception {
        try (AdminClient admin = admin()) {
            admin.deleteTopics(List.of(topic.name())).all().get();
        }
    }

    @Override
    String folderGlob(Topic topic) {
        return topic.name() + "-*";
    }

    @Override
    Sender sender(Topic topic, int batchBytes, Duration linger) {
        KafkaProducer<byte[], byte[]> producer = new KafkaProducer<>(
                Map.ofEntries(
                        entry("bootstrap.servers", servers()),
                        entry("acks", "all"),
                        entry("enable.idempotence", true),
                        entry("compression.type", topic.codec()),
                        entry("batch.size", batchBytes),
                        entry("max.request.size", REQUEST_BYTES),
                        entry("max.in.flight.requests.per.connection", IN_FLIGHT),
                        entry("linger.ms", linger.toMillis()),
                        entry("buffer.memory", BUFFER_BYTES)),
                new ByteArraySerializer(),
                new ByteArraySerializer());
        return new Sender() {
            @Override
            public void send(int partition, byte[] value, Callback onDone) {
                var _ = producer.send(
                        new ProducerRecord<>(topic.name(), partition, null, value),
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
        KafkaConsumer<byte[], byte[]> consumer = consumerOf(servers(), topic);
        return new Receiver() {
            @Override
            public int poll(Listener listener) {
                ConsumerRecords<byte[], byte[]> records = consumer.poll(PATIENCE);
                for (ConsumerRecord<byte[], byte[]> record : records) {
                    listener.received(record.partition(), record.offset(), record.value());
                }
                return records.count();
            }

            @Override
            public void close() {
                consumer.close(CloseOptions.timeout(Duration.ZERO));
            }
        };
    }

    /** Kafka's consumer, at the start of every partition. */
    static KafkaConsumer<byte[], byte[]> consumerOf(String servers, Topic topic) {
        KafkaConsumer<byte[], byte[]> consumer = new KafkaConsumer<>(
                Map.of("bootstrap.servers", servers, "max.poll.records", 1000),
                new ByteArrayDeserializer(),
                new ByteArrayDeserializer());
        consumer.assign(partitionsOf(topic));
        partitionsOf(topic).forEach(partition -> consumer.seek(partition, 0));
        return consumer;
    }

    @Override
    long messagesIn(Topic topic) throws Exception {
        try (AdminClient admin = admin()) {
            Map<TopicPartition, OffsetSpec> ends = partitionsOf(topic).stream()
                    .collect(Collectors.toMap(partition -> partition, _ -> OffsetSpec.latest()));
            return admin.listOffsets(ends).all().get().values().stream()
                    .mapToLong(end -> end.offset())
                    .sum();
        }
    }

    static List<TopicPartition> partitionsOf(Topic topic) {
        return IntStream.range(0, topic.partitions())
                .mapToObj(number -> new TopicPartition(topic.name(), number))
                .toList();
    }

    @Override
    int leaderOf(Topic topic) throws Exception {
        try (AdminClient admin = admin()) {
            return requireNonNull(admin.describeTopics(List.of(topic.name()))
                            .allTopicNames()
                            .get()
                            .get(topic.name()))
                    .partitions()
                    .getFirst()
                    .leader()
                    .id();
        }
    }
}
