package dev.sq.system;

import static dev.sq.system.RawClient.fails;
import static io.grpc.Status.Code.INVALID_ARGUMENT;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.ProducerSequence;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.ResolveTopicRequest;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import io.grpc.Status;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.SimpleRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;

/** Whole record batches over gRPC, as a client without the SDK sends and reads them. */
class RecordBatchApiTest extends GrpcTest {
    private static final int MIB = 1024 * 1024;
    private static final List<String> VALUES = List.of("a".repeat(300), "b".repeat(300), "c".repeat(300));

    @ParameterizedTest
    @EnumSource(names = {"NONE", "LZ4", "ZSTD"})
    void aBatchIsStoredAndDeliveredAsItWasSent(Codec codec) {
        client.publish(topic, List.of("before"));
        RecordBatch sent = batch(VALUES, codec);

        client.data.publish(request(sent).setProducer(producer(0)).build());

        SubscribeResponse response =
                firstDelivery(subscription().setStartOffset(2).setAsBatches(true));
        assertThat(response.getNextOffset()).isEqualTo(4);
        assertThat(response.getRecordBatches())
                .isEqualTo(ByteString.copyFrom(
                        sent.withProducer(new ProducerStamp(7, 0)).numberFrom(1).bytes()));
        assertThat(client.data
                        .resolveTopic(
                                ResolveTopicRequest.newBuilder().setTopic(topic).build())
                        .getAcceptsRecordBatches())
                .isTrue();
    }

    @ParameterizedTest
    @CsvSource({"1,3", "2,3", "1,3000", "2,3000"})
    void aBatchKeepsItsMessagesAndConditionsInEitherFormat(String format, int count) {
        client.control.createTopic(CreateTopicRequest.newBuilder()
                .setName(topic)
                .putConfig("segment.format", format)
                .build());
        List<String> values = Fixtures.numbers(0, count).stream()
                .map(each -> each.repeat(200))
                .toList();
        PublishRequest request =
                request(batch(values, Codec.LZ4)).setProducer(producer(0)).build();

        client.data.publish(request);
        client.data.publish(request);

        assertThat(client.describe(topic).getPartitions(0).getLatestOffset()).isEqualTo(count);
        assertThat(client.read(subscription().setStartOffset(1), count - 1)).isEqualTo(values.subList(1, count));
        assertThat(firstDelivery(subscription().setStartOffset(0).setAsBatches(true))
                        .getRecords()
                        .isEmpty())
                .isEqualTo(format.equals("2"));
        fails(
                Status.Code.FAILED_PRECONDITION,
                () -> client.data.publish(
                        request(batch(VALUES, Codec.LZ4)).setExpectedOffset(1).build()));
    }

    @Test
    void aProducerInsideTheBatchIsNotBelieved() throws IOException {
        ByteBuffer kafkas = MemoryRecords.withIdempotentRecords(
                        Compression.NONE, 5, (short) 0, 0, new SimpleRecord(1, new byte[1]))
                .buffer();
        client.data.publish(request(kafkas).build());

        ByteString stored = firstDelivery(subscription().setStartOffset(0).setAsBatches(true))
                .getRecordBatches();
        BatchCursor batch = Records.check(SegmentFormat.V2, ByteBuffer.wrap(stored.toByteArray()), 0)
                .batches();
        assertThat(batch.next()).isTrue();
        assertThat(batch.producer()).isNull();
    }

    @Test
    void aBadBatchFailsAloneAndSaysWhy() {
        client.create(topic, 1);
        ByteBuffer damaged = batch(VALUES, Codec.ZSTD).bytes();
        damaged.put(70, (byte) ~damaged.get(70));
        PublishRequest.Builder good = request(batch(VALUES, Codec.LZ4));

        assertThat(refusalOf(request(damaged))).contains("CRC");
        assertThat(refusalOf(request(ByteBuffer.allocate(10)))).contains("exactly one record batch");
        assertThat(refusalOf(good.clone().clearPartition())).contains("needs a partition");
        assertThat(refusalOf(good.clone().addMessages(Message.getDefaultInstance())))
                .contains("place of messages");
        assertThat(refusalOf(request(batch(List.of("x".repeat(MIB + 1)), Codec.ZSTD))))
                .contains("SQ_MAX_MESSAGE_BYTES");
        assertThat(refusalOf(request(batch(Collections.nCopies(9, "x".repeat(MIB)), Codec.ZSTD))))
                .contains("expands to more than " + 8 * MIB);
        assertThat(refusalOf(request(batch(Collections.nCopies(100_001, ""), Codec.LZ4))))
                .contains("100000 messages");

        assertThat(client.data.publish(good.build()).getRuns(0).getFirstOffset())
                .isZero();
    }

    @Test
    void aSequenceThatFormat2CannotHoldIsOnlyOutOfSequence() {
        client.create(topic, 1);

        fails(
                Status.Code.FAILED_PRECONDITION,
                () -> client.data.publish(request(batch(VALUES, Codec.LZ4))
                        .setProducer(producer(Long.MAX_VALUE / 2))
                        .build()));
    }

    @Test
    void batchesThatExpandComeInPiecesThatAnyClientTakes() {
        List<String> values = Fixtures.numbers(0, 3000).stream()
                .map(each -> each + " ".repeat(2000))
                .toList();
        for (int each = 0; each < 3; each++) {
            client.data.publish(request(batch(values, Codec.ZSTD)).build());
        }
        Iterator<SubscribeResponse> responses =
                client.data.subscribe(subscription().setStartOffset(1).build());
        responses.next();

        List<String> read = new ArrayList<>();
        while (1 + read.size() < 3 * values.size()) {
            SubscribeResponse response = responses.next();
            response.getMessagesList().stream()
                    .map(ConsumedMessage::getValue)
                    .forEach(value -> read.add(value.toStringUtf8()));
            assertThat(response.getSerializedSize()).isLessThan(256 * 1024);
            assertThat(response.getNextOffset()).isEqualTo(1 + read.size());
        }

        read.addFirst(values.getFirst());
        assertThat(read.equals(Collections.nCopies(3, values).stream()
                        .flatMap(List::stream)
                        .toList()))
                .isTrue();
    }

    private String refusalOf(PublishRequest.Builder request) {
        return fails(INVALID_ARGUMENT, () -> client.data.publish(request.build()));
    }

    private SubscribeResponse firstDelivery(SubscribeRequest.Builder request) {
        Iterator<SubscribeResponse> responses = client.data.subscribe(request.build());
        responses.next();
        return responses.next();
    }

    private PublishRequest.Builder request(RecordBatch batch) {
        return request(batch.bytes());
    }

    private PublishRequest.Builder request(ByteBuffer batch) {
        return PublishRequest.newBuilder().setTopic(topic).setPartition(0).setRecordBatch(ByteString.copyFrom(batch));
    }

    private static ProducerSequence.Builder producer(long sequence) {
        return ProducerSequence.newBuilder().setProducerId(7).setFirstSequence(sequence);
    }

    private static RecordBatch batch(List<String> values, Codec codec) {
        RecordBatch.Builder batch = RecordBatch.builder(SegmentFormat.V2, 0);
        values.forEach(value -> batch.add(1, null, ByteBuffer.wrap(value.getBytes(UTF_8)), List.of()));
        return batch.build(null, codec);
    }
}
