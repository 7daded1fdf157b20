package dev.sq.system;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DAMAGED;
import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.take;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.sq.client.Consumer;
import dev.sq.client.Credentials;
import dev.sq.client.From;
import dev.sq.client.Partitions;
import dev.sq.client.ReceivedMessage;
import dev.sq.client.SqException;
import dev.sq.client.TopicPartition;
import dev.sq.internal.record.BatchLayout;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.Decompressor;
import dev.sq.internal.record.Format1Converter;
import dev.sq.internal.record.Format2Builder;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.PartitionOffset;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import dev.sq.proto.v1.SubscriptionStart;
import io.grpc.stub.StreamObserver;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.LongStream;
import java.util.zip.CRC32C;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** The consumer, given batches that are sparse, damaged or very well compressed. */
class BatchReadingTest {
    private static final TopicPartition SOURCE = new TopicPartition("t", 0);

    private final List<SubscribeResponse> responses = new CopyOnWriteArrayList<>();

    @AutoClose
    private final FakeNode node = new FakeNode() {
        @Override
        public void subscribe(SubscribeRequest request, StreamObserver<SubscribeResponse> answers) {
            long from =
                    request.getPartitionsCount() > 0 && request.getPartitions(0).hasStart()
                            ? request.getPartitions(0).getStart().getOffset()
                            : request.getDefaultStart().getOffset();
            answers.onNext(SubscribeResponse.newBuilder()
                    .setStart(SubscriptionStart.newBuilder()
                            .addOffsets(PartitionOffset.newBuilder().setOffset(from)))
                    .build());
            responses.stream()
                    .filter(each -> each.getNextOffset() == 0 || each.getNextOffset() > from)
                    .forEach(answers::onNext);
        }
    };

    /** The layout has an {@code x} for each offset with a message, and a dot for each without. */
    private static Records batch(long firstOffset, String layout, Codec codec) {
        Format2Builder builder = new Format2Builder(0);
        for (int at = 0; at < layout.length(); at++) {
            if (layout.charAt(at) == 'x') {
                builder.add(7, null, ByteBuffer.wrap(valueAt(firstOffset + at).getBytes(UTF_8)), List.of());
            } else {
                builder.skip(1);
            }
        }
        return builder.build(null, codec).numberFrom(firstOffset);
    }

    private static String valueAt(long offset) {
        return ("value " + offset).repeat(20);
    }

    private static SubscribeResponse response(long nextOffset, Records... batches) {
        ByteString bytes = ByteString.EMPTY;
        for (Records each : batches) {
            bytes = bytes.concat(ByteString.copyFrom(each.bytes().duplicate()));
        }
        return SubscribeResponse.newBuilder()
                .setRecordBatches(bytes)
                .setNextOffset(nextOffset)
                .build();
    }

    private Consumer.Builder consumer() {
        return Consumer.builder(node.address()).topics(SOURCE.topic());
    }

    private static void assertAt(List<ReceivedMessage> messages, long... offsets) {
        assertThat(messages.stream().mapToLong(ReceivedMessage::offset).toArray())
                .containsExactly(offsets);
        assertThat(messages).allSatisfy(each -> assertThat(each.valueAsString()).isEqualTo(valueAt(each.offset())));
    }

    private static long positionOf(Consumer consumer) {
        return consumer.positions().orElseThrow().get(SOURCE);
    }

    /** Polls until that fails, and adds what comes before. */
    private static SqException failureOf(Consumer consumer, List<ReceivedMessage> before) {
        return Fixtures.refusal(() -> {
            while (before.addAll(consumer.poll(Fixtures.PATIENCE))) {
                assertThat(before).hasSizeLessThan(100);
            }
        });
    }

    @ParameterizedTest
    @EnumSource
    void aReadBeginsAndEndsInsideABatch(Codec codec) {
        Records second = batch(4, "xxxx", codec);
        responses.add(response(6, batch(0, "xxxx", codec), second));
        responses.add(response(8, second));

        try (Consumer consumer =
                consumer().startAt(From.offset(2)).maxPollMessages(3).connect()) {
            assertAt(take(consumer, 6), 2, 3, 4, 5, 6, 7);
            consumer.seek(SOURCE, From.offset(7));
            assertAt(take(consumer, 1), 7);
        }
    }

    @Test
    void thePositionPassesOffsetsThatHoldNoMessage() {
        responses.add(response(8, batch(0, ".x.x.", Codec.LZ4), batch(5, "...", Codec.NONE)));
        responses.add(response(10));
        responses.add(response(14, batch(10, ".x..", Codec.ZSTD)));
        responses.add(response(16, batch(14, "..", Codec.NONE)));

        try (Consumer consumer = consumer().maxPollMessages(1).connect()) {
            for (long offset : new long[] {1, 3, 11}) {
                assertAt(consumer.poll(Fixtures.PATIENCE), offset);
            }
            await().until(() -> consumer.poll().isEmpty() && positionOf(consumer) == 16);

            consumer.seek(SOURCE, From.offset(12));
            await().until(() -> consumer.poll().isEmpty() && positionOf(consumer) == 16);
        }
    }

    @Test
    void aSingleReadEndsThoughItsLastOffsetsHoldNoMessage() {
        responses.add(SubscribeResponse.newBuilder()
                .addMessages(ConsumedMessage.newBuilder().setOffset(1))
                .setNextOffset(5)
                .build());

        try (Partitions client =
                Partitions.connect(node.address(), Credentials.none(), Fixtures.PATIENCE, Fixtures.PATIENCE)) {
            assertThat(client.read(SOURCE, 0, 4))
                    .map(ConsumedMessage::getOffset)
                    .containsExactly(1L);
            assertThat(client.read(SOURCE, 0, 1)).isEmpty();
        }
    }

    @Test
    void aNodeOfTheFirstReleaseNamesNoNextOffset() {
        for (long first : new long[] {0, 2}) {
            Records records = new Format1Converter(batch(first, "xx", Codec.NONE), new Decompressor(0), Long.MAX_VALUE)
                    .next(1000);
            responses.add(SubscribeResponse.newBuilder()
                    .setRecords(ByteString.copyFrom(records.bytes().duplicate()))
                    .build());
        }

        try (Consumer consumer = consumer().maxPollMessages(2).connect()) {
            assertAt(consumer.poll(Fixtures.PATIENCE), 0, 1);
            assertAt(consumer.poll(Fixtures.PATIENCE), 2, 3);
            assertThat(positionOf(consumer)).isEqualTo(4);
        }
    }

    @Test
    void damageToAnyByteOfABatchStopsTheReadThereUntilASeek() {
        Records first = batch(0, "xx", Codec.LZ4);
        byte[] whole =
                response(4, first, batch(2, "xx", Codec.LZ4)).getRecordBatches().toByteArray();
        responses.add(response(2, first));

        try (Consumer consumer = consumer().connect()) {
            take(consumer, 2);
            responses.add(response(5, batch(4, "x", Codec.NONE)));
            for (int at = first.sizeBytes(); at < whole.length; at++) {
                byte[] damaged = whole.clone();
                damaged[at] ^= 0x10;
                responses.set(
                        0,
                        response(4).toBuilder()
                                .setRecordBatches(ByteString.copyFrom(damaged))
                                .build());
                consumer.seek(SOURCE, From.offset(0));

                List<ReceivedMessage> before = new ArrayList<>();
                SqException failure = failureOf(consumer, before);

                assertAt(before, 0, 1);
                assertThat(failure.reason()).isEqualTo(ERROR_REASON_DAMAGED);
                assertThat(failure).hasMessageContaining("is damaged at offset 2");
                assertThat(positionOf(consumer)).isEqualTo(2);
            }
            consumer.seek(SOURCE, From.offset(4));
            assertAt(take(consumer, 1), 4);
        }
    }

    @ParameterizedTest
    @EnumSource
    void recordsThatAreNonsenseUnderARightCrcAreDamageEachTime(Codec codec) {
        int crcAt = 17;
        byte[] bytes = response(2, batch(0, "xx", codec)).getRecordBatches().toByteArray();
        Arrays.fill(bytes, BatchLayout.HEADER_BYTES, bytes.length, (byte) 0x7f);
        CRC32C crc = new CRC32C();
        crc.update(bytes, crcAt + Integer.BYTES, bytes.length - crcAt - Integer.BYTES);
        ByteBuffer.wrap(bytes).putInt(crcAt, (int) crc.getValue());
        responses.add(response(2).toBuilder()
                .setRecordBatches(ByteString.copyFrom(bytes))
                .build());

        try (Consumer consumer = consumer().connect()) {
            List<ReceivedMessage> read = new ArrayList<>();
            assertThat(failureOf(consumer, read)).hasMessageContaining("in the batch at offset 0");
            assertThat(failureOf(consumer, read)).hasMessageContaining("in the batch at offset 0");
            assertThat(read).isEmpty();
        }
    }

    @Test
    void aPollIsBoundedInBytesHoweverWellItsMessagesCompress() {
        int messageBytes = 500_000;
        Format2Builder builder = new Format2Builder(0);
        for (int number = 0; number < 8; number++) {
            builder.add(7, null, ByteBuffer.allocate(messageBytes), List.of());
        }
        ByteString one = ByteString.copyFrom(builder.build(null, Codec.ZSTD).bytes());
        Records[] batches = LongStream.range(0, 10)
                .mapToObj(number -> new Records(
                        SegmentFormat.V2,
                        ByteBuffer.wrap(one.toByteArray()).putLong(0, 8 * number),
                        8 * number,
                        8 * number + 8))
                .toArray(Records[]::new);
        responses.add(response(80, batches));

        try (Consumer consumer = consumer().connect()) {
            while (positionOf(consumer) < 80) {
                assertThat(consumer.poll(Fixtures.PATIENCE).size()).isBetween(1, 4);
            }
            assertThat(consumer.poll(Duration.ZERO)).isEmpty();
        }
    }
}
