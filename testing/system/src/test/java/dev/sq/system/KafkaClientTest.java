package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.numbers;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.client.Admin;
import dev.sq.client.Consumer;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.ReceivedMessage;
import dev.sq.client.SendResult;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.testkit.EmbeddedSq;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.kafka.clients.admin.AdminClient;
import org.apache.kafka.clients.admin.AlterConfigOp;
import org.apache.kafka.clients.admin.ConfigEntry;
import org.apache.kafka.clients.admin.GroupListing;
import org.apache.kafka.clients.admin.NewPartitions;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.RecordsToDelete;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.CooperativeStickyAssignor;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.consumer.OffsetAndMetadata;
import org.apache.kafka.clients.consumer.RangeAssignor;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.errors.InconsistentGroupProtocolException;
import org.apache.kafka.common.errors.InvalidConfigurationException;
import org.apache.kafka.common.errors.UnsupportedVersionException;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Kafka's own Java producer, consumer and admin client. */
class KafkaClientTest {
    @TempDir
    static Path bucket;

    @RegisterExtension
    static final EmbeddedSq SQ = new EmbeddedSq();

    private final String topic = Fixtures.uniqueName();
    private final TopicPartition first = new TopicPartition(topic, 0);
    private String servers = SQ.kafkaAddress();

    private Map<String, Object> settings(Object... pairs) {
        Map<String, Object> settings = new HashMap<>(Map.of("bootstrap.servers", servers));
        for (int i = 0; i < pairs.length; i += 2) {
            settings.put((String) pairs[i], pairs[i + 1]);
        }
        return settings;
    }

    private KafkaProducer<String, String> producer(Object... pairs) {
        return new KafkaProducer<>(settings(pairs), new StringSerializer(), new StringSerializer());
    }

    private KafkaConsumer<String, String> consumer(Object... pairs) {
        Map<String, Object> settings = settings(pairs);
        settings.putAll(Map.of(
                "auto.offset.reset",
                "earliest",
                "fetch.max.wait.ms",
                50,
                "enable.auto.commit",
                false,
                "metadata.max.age.ms",
                200));
        if (!settings.containsKey("group.protocol")) {
            settings.put("heartbeat.interval.ms", 50);
        }
        return new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer());
    }

    private KafkaConsumer<String, String> member(Object... pairs) {
        KafkaConsumer<String, String> consumer = consumer(
                Stream.concat(Stream.of("group.id", topic), Stream.of(pairs)).toArray());
        consumer.subscribe(List.of(topic));
        return consumer;
    }

    private AdminClient admin() {
        return AdminClient.create(settings());
    }

    private void create(int partitions) throws Exception {
        try (AdminClient admin = admin()) {
            admin.createTopics(List.of(new NewTopic(topic, partitions, (short) 1)))
                    .all()
                    .get();
        }
    }

    private static List<ConsumerRecord<String, String>> take(KafkaConsumer<String, String> consumer, int count) {
        List<ConsumerRecord<String, String>> taken = new ArrayList<>();
        await().pollInterval(Duration.ofNanos(1)).until(() -> {
            consumer.poll(Duration.ofMillis(50)).forEach(taken::add);
            return taken.size() >= count;
        });
        return taken;
    }

    private static List<String> takeValues(KafkaConsumer<String, String> consumer, int count) {
        return take(consumer, count).stream().map(ConsumerRecord::value).toList();
    }

    private static void awaitShares(List<KafkaConsumer<String, String>> members, int each) {
        await().until(() -> {
            members.forEach(member -> member.poll(Duration.ofMillis(10)));
            return members.stream().allMatch(member -> member.assignment().size() == each);
        });
    }

    @ParameterizedTest
    @CsvSource({"none,all", "gzip,1", "snappy,0", "lz4,all", "zstd,all"})
    void whatIsProducedIsReadOverGrpcUnchanged(String codec, String acks) {
        try (KafkaProducer<String, String> producer = producer("compression.type", codec, "acks", acks)) {
            ProducerRecord<String, String> odd = new ProducerRecord<String, String>(topic, 0, 1234L, "", null);
            odd.headers().add("h", null).add("h", new byte[] {'v'});
            var _ = producer.send(odd);
            for (String value : numbers(1, 5000)) {
                var _ = producer.send(new ProducerRecord<>(topic, value));
            }
        }

        List<ReceivedMessage> read =
                await().until(() -> Fixtures.readAll(SQ.address(), topic), all -> all.size() == 5000);

        assertThat(read.getFirst())
                .extracting(
                        ReceivedMessage::keyAsString,
                        ReceivedMessage::value,
                        ReceivedMessage::timestamp,
                        each -> each.headers().toString())
                .containsExactly("", null, Instant.ofEpochMilli(1234), "[h=null, h=v]");
        assertThat(Fixtures.valuesOf(read.subList(1, 5000))).isEqualTo(numbers(1, 5000));
    }

    @Test
    void whatIsPublishedOverGrpcIsConsumedUnchangedAndKeysAgreeOnPartitions() throws Exception {
        create(5);
        try (Producer sdk = Producer.connect(SQ.address());
                KafkaProducer<String, String> producer = producer();
                KafkaConsumer<String, String> consumer = member()) {
            SendResult sent = sdk.send(ProducerMessage.of(topic, "")
                    .withKey("customer-7")
                    .withHeader("h", "v")
                    .withTimestamp(Instant.ofEpochMilli(77)));

            ConsumerRecord<String, String> read = take(consumer, 1).getFirst();

            assertThat(List.of(read.key(), read.value(), read.timestamp(), read.partition()))
                    .containsExactly("customer-7", "", 77L, sent.partition());
            assertThat(read.headers().lastHeader("h").value()).asString(UTF_8).isEqualTo("v");
            assertThat(producer.send(new ProducerRecord<>(topic, "customer-7", ""))
                            .get()
                            .partition())
                    .isEqualTo(sent.partition());
        }
    }

    @Test
    void aGroupMovesBetweenTheTwoProtocolsButDoesNotMixThem() {
        Fixtures.publish(SQ.address(), topic, numbers(0, 10));
        try (KafkaConsumer<String, String> consumer = member()) {
            take(consumer, 10);
            consumer.commitSync(Map.of(first, new OffsetAndMetadata(4)));
            assertThatThrownBy(() -> Consumer.builder(SQ.address())
                            .topics(topic)
                            .group(topic)
                            .connect())
                    .hasMessageContaining("has Kafka clients as members");
        }
        try (Consumer sdk = Consumer.builder(SQ.address())
                        .topics(topic)
                        .group(topic)
                        .autoCommit(false)
                        .connect();
                KafkaConsumer<String, String> intruder = member()) {
            assertThat(Fixtures.valuesOf(Fixtures.take(sdk, 6))).isEqualTo(numbers(4, 10));
            sdk.commit(new dev.sq.client.TopicPartition(topic, 0), 8);
            assertThatThrownBy(() -> take(intruder, 1)).isInstanceOf(InconsistentGroupProtocolException.class);
        }
        try (KafkaConsumer<String, String> consumer = member()) {
            assertThat(takeValues(consumer, 2)).isEqualTo(numbers(8, 10));
        }
    }

    @ParameterizedTest
    @ValueSource(classes = {RangeAssignor.class, CooperativeStickyAssignor.class})
    void membersSharePartitionsAsTheyComeAndGo(Class<?> assignor) throws Exception {
        create(4);
        try (AdminClient admin = admin();
                KafkaConsumer<String, String> one = member("partition.assignment.strategy", assignor.getName())) {
            awaitShares(List.of(one), 4);
            try (KafkaConsumer<String, String> two = member("partition.assignment.strategy", assignor.getName())) {
                awaitShares(List.of(one, two), 2);
                assertThat(one.assignment()).doesNotContainAnyElementsOf(two.assignment());
                assertThat(admin.describeConsumerGroups(List.of(topic))
                                .all()
                                .get()
                                .get(topic)
                                .members())
                        .map(member -> member.assignment().topicPartitions())
                        .containsExactlyInAnyOrder(one.assignment(), two.assignment());
                assertThat(admin.listGroups().all().get())
                        .map(GroupListing::groupId)
                        .contains(topic);
            }
            awaitShares(List.of(one), 4);
        }
    }

    @Test
    void aGenerationOutlivesARestartOfItsStaticMemberAndOfTheNode() {
        Fixtures.publish(SQ.address(), topic, numbers(0, 3));
        int generation;
        try (KafkaConsumer<String, String> before = member("group.instance.id", "one")) {
            take(before, 3);
            generation = before.groupMetadata().generationId();
        }
        try (KafkaConsumer<String, String> after = member("group.instance.id", "one")) {
            take(after, 3);

            SQ.restart();
            after.commitSync(Map.of(first, new OffsetAndMetadata(3, "note")));

            assertThat(after.groupMetadata().generationId()).isEqualTo(generation);
            assertThat(after.committed(Set.of(first)).get(first).metadata()).isEqualTo("note");
        }
    }

    @Test
    void addedPartitionsReachEveryKindOfConsumer() throws Exception {
        create(1);
        try (AdminClient admin = admin();
                KafkaProducer<String, String> producer = producer();
                KafkaConsumer<String, String> member = member();
                Consumer alone = Consumer.builder(SQ.address()).topics(topic).connect();
                Consumer grouped = Consumer.builder(SQ.address())
                        .topics(topic)
                        .group(topic + "-sdk")
                        .connect()) {
            awaitShares(List.of(member), 1);

            admin.createPartitions(Map.of(topic, NewPartitions.increaseTo(3)))
                    .all()
                    .get();
            producer.send(new ProducerRecord<>(topic, 2, null, "new")).get();

            assertThat(takeValues(member, 1)).containsExactly("new");
            assertThat(Fixtures.valuesOf(Fixtures.take(alone, 1))).containsExactly("new");
            assertThat(Fixtures.valuesOf(Fixtures.take(grouped, 1))).containsExactly("new");
        }
    }

    @Test
    void theColdTierIsReadSoughtCutAndExpired() throws Exception {
        try (EmbeddedSq tiered = new EmbeddedSq()
                .with("SQ_OBJECT_STORE", "file://" + bucket)
                .with("SQ_SEGMENT_AGE", "200ms")
                .with("SQ_LOCAL_RETENTION", "0")
                .start()) {
            servers = tiered.kafkaAddress();
            try (AdminClient admin = admin();
                    Admin sdk = Admin.connect(tiered.address());
                    KafkaProducer<String, String> producer = producer();
                    KafkaConsumer<String, String> consumer = consumer("max.partition.fetch.bytes", 4000)) {
                for (long number = 0; number < 3000; number++) {
                    var _ = producer.send(new ProducerRecord<>(topic, 0, number, null, Long.toString(number)));
                }
                producer.flush();
                admin.deleteRecords(Map.of(first, RecordsToDelete.beforeOffset(123)))
                        .all()
                        .get();
                await().until(() -> sdk.describeTopic(topic).getPartitions(0).getEarliestLocalOffset() == 3000);
                tiered.restart();
                consumer.assign(List.of(first));

                assertThat(takeValues(consumer, 2877)).isEqualTo(numbers(123, 3000));
                assertThat(consumer.offsetsForTimes(Map.of(first, 2500L))
                                .get(first)
                                .offset())
                        .isEqualTo(2500);

                admin.incrementalAlterConfigs(Map.of(
                                new ConfigResource(ConfigResource.Type.TOPIC, topic),
                                List.of(new AlterConfigOp(
                                        new ConfigEntry("retention.ms", "1"), AlterConfigOp.OpType.SET))))
                        .all()
                        .get();
                await().until(() -> consumer.beginningOffsets(List.of(first)).get(first) == 3000);
            }
        }
    }

    @Test
    void theAdminClientSeesTheClusterAndItsTopics() throws Exception {
        create(2);
        try (AdminClient admin = admin()) {
            assertThat(admin.describeCluster().nodes().get())
                    .map(node -> node.host() + ":" + node.port())
                    .containsExactly(servers);
            TopicDescription described =
                    admin.describeTopics(List.of(topic)).allTopicNames().get().get(topic);
            assertThat(described.partitions())
                    .hasSize(2)
                    .allMatch(partition -> partition.isr().equals(List.of(partition.leader())));
            admin.alterConsumerGroupOffsets(topic, Map.of(first, new OffsetAndMetadata(0)))
                    .all()
                    .get();
            assertThat(admin.listConsumerGroupOffsets(topic)
                            .partitionsToOffsetAndMetadata()
                            .get())
                    .containsOnlyKeys(first);
            admin.deleteConsumerGroups(List.of(topic)).all().get();

            admin.deleteTopics(List.of(topic)).all().get();

            try (var own =
                    dev.sq.client.Admin.connect(SQ.address(), SQ.credentials().withClientId(Protocol.OWN_CLIENT_ID))) {
                own.createTopic(
                        CreateTopicRequest.newBuilder().setName("_sq.own").build());
            }
            assertThat(admin.listTopics().names().get()).doesNotContain(topic, "_sq.own");
            assertThat(admin.createTopics(List.of(new NewTopic(topic, 1, (short) 1)))
                            .topicId(topic)
                            .get())
                    .isNotEqualTo(described.topicId());
        }
    }

    @Test
    void whatSqLacksIsRefusedAtOnce() throws Exception {
        create(1);
        try (AdminClient admin = admin();
                KafkaProducer<String, String> producer = producer("transactional.id", "t");
                KafkaConsumer<String, String> consumer = member("group.protocol", "consumer")) {
            NewTopic compacted =
                    new NewTopic(topic + "-compacted", 1, (short) 1).configs(Map.of("cleanup.policy", "compact"));

            assertThatThrownBy(producer::initTransactions)
                    .isInstanceOf(org.apache.kafka.common.errors.TransactionalIdAuthorizationException.class);
            assertThatThrownBy(admin.createTopics(List.of(compacted)).all()::get)
                    .hasCauseInstanceOf(InvalidConfigurationException.class)
                    .hasMessageContaining("cleanup.policy is delete");
            assertThatThrownBy(() -> take(consumer, 1)).isInstanceOf(UnsupportedVersionException.class);
        }
    }
}
