package dev.sq.system;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_INVALID_REQUEST;
import static dev.sq.system.Fixtures.numbers;
import static dev.sq.system.RawClient.batch;
import static dev.sq.system.RawClient.fails;
import static io.grpc.Status.Code.FAILED_PRECONDITION;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.RESOURCE_EXHAUSTED;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.sq.internal.protocol.KeyPartitioner;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.DataPlaneServiceGrpc;
import dev.sq.proto.v1.DeleteTopicRequest;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.OffsetRun;
import dev.sq.proto.v1.ProducerSequence;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.PublishResponse;
import dev.sq.proto.v1.PublishStreamRequest;
import dev.sq.proto.v1.PublishStreamResponse;
import dev.sq.proto.v1.ResolveTopicRequest;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.TopicInfo;
import io.grpc.CallOptions;
import io.grpc.MethodDescriptor;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.ClientCalls;
import io.grpc.stub.StreamObserver;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.util.Arrays;
import java.util.Collections;
import java.util.HexFormat;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

class PublishApiTest extends GrpcTest {
    @Test
    void theFirstPublishCreatesTheTopicAndItsSegment() throws IOException {
        client.publish(topic, List.of("the first message"));

        assertThat(new String(Files.readAllBytes(SQ.dataFolder().resolve(topic + "/0/0.wal")), US_ASCII))
                .startsWith("SQWL\2")
                .endsWith("the first message\0");
        assertThat(client.describe(topic).getTopic())
                .extracting(TopicInfo::getPartitions, TopicInfo::getReplicationFactor)
                .containsExactly(1, 3);
    }

    @ParameterizedTest
    @EnumSource(names = {"ACK_MODE_UNSPECIFIED", "ACK_MODE_ALL", "ACK_MODE_LOCAL"})
    void aBatchGetsSequentialOffsets(AckMode mode) {
        client.publish(topic, List.of("before"));

        assertThat(client.data
                        .publish(batch(topic, numbers(0, 100)).setAckMode(mode).build())
                        .getRunsList())
                .containsExactly(
                        OffsetRun.newBuilder().setFirstOffset(1).setCount(100).build());
    }

    @Test
    void withoutAnAckThereAreNoOffsetsAndTheMessagesStillArrive() {
        assertThat(client.data
                        .publish(batch(topic, numbers(0, 5))
                                .setAckMode(AckMode.ACK_MODE_NONE)
                                .build())
                        .getRunsList())
                .isEmpty();

        assertThat(client.read(subscription(), 5)).isEqualTo(numbers(0, 5));
    }

    @Test
    void everyFieldComesBackAndAbsentIsNotEmpty() {
        List<Message> sent = List.of(
                Message.newBuilder().setTimestampMs(5).build(),
                Message.newBuilder()
                        .setTimestampMs(0)
                        .setKey(ByteString.EMPTY)
                        .setValue(ByteString.EMPTY)
                        .build(),
                Message.newBuilder()
                        .setTimestampMs(Long.MAX_VALUE)
                        .setKey(ByteString.fromHex("00ff"))
                        .setValue(ByteString.fromHex("fe"))
                        .addHeaders(Header.newBuilder().setKey("é"))
                        .addHeaders(Header.newBuilder().setKey("é").setValue(ByteString.EMPTY))
                        .build());
        client.data.publish(
                PublishRequest.newBuilder().setTopic(topic).addAllMessages(sent).build());

        List<ConsumedMessage> received =
                RawClient.take(client.data.subscribe(subscription().build()), 3);

        for (int i = 0; i < 3; i++) {
            assertThat(received.get(i).toBuilder().clearOffset().build().toByteString())
                    .isEqualTo(
                            (i == 1 ? sent.get(i).toBuilder().clearTimestampMs().build() : sent.get(i)).toByteString());
        }
    }

    @Test
    void keysChoosePartitionsAndTheAnswerFollowsTheRequest() {
        client.create(topic, 5);
        PublishRequest.Builder request = PublishRequest.newBuilder().setTopic(topic);
        numbers(0, 200).forEach(key -> request.addMessages(Message.newBuilder().setKey(ByteString.copyFromUtf8(key))));
        long[] next = new long[5];

        Iterator<String> keys = numbers(0, 200).iterator();
        for (OffsetRun run : client.data.publish(request.build()).getRunsList()) {
            for (int i = 0; i < run.getCount(); i++) {
                assertThat(run.getPartition()).isEqualTo(KeyPartitioner.partition(UTF_8.encode(keys.next()), 5));
                assertThat(run.getFirstOffset() + i).isEqualTo(next[run.getPartition()]++);
            }
        }
        assertThat(keys).isExhausted();
    }

    @Test
    void aStreamKeepsItsOrderAndOutlivesABadBatch() {
        Map<Long, PublishStreamResponse> answers = new ConcurrentHashMap<>();
        CompletableFuture<Integer> ended = new CompletableFuture<>();
        StreamObserver<PublishStreamRequest> requests = DataPlaneServiceGrpc.newStub(client.channel)
                .publishStream(new StreamObserver<>() {
                    @Override
                    public void onNext(PublishStreamResponse response) {
                        answers.put(response.getRequestId(), response);
                    }

                    @Override
                    public void onError(Throwable failure) {
                        ended.completeExceptionally(failure);
                    }

                    @Override
                    public void onCompleted() {
                        ended.complete(answers.size());
                    }
                });

        for (int id = 0; id <= 3000; id++) {
            requests.onNext(PublishStreamRequest.newBuilder()
                    .setRequestId(id)
                    .setBatch(batch(id == 1500 ? "" : topic, List.of("" + id)))
                    .build());
        }
        requests.onCompleted();

        assertThat(ended.join()).isEqualTo(3001);
        assertThat(answers.get(1500L).getFailure().getReason()).isEqualTo(ERROR_REASON_INVALID_REQUEST);
        assertThat(client.read(subscription(), 3000))
                .isEqualTo(numbers(0, 3001).stream()
                        .filter(id -> !id.equals("1500"))
                        .toList());
    }

    @Test
    void aRepeatedBatchIsWrittenOnceAndAGapIsRefused() {
        PublishRequest.Builder request = batch(topic, numbers(0, 3))
                .setPartition(0)
                .setProducer(ProducerSequence.newBuilder().setProducerId(7));

        assertThat(client.data.publish(request.build())).isEqualTo(client.data.publish(request.build()));
        request.getProducerBuilder().setFirstSequence(4);
        fails(FAILED_PRECONDITION, () -> client.data.publish(request.build()));
        fails(
                INVALID_ARGUMENT,
                () -> client.data.publish(request.clearPartition().build()));
        assertThat(client.describe(topic).getPartitions(0).getLatestOffset()).isEqualTo(3);
    }

    static Stream<String> badNames() {
        return Stream.of(
                "",
                ".",
                "..",
                "../escape",
                "a/b",
                "a\\b",
                "/etc",
                "@offsets",
                "white space",
                "nul\0",
                "line\nbreak",
                "é",
                "x".repeat(250));
    }

    @ParameterizedTest
    @MethodSource("badNames")
    void aBadTopicNameIsRefusedEverywhere(String name) {
        assertThat(fails(INVALID_ARGUMENT, () -> client.publish(name, List.of("x"))))
                .contains("topic name")
                .doesNotContain("\n");
        fails(INVALID_ARGUMENT, () -> client.create(name, 1));
        fails(INVALID_ARGUMENT, () -> client.describe(name));
        fails(INVALID_ARGUMENT, () -> client.read(SubscribeRequest.newBuilder().setTopic(name), 1));
        fails(
                INVALID_ARGUMENT,
                () -> client.data.resolveTopic(ResolveTopicRequest.newBuilder()
                        .setTopic(name)
                        .setCreate(true)
                        .build()));
        fails(
                INVALID_ARGUMENT,
                () -> client.control.deleteTopic(
                        DeleteTopicRequest.newBuilder().setName(name).build()));
    }

    @Test
    void theLongestNameWorks() {
        String longest = "x".repeat(249);
        client.publish(longest, List.of("fits"));

        assertThat(client.read(SubscribeRequest.newBuilder().setTopic(longest), 1))
                .containsExactly("fits");
    }

    @Test
    void anOversizedMessageFailsItsWholeBatchAndTheLargestPasses() {
        String largest = "x".repeat(1 << 20);

        assertThat(fails(INVALID_ARGUMENT, () -> client.publish(topic, List.of("small", largest + "x"))))
                .contains("1048577", "SQ_MAX_MESSAGE_BYTES");
        fails(RESOURCE_EXHAUSTED, () -> client.publish(topic, Collections.nCopies(9, largest)));
        assertThat(client.publish(topic, List.of(largest)).getRuns(0).getFirstOffset())
                .isZero();
    }

    @Test
    void requestsPastTheOtherLimitsAreRefused() {
        client.create(topic, 2);

        fails(INVALID_ARGUMENT, () -> client.publish(topic, List.of()));
        fails(INVALID_ARGUMENT, () -> client.publish(topic, Collections.nCopies(100_001, "")));
        fails(
                INVALID_ARGUMENT,
                () -> client.data.publish(
                        batch(topic, List.of("x")).setAckModeValue(9).build()));
        fails(
                INVALID_ARGUMENT,
                () -> client.data.publish(batch(topic, List.of())
                        .addMessages(Message.newBuilder().setTimestampMs(-1))
                        .build()));
        fails(
                INVALID_ARGUMENT,
                () -> client.data.publish(batch(topic, List.of())
                        .addMessages(Message.newBuilder()
                                .addAllHeaders(Collections.nCopies(1001, Header.getDefaultInstance())))
                        .build()));
        fails(
                INVALID_ARGUMENT,
                () -> client.data.publish(batch(topic, List.of())
                        .addMessages(Message.newBuilder()
                                .addHeaders(Header.newBuilder().setKey("k".repeat(65_536))))
                        .build()));
        fails(
                INVALID_ARGUMENT,
                () -> client.data.ack(ack(0).setMemberId("m".repeat(2 << 20)).build()));
        fails(
                NOT_FOUND,
                () -> client.data.publish(
                        batch(topic, List.of("x")).setPartition(2).build()));
        fails(
                NOT_FOUND,
                () -> client.data.publish(
                        batch(topic, List.of("x")).setPartition(-1).build()));
    }

    @Test
    void mangledRequestsAreRefusedOrUnderstoodAsProtobufWould() {
        Random random = new Random(1);
        byte[] sound = batch(topic, numbers(0, 3))
                .addMessages(Message.newBuilder().addHeaders(Header.newBuilder().setKey("name")))
                .build()
                .toByteArray();
        int nameBytes = topic.length() + 2;
        int accepted = 0;
        for (int round = 0; round < 500; round++) {
            byte[] mangled = Arrays.copyOf(sound, random.nextInt(nameBytes + 1, sound.length + 3));
            mangled[random.nextInt(nameBytes, mangled.length)] = (byte) random.nextInt(256);
            try {
                PublishResponse response = callWithBytes(DataPlaneServiceGrpc.getPublishMethod(), mangled);
                assertThat(response.getRuns(0).getCount())
                        .isEqualTo(PublishRequest.parseFrom(mangled).getMessagesCount());
                accepted += response.getRuns(0).getCount();
            } catch (StatusRuntimeException refused) {
                assertThat(refused.getStatus().getCode())
                        .as(HexFormat.of().formatHex(mangled))
                        .isIn(INVALID_ARGUMENT, NOT_FOUND);
            } catch (InvalidProtocolBufferException e) {
                throw new AssertionError("accepted " + HexFormat.of().formatHex(mangled), e);
            }
        }
        fails(INVALID_ARGUMENT, () -> callWithBytes(DataPlaneServiceGrpc.getAckMethod(), new byte[] {10, 99}));
        assertThat(client.read(subscription(), accepted)).isNotEmpty();
    }

    private <R> R callWithBytes(MethodDescriptor<?, R> method, byte[] request) {
        MethodDescriptor.Marshaller<byte[]> plain = new MethodDescriptor.Marshaller<>() {
            @Override
            public InputStream stream(byte[] value) {
                return new ByteArrayInputStream(value);
            }

            @Override
            public byte[] parse(InputStream stream) {
                throw new UnsupportedOperationException();
            }
        };
        return ClientCalls.blockingUnaryCall(
                client.channel,
                method.toBuilder(plain, method.getResponseMarshaller()).build(),
                CallOptions.DEFAULT,
                request);
    }
}
