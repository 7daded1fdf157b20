package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.protobuf.ByteString;
import dev.sq.client.Admin;
import dev.sq.client.From;
import dev.sq.client.Registry;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.ProducerSequence;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.AdminClient;
import org.apache.kafka.clients.admin.MemberDescription;
import org.apache.kafka.clients.admin.NewPartitions;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Opens what each version of the stored formats wrote. A folder under {@code golden} never changes. */
class GoldenDataTest {
    private static final int TRIMMED = 40;
    private static final int SHIPPED = 50;
    private static final int ALL = 60;
    private static final long PRODUCER = 77;
    private static final int REWRITES = 300;
    private static final Map<TopicPartition, OffsetAndMetadata> NOTED =
            Map.of(new TopicPartition("orders", 0), new OffsetAndMetadata(5, "a note"));

    @TempDir
    Path copy;

    static List<Path> versions() throws IOException {
        try (Stream<Path> folders = Files.list(Fixtures.ROOT.resolve("testing/system/golden"))) {
            return folders.sorted().toList();
        }
    }

    /** Has every mix of null, empty and full fields. */
    private static Message message(int number) {
        Message.Builder message = Message.newBuilder().setTimestampMs(1_700_000_000_000L + number);
        Header.Builder header = Header.newBuilder().setKey("größe");
        ByteString[] choices = {null, ByteString.EMPTY, ByteString.copyFromUtf8("text " + number)};
        Optional.ofNullable(choices[number % 3]).ifPresent(message::setKey);
        Optional.ofNullable(choices[number / 3 % 3]).ifPresent(message::setValue);
        Optional.ofNullable(choices[number / 9 % 3]).ifPresent(header::setValue);
        return (number < 27 ? message.addHeaders(header) : message).build();
    }

    private static long publishTen(RawClient client, int from) {
        return client.data
                .publish(PublishRequest.newBuilder()
                        .setTopic("orders")
                        .setPartition(0)
                        .setProducer(ProducerSequence.newBuilder()
                                .setProducerId(PRODUCER)
                                .setFirstSequence(from))
                        .addAllMessages(IntStream.range(from, from + 10)
                                .mapToObj(GoldenDataTest::message)
                                .toList())
                        .build())
                .getRuns(0)
                .getFirstOffset();
    }

    private static EmbeddedSq nodeIn(Path folder) {
        return new EmbeddedSq()
                .with("SQ_DATA_DIR", folder.resolve("node").toString())
                .with("SQ_OBJECT_STORE", "file://" + folder.resolve("bucket"));
    }

    private static void assertHolds(RawClient client, int count, long retentionBytes) {
        List<ConsumedMessage> read = RawClient.take(
                client.data.subscribe(
                        SubscribeRequest.newBuilder().setTopic("orders").build()),
                count);
        assertThat(read)
                .map(each -> {
                    Message.Builder message = Message.newBuilder()
                            .setTimestampMs(each.getTimestampMs())
                            .addAllHeaders(each.getHeadersList());
                    Optional.of(each.getKey()).filter(_ -> each.hasKey()).ifPresent(message::setKey);
                    Optional.of(each.getValue()).filter(_ -> each.hasValue()).ifPresent(message::setValue);
                    return message.build();
                })
                .isEqualTo(IntStream.range(0, count)
                        .mapToObj(GoldenDataTest::message)
                        .toList());
        assertThat(client.describe("orders").getTopic().getRetentionBytes()).isEqualTo(retentionBytes);
        assertThat(publishTen(client, count - 10)).as("a retry").isEqualTo(count - 10);
        assertThat(publishTen(client, count)).isEqualTo(count);
    }

    @ParameterizedTest
    @MethodSource("versions")
    void aDataFolderOpensWhole(Path version) throws Exception {
        Fixtures.copyFolder(version, copy);

        try (EmbeddedSq sq = nodeIn(copy).start();
                RawClient client = new RawClient(sq.address());
                Admin admin = Admin.connect(sq.address());
                Registry registry = Registry.connect(sq.address())) {
            assertHolds(client, ALL, 1L << 40);
            assertThat(admin.describeGroup("billing").getPartitions(0).getCommittedOffset())
                    .isEqualTo(7);
            assertThat(registry.list(""))
                    .filteredOn(entry -> !entry.getKey().startsWith("_sq/lake/endpoints/"))
                    .map(entry -> entry.getKey() + "=" + entry.getValue().toStringUtf8())
                    .containsExactly("early=in the snapshot", "late=" + REWRITES);
            assertThat(admin.describeTopic("grown").getPartitionsCount()).isEqualTo(2);
            try (AdminClient kafka = AdminClient.create(Map.of("bootstrap.servers", sq.kafkaAddress()))) {
                assertThat(kafka.listConsumerGroupOffsets("audit")
                                .partitionsToOffsetAndMetadata()
                                .get())
                        .isEqualTo(NOTED);
                assertThat(kafka.describeConsumerGroups(List.of("audit"))
                                .all()
                                .get()
                                .get("audit")
                                .members())
                        .singleElement()
                        .extracting(
                                MemberDescription::groupInstanceId,
                                member -> member.assignment().topicPartitions())
                        .containsExactly(Optional.of("static"), NOTED.keySet());
            }
        }
    }

    @ParameterizedTest
    @MethodSource("versions")
    void aBucketIsRestoredWhole(Path version) throws Exception {
        Fixtures.copyFolder(version, copy);
        String restored = copy.resolve("restored").toString();

        JsonObject report = Run.program(
                        Map.of("SQ_OBJECT_STORE", "file://" + copy.resolve("bucket")),
                        Fixtures.LAUNCHER,
                        "restore",
                        "--data-dir",
                        restored,
                        "--json")
                .json();

        assertThat(report.get("last_known_retention").toString()).contains("\"retention_bytes\":" + (1L << 40));
        try (EmbeddedSq sq = nodeIn(copy).with("SQ_DATA_DIR", restored).start();
                RawClient client = new RawClient(sq.address())) {
            assertHolds(client, SHIPPED, 0);
        }
    }

    /** A static member stays in its group when it closes. */
    private static void writeWhatOnlyKafkaClientsCan(String servers) throws Exception {
        Map<String, Object> member = Map.of(
                "bootstrap.servers",
                servers,
                "group.id",
                "audit",
                "group.instance.id",
                "static",
                "session.timeout.ms",
                600_000,
                "enable.auto.commit",
                false);
        try (AdminClient admin = AdminClient.create(Map.of("bootstrap.servers", servers));
                KafkaConsumer<String, String> consumer =
                        new KafkaConsumer<>(member, new StringDeserializer(), new StringDeserializer())) {
            admin.createTopics(List.of(new NewTopic("grown", 1, (short) 1)))
                    .all()
                    .get();
            admin.createPartitions(Map.of("grown", NewPartitions.increaseTo(2)))
                    .all()
                    .get();
            consumer.subscribe(List.of("orders"));
            while (consumer.assignment().isEmpty()) {
                consumer.poll(Duration.ofMillis(50));
            }
            consumer.commitSync(NOTED);
        }
    }

    /** Writes today's formats into the folder that is the argument, for use when one of them gets a new version. */
    public static void main(String[] arguments) throws Exception {
        Path folder = Path.of(arguments[0]).toAbsolutePath();
        try (EmbeddedSq sq = nodeIn(folder)
                        .with("SQ_SEGMENT_AGE", "200ms")
                        .with("SQ_LOCAL_RETENTION", "0")
                        .start();
                RawClient client = new RawClient(sq.address());
                Admin admin = Admin.connect(sq.address());
                Registry registry = Registry.connect(sq.address())) {
            admin.createTopic(CreateTopicRequest.newBuilder()
                    .setName("orders")
                    .setPartitions(1)
                    .setRetentionBytes(1L << 40)
                    .build());
            for (int next = 0; next < TRIMMED; next += 10) {
                publishTen(client, next);
            }
            await().until(() -> client.describe("orders").getPartitions(0).getEarliestLocalOffset() == TRIMMED);
            admin.resetGroup("billing", "orders", From.offset(7));
            registry.put("early", "in the snapshot".getBytes(UTF_8));
            for (int i = 1; i <= REWRITES; i++) {
                registry.put("late", Integer.toString(i).getBytes(UTF_8));
            }
            writeWhatOnlyKafkaClientsCan(sq.kafkaAddress());
        }
        try (EmbeddedSq sq = nodeIn(folder).with("SQ_SEGMENT_AGE", "1s").start();
                RawClient client = new RawClient(sq.address())) {
            publishTen(client, TRIMMED);
            await().until(() -> client.describe("orders").getPartitions(0).getShippedOffset() == SHIPPED);
            publishTen(client, SHIPPED);
        }
        // These belong to the place, and not to the data.
        for (String name : List.of("@store", "@lock", "@ballast")) {
            Files.delete(folder.resolve("node").resolve(name));
        }
    }
}
