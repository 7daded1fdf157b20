package dev.sq.system;

import static dev.sq.system.GuardedNode.ADMIN;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.message.FetchRequestData;
import org.apache.kafka.common.message.FetchRequestData.FetchPartition;
import org.apache.kafka.common.message.FetchRequestData.FetchTopic;
import org.apache.kafka.common.message.FetchRequestData.ForgottenTopic;
import org.apache.kafka.common.message.FetchResponseData;
import org.apache.kafka.common.message.MetadataRequestData;
import org.apache.kafka.common.message.MetadataResponseData;
import org.apache.kafka.common.message.ProduceResponseData;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.SimpleRecord;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Fetch sessions (KIP-227) and topic ids, request by request. */
class KafkaFetchSessionTest {
    private static final int BY_NAME = 12;
    private static final int BY_ID = 17;

    @TempDir
    static Path folder;

    private static GuardedNode node;

    private final String topic = Fixtures.uniqueName();
    private RawKafka writer;
    private RawKafka reader;
    private Uuid topicId;
    private int version = BY_ID;
    private int sessionId;
    private int epoch;

    @BeforeAll
    static void start() throws Exception {
        node = new GuardedNode(folder.resolve("data"));
    }

    @AfterAll
    static void stop() throws IOException {
        node.close();
    }

    @BeforeEach
    void connect() throws IOException {
        writer = connect(ADMIN);
        reader = connect(ADMIN);
        createTopic();
    }

    @AfterEach
    void close() throws IOException {
        writer.close();
        reader.close();
    }

    private static RawKafka connect(String token) throws IOException {
        RawKafka kafka = new RawKafka(node.kafka);
        assertThat(GuardedNode.logIn(kafka, token)).isEqualTo(Errors.NONE);
        return kafka;
    }

    private void readAs(String token) throws IOException {
        reader.close();
        reader = connect(token);
    }

    private void createTopic() throws IOException {
        node.sq(ADMIN, "topic", "create", topic, "--partitions", "3").succeeded();
        topicId = writer.call(new MetadataRequestData().setTopics(null), 12, MetadataResponseData.class)
                .topics()
                .find(topic)
                .topicId();
    }

    private void write(int partition) throws IOException {
        MemoryRecords batch = MemoryRecords.withRecords(Compression.NONE, new SimpleRecord(new byte[100]));
        ProduceResponseData answer =
                writer.call(RawKafka.produce(topic, partition, -1, batch), 9, ProduceResponseData.class);
        assertThat(answer.responses().iterator().next().partitionResponses())
                .allMatch(result -> result.errorCode() == 0);
    }

    /** The session's next request, which names partitions and their offsets in pairs. */
    private FetchRequestData next(int... pairs) {
        List<FetchPartition> partitions = IntStream.range(0, pairs.length / 2)
                .mapToObj(pair -> new FetchPartition()
                        .setPartition(pairs[2 * pair])
                        .setFetchOffset(pairs[2 * pair + 1])
                        .setPartitionMaxBytes(1 << 20))
                .toList();
        FetchTopic asked = new FetchTopic().setTopic(topic).setTopicId(topicId).setPartitions(partitions);
        return new FetchRequestData()
                .setMinBytes(1)
                .setSessionId(sessionId)
                .setSessionEpoch(epoch++)
                .setTopics(partitions.isEmpty() ? List.of() : List.of(asked));
    }

    private FetchRequestData forgetting(Integer... partitions) {
        return next().setForgottenTopicsData(List.of(
                new ForgottenTopic().setTopic(topic).setTopicId(topicId).setPartitions(List.of(partitions))));
    }

    private List<String> fetch(FetchRequestData request) throws IOException {
        reader.send(request, version);
        return answer();
    }

    /** An error, or for each partition its number, its end, and the offsets that came. */
    private List<String> answer() throws IOException {
        FetchResponseData response = reader.receive(FetchResponseData.class);
        if (response.errorCode() != 0) {
            return List.of(Errors.forCode(response.errorCode()).name());
        }
        sessionId = response.sessionId();
        List<String> lines = new ArrayList<>();
        response.responses()
                .forEach(each -> each.partitions().forEach(partition -> {
                    List<Long> offsets = new ArrayList<>();
                    ((MemoryRecords) partition.records()).records().forEach(record -> offsets.add(record.offset()));
                    lines.add(partition.partitionIndex() + " "
                            + (partition.errorCode() == 0
                                    ? "to " + partition.highWatermark() + " " + offsets
                                    : Errors.forCode(partition.errorCode()).name()));
                }));
        return lines;
    }

    @ParameterizedTest
    @ValueSource(ints = {7, BY_NAME, 13, BY_ID})
    void onlyNewsIsSentOnceASessionIsOpen(int asVersion) throws IOException {
        version = asVersion;
        write(0);

        assertThat(fetch(next(0, 0, 1, 0))).containsExactly("0 to 1 [0]", "1 to 0 []");
        assertThat(sessionId).isNotZero();
        assertThat(fetch(next())).as("until the client moves on").containsExactly("0 to 1 [0]");
        assertThat(fetch(next(0, 1))).isEmpty();
        assertThat(fetch(next(2, 0))).containsExactly("2 to 0 []");

        reader.send(next().setMaxWaitMs(30_000), version);
        write(1);
        assertThat(answer()).containsExactly("1 to 1 [0]");

        assertThat(fetch(forgetting(1))).isEmpty();
        write(1);
        write(2);
        assertThat(fetch(next())).containsExactly("2 to 1 [0]");
        assertThat(fetch(next(0, 0, 2, 1))).containsExactly("0 to 1 [0]");

        assertThat(fetch(forgetting(0, 2).setMaxWaitMs(30_000))).isEmpty();
        assertThat(sessionId).isZero();
    }

    @Test
    void partitionsTakeTurnsWhenOnlyOneFits() throws IOException {
        for (int round = 0; round < 6; round++) {
            write(round % 3);
        }
        assertThat(fetch(next(0, 0, 1, 0, 2, 0).setMaxBytes(1)))
                .containsExactly("0 to 2 [0]", "1 to 2 []", "2 to 2 []");

        assertThat(fetch(next(0, 1).setMaxBytes(1))).containsExactly("1 to 2 [0]");
        assertThat(fetch(next(1, 1).setMaxBytes(1))).containsExactly("2 to 2 [0]");
        assertThat(fetch(next(2, 1).setMaxBytes(1))).containsExactly("0 to 2 [1]");
    }

    @Test
    void anErrorIsRepeatedUntilItIsMended() throws IOException {
        List<String> errors = List.of("0 OFFSET_OUT_OF_RANGE", "9 UNKNOWN_TOPIC_OR_PARTITION");
        assertThat(fetch(next(0, 5, 9, 0))).containsExactlyInAnyOrderElementsOf(errors);
        assertThat(fetch(next().setMaxWaitMs(30_000))).containsExactlyInAnyOrderElementsOf(errors);

        assertThat(fetch(forgetting(9))).containsExactly("0 OFFSET_OUT_OF_RANGE");
        assertThat(fetch(next(0, 0))).containsExactly("0 to 0 []");
        FetchRequestData ahead = next(0, 0);
        ahead.topics().getFirst().partitions().getFirst().setCurrentLeaderEpoch(50);
        assertThat(fetch(ahead)).containsExactly("0 UNKNOWN_LEADER_EPOCH");
    }

    @Test
    void requestsOutOfTurnAreRefusedAndAClosedSessionIsGone() throws IOException {
        fetch(next(0, 0));
        int opened = sessionId;

        assertThat(fetch(next().setSessionEpoch(2))).containsExactly("INVALID_FETCH_SESSION_EPOCH");
        version = BY_NAME;
        assertThat(fetch(next().setSessionEpoch(1))).containsExactly("FETCH_SESSION_TOPIC_ID_ERROR");
        assertThat(fetch(next(0, 0).setSessionEpoch(-1))).containsExactly("0 to 0 []");
        assertThat(sessionId).isZero();
        assertThat(fetch(next().setSessionId(opened).setSessionEpoch(1))).containsExactly("FETCH_SESSION_ID_NOT_FOUND");
    }

    @Test
    void anIdDoesNotReachALaterTopicOfTheSameName() throws IOException {
        fetch(next(0, 0));
        Uuid deleted = topicId;

        node.sq(ADMIN, "topic", "delete", topic).succeeded();
        createTopic();
        write(0);

        assertThat(fetch(next())).containsExactly("0 UNKNOWN_TOPIC_ID");
        assertThat(fetch(next(0, 0)
                        .setForgottenTopicsData(
                                List.of(new ForgottenTopic().setTopicId(deleted).setPartitions(List.of(0))))))
                .containsExactly("0 to 1 [0]");
    }

    @Test
    void anotherTokenNeitherUsesNorClosesASessionNorLearnsOfATopicByItsId() throws IOException {
        fetch(next(0, 0));
        int opened = sessionId;

        readAs(node.create("stranger", "--read topic=other"));
        assertThat(fetch(next())).containsExactly("FETCH_SESSION_ID_NOT_FOUND");
        assertThat(fetch(next(0, 0).setSessionEpoch(-1))).containsExactly("0 UNKNOWN_TOPIC_ID");
        readAs(node.create("writer", "--write topic=" + topic));
        assertThat(fetch(next(0, 0).setSessionEpoch(-1))).containsExactly("0 TOPIC_AUTHORIZATION_FAILED");

        readAs(ADMIN);
        assertThat(fetch(next().setSessionId(opened).setSessionEpoch(1))).isEmpty();
    }

    @Test
    void aNewTokenOfTheSameNameIsHeldToItsOwnRights() throws IOException {
        version = BY_NAME;
        String wide = node.create("rotated", "--read topic=" + topic);
        readAs(wide);
        assertThat(fetch(next(0, 0))).containsExactly("0 to 0 []");

        node.revoke("rotated", wide);
        readAs(node.create("rotated", "--read topic=other"));
        write(0);

        assertThat(fetch(next())).containsExactly("0 TOPIC_AUTHORIZATION_FAILED");
    }
}
