package dev.sq.system;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.function.IntFunction;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.message.ApiMessageType;
import org.apache.kafka.common.message.ApiVersionsRequestData;
import org.apache.kafka.common.message.ApiVersionsResponseData;
import org.apache.kafka.common.message.ApiVersionsResponseData.ApiVersion;
import org.apache.kafka.common.message.DescribeGroupsRequestData;
import org.apache.kafka.common.message.DescribeGroupsResponseData;
import org.apache.kafka.common.message.FetchResponseData;
import org.apache.kafka.common.message.FetchResponseData.PartitionData;
import org.apache.kafka.common.message.JoinGroupRequestData;
import org.apache.kafka.common.message.JoinGroupResponseData;
import org.apache.kafka.common.message.ProduceRequestData;
import org.apache.kafka.common.message.ProduceResponseData;
import org.apache.kafka.common.message.ProduceResponseData.PartitionProduceResponse;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.protocol.ApiMessage;
import org.apache.kafka.common.protocol.ByteBufferAccessor;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.SimpleRecord;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class KafkaProtocolTest {
    @RegisterExtension
    static final EmbeddedSq SQ = new EmbeddedSq();

    private final String topic = Fixtures.uniqueName();
    private RawKafka raw;

    @BeforeEach
    void connect() throws IOException {
        Fixtures.publish(SQ.address(), topic, List.of("0"));
        raw = new RawKafka(SQ.kafkaAddress());
    }

    @AfterEach
    void close() throws IOException {
        raw.close();
    }

    private static MemoryRecords record(int number) {
        return MemoryRecords.withRecords(
                Compression.NONE, new SimpleRecord(Integer.toString(number).getBytes(UTF_8)));
    }

    private static PartitionProduceResponse only(ProduceResponseData response) {
        return response.responses().iterator().next().partitionResponses().getFirst();
    }

    private PartitionData fetched() throws IOException {
        return raw.receive(FetchResponseData.class)
                .responses()
                .getFirst()
                .partitions()
                .getFirst();
    }

    @Test
    void answersAsKafkaDoes() throws IOException {
        try (EmbeddedSq fresh = new EmbeddedSq().start()) {
            List<String> answers = KafkaScript.run(fresh.kafkaAddress());
            Files.write(Path.of("target/sq-transcript.txt"), answers);

            assertThat(answers).containsExactlyElementsOf(Files.readAllLines(KafkaScript.TRANSCRIPT));
        }
    }

    @Test
    void pipelinedRequestsTakeEffectAndAreAnsweredInOrder() throws IOException {
        for (int number = 1; number < 600; number++) {
            raw.send(RawKafka.produce(topic, 0, number % 2 == 0 ? -1 : 1, record(number)), 9);
        }
        raw.send(RawKafka.produce(topic, 0, -1, record(600)), 3);
        raw.send(RawKafka.fetch(topic, 0, 0, 1 << 20), 4);

        for (int number = 1; number <= 600; number++) {
            assertThat(only(raw.receive(ProduceResponseData.class)).baseOffset())
                    .isEqualTo(number);
        }
        assertThat(fetched().highWatermark()).isEqualTo(601);
    }

    @Test
    void withoutAcksNothingIsAnsweredAndNothingLostByClosing() throws IOException {
        for (int number = 1; number < 2000; number++) {
            raw.write(RawKafka.frame(RawKafka.produce(topic, 0, 0, record(number)), 9, number));
        }
        raw.close();

        Fixtures.await()
                .until(() ->
                        Fixtures.valuesOf(Fixtures.readAll(SQ.address(), topic)).equals(Fixtures.numbers(0, 2000)));
    }

    @Test
    void aFetchWaitsUntilThereIsEnough() throws IOException {
        raw.send(RawKafka.fetch(topic, 0, 1, 1 << 20).setMaxWaitMs(30_000).setMinBytes(1000), 12);

        Fixtures.publish(SQ.address(), topic, List.of("little"));
        byte[] incompressible = new byte[1000];
        new Random(1).nextBytes(incompressible);
        Fixtures.publish(SQ.address(), topic, List.of(HexFormat.of().formatHex(incompressible)));

        assertThat(((MemoryRecords) fetched().records()).records()).hasSize(2);
    }

    @Test
    void aForgottenProducerIsToldFromOneWhoseFirstBatchWasRefused() throws IOException {
        IntFunction<ProduceRequestData> at = sequence -> RawKafka.produce(
                topic + "-later",
                0,
                -1,
                MemoryRecords.withIdempotentRecords(
                        Compression.NONE, 5, (short) 0, sequence, new SimpleRecord(new byte[1])));
        assertThat(only(raw.call(at.apply(0), 9, ProduceResponseData.class)).errorCode())
                .isEqualTo(Errors.UNKNOWN_TOPIC_OR_PARTITION.code());
        Fixtures.publish(SQ.address(), topic + "-later", List.of("now"));

        assertThat(only(raw.call(at.apply(1), 9, ProduceResponseData.class)).errorCode())
                .isEqualTo(Errors.OUT_OF_ORDER_SEQUENCE_NUMBER.code());
        try (RawKafka another = new RawKafka(SQ.kafkaAddress())) {
            assertThat(only(another.call(at.apply(1), 9, ProduceResponseData.class))
                            .errorCode())
                    .isEqualTo(Errors.NONE.code());
        }
    }

    @Test
    void aMemberThatIsSilentOrNeverAssignsIsRemoved() throws IOException {
        JoinGroupRequestData lazy =
                KafkaScript.joining("", "a").setGroupId(topic).setRebalanceTimeoutMs(200);
        JoinGroupRequestData silent =
                KafkaScript.joining("", "a").setGroupId(topic).setSessionTimeoutMs(200);
        for (JoinGroupRequestData request : List.of(lazy, silent)) {
            assertThat(raw.call(request, 3, JoinGroupResponseData.class).members())
                    .hasSize(1);

            Fixtures.await()
                    .until(() -> raw.call(
                                    new DescribeGroupsRequestData().setGroups(List.of(topic)),
                                    5,
                                    DescribeGroupsResponseData.class)
                            .groups()
                            .getFirst()
                            .members()
                            .isEmpty());
        }
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "7fffffff0000",
                "ffffffff0000",
                "000000020000",
                "002000000003",
                "474554202f20485454502f312e310d0a",
                "160301020001000100",
                "0000000a7fff000000000001ffff",
                "0000000a0003006300000001ffff",
                "0000000e0003000100000001ffff7fffffff",
                "0000000c00030001000000017fff0000"
            })
    void aFalseFrameEndsItsConnectionAlone(String hex) throws IOException {
        try (RawKafka bad = new RawKafka(SQ.kafkaAddress())) {
            bad.write(HexFormat.of().parseHex(hex));

            assertThat(bad.isClosedByTheNode()).isTrue();
        }
        assertThat(only(raw.call(RawKafka.produce(topic, 0, -1, record(1)), 9, ProduceResponseData.class))
                        .baseOffset())
                .isEqualTo(1);
    }

    @Test
    void truncatedFramesGiveTheirMemoryBack() throws IOException {
        for (int i = 0; i < 40; i++) {
            try (RawKafka quitter = new RawKafka(SQ.kafkaAddress())) {
                quitter.write(ByteBuffer.allocate(100).putInt(8 << 20).array());
            }
        }

        MemoryRecords large = MemoryRecords.withRecords(Compression.NONE, new SimpleRecord(new byte[1 << 20]));
        assertThat(only(raw.call(RawKafka.produce(topic, 0, -1, large), 9, ProduceResponseData.class))
                        .baseOffset())
                .isEqualTo(1);
    }

    @Test
    void aNewerClientIsToldTheVersions() throws IOException {
        raw.write(RawKafka.frame(new ApiVersionsRequestData(), 5, 1));

        ApiVersionsResponseData answer = new ApiVersionsResponseData(
                new ByteBufferAccessor(ByteBuffer.wrap(raw.nextFrame()).position(4)), (short) 0);

        assertThat(answer.errorCode()).isEqualTo(Errors.UNSUPPORTED_VERSION.code());
        assertThat(answer.apiKeys().find(ApiKeys.API_VERSIONS.id).maxVersion()).isEqualTo((short) 4);
    }

    @Test
    void everyAdvertisedVersionIsAnsweredAndNoMutationStopsTheNode() throws IOException {
        Random random = new Random(5);
        try (EmbeddedSq target = new EmbeddedSq().start();
                RawKafka steady = new RawKafka(target.kafkaAddress())) {
            // So that answers also carry the fields of a success, which an old version may not have.
            Fixtures.publish(target.address(), "a", List.of("0", "1"));
            for (ApiVersion api : steady.call(new ApiVersionsRequestData(), 0, ApiVersionsResponseData.class)
                    .apiKeys()) {
                ApiMessageType type = ApiMessageType.fromApiKey(api.apiKey());
                for (short version = (short) Math.max(api.minVersion(), type.lowestSupportedVersion());
                        version <= api.maxVersion();
                        version++) {
                    for (int round = 0; round < 15; round++) {
                        ApiMessage request = KafkaSamples.of(type, version, random);
                        short asked = version;
                        assertThatCode(() -> steady.call(request, asked, ApiMessage.class))
                                .as("version %d of %s", version, request)
                                .doesNotThrowAnyException();
                        byte[] frame = RawKafka.frame(KafkaSamples.of(type, version, random), version, 1);
                        frame[random.nextInt(8, frame.length)] += (byte) random.nextInt(-2, 3);
                        try (RawKafka mutant = new RawKafka(target.kafkaAddress())) {
                            mutant.write(frame);
                        }
                    }
                }
            }
            Fixtures.publish(target.address(), "alive", List.of("yes"));
        }
    }
}
