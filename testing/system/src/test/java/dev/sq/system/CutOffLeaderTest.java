package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.numbers;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.client.Consumer;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.proto.v1.PartitionInfo;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.message.FetchResponseData;
import org.apache.kafka.common.message.ListOffsetsRequestData;
import org.apache.kafka.common.message.ListOffsetsResponseData;
import org.apache.kafka.common.message.MetadataRequestData;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Real clients that know only a leader which its peers can no longer reach. */
@Tag("interop")
class CutOffLeaderTest {
    private static final String TOPIC = "orders";
    private static final String ADVERTISED = "SQ_ADVERTISED_HOST";

    @TempDir
    Path folder;

    private final PeerLinks links = new PeerLinks();
    private final List<NodeProcess> nodes = new ArrayList<>();

    @AfterEach
    void stop() throws Exception {
        nodes.forEach(NodeProcess::close);
        links.close();
    }

    private NodeProcess startWithFiveMessages() throws Exception {
        for (int number = 1; number <= 3; number++) {
            NodeProcess node = new NodeProcess(folder, "node-" + number);
            nodes.add(node.with(Map.of(ADVERTISED, links.inFrontOf(node.address()))));
        }
        String seeds = nodes.stream().map(node -> node.setting(ADVERTISED)).collect(Collectors.joining(","));
        for (NodeProcess node : nodes) {
            node.with(Map.of("SQ_SEEDS", seeds, "SQ_ROLES", "broker")).launch();
        }
        nodes.forEach(NodeProcess::awaitReady);
        Fixtures.publish(seeds, TOPIC, numbers(0, 5));
        try (Admin admin = Admin.connect(seeds)) {
            PartitionInfo partition = await().until(
                            () -> admin.describeTopic(TOPIC).getPartitions(0),
                            each -> each.getInSyncReplicasCount() == 3);
            return nodes.stream()
                    .filter(node -> node.setting("SQ_NODE_ID").equals(partition.getLeader()))
                    .findFirst()
                    .orElseThrow();
        }
    }

    @Test
    void itsClientsMoveOn() throws Exception {
        NodeProcess stale = startWithFiveMessages();
        String address = stale.setting(ADVERTISED);
        String kafkaAddress = stale.setting("SQ_KAFKA_HOST");
        NodeProcess other = nodes.get((nodes.indexOf(stale) + 1) % 3);
        try (Consumer alone = Consumer.builder(address).topics(TOPIC).connect();
                Consumer member =
                        Consumer.builder(address).topics(TOPIC).group("billing").connect();
                Producer producer = Producer.connect(address);
                KafkaConsumer<String, String> kafka = new KafkaConsumer<>(
                        Map.of("bootstrap.servers", kafkaAddress, "group.id", "audit", "auto.offset.reset", "earliest"),
                        new StringDeserializer(),
                        new StringDeserializer());
                RawKafka raw = new RawKafka(kafkaAddress)) {
            kafka.subscribe(List.of(TOPIC));
            producer.send(ProducerMessage.of(TOPIC, "5"));
            awaitValue(kafka, "5");
            assertThat(Fixtures.valuesOf(Fixtures.take(alone, 6))).isEqualTo(numbers(0, 6));

            links.isolate(address);

            assertThat(latestOffset(raw).errorCode()).isEqualTo(Errors.NOT_LEADER_OR_FOLLOWER.code());
            assertThat(raw.call(RawKafka.fetch(TOPIC, 0, 6, 1000), 12, FetchResponseData.class)
                            .responses()
                            .getFirst()
                            .partitions()
                            .getFirst()
                            .errorCode())
                    .isEqualTo(Errors.NOT_LEADER_OR_FOLLOWER.code());
            raw.send(new MetadataRequestData().setTopics(List.of()), 12);
            assertThat(raw.isClosedByTheNode()).isTrue();

            Fixtures.publish(other.setting(ADVERTISED), TOPIC, numbers(6, 9));
            producer.send(ProducerMessage.of(TOPIC, "9"));

            assertThat(Fixtures.valuesOf(Fixtures.take(alone, 4))).isEqualTo(numbers(6, 10));
            await().until(() ->
                    Fixtures.valuesOf(member.poll(Duration.ofMillis(100))).contains("9"));
            awaitValue(kafka, "9");
            assertThat(Run.program(Map.of("SQ_SERVER", address), Fixtures.LAUNCHER, "consume", TOPIC, "--to-end")
                            .succeeded()
                            .lines())
                    .containsExactlyElementsOf(numbers(0, 10));
        }
    }

    private static void awaitValue(KafkaConsumer<String, String> consumer, String value) {
        List<String> values = new ArrayList<>();
        await().until(() -> {
            consumer.poll(Duration.ofMillis(100)).forEach(record -> values.add(record.value()));
            return values.contains(value);
        });
    }

    private static ListOffsetsResponseData.ListOffsetsPartitionResponse latestOffset(RawKafka raw) throws Exception {
        ListOffsetsRequestData request = new ListOffsetsRequestData()
                .setTopics(List.of(new ListOffsetsRequestData.ListOffsetsTopic()
                        .setName(TOPIC)
                        .setPartitions(List.of(new ListOffsetsRequestData.ListOffsetsPartition().setTimestamp(-1)))));
        return raw.call(request, 6, ListOffsetsResponseData.class)
                .topics()
                .getFirst()
                .partitions()
                .getFirst();
    }
}
