package dev.sq.system;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_INVALID_REQUEST;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUTCOME_UNKNOWN;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUT_OF_SEQUENCE;
import static dev.sq.system.Fixtures.await;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.sq.client.Ack;
import dev.sq.client.Compression;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.SendResult;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.Failure;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.OffsetRun;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.PublishResponse;
import dev.sq.proto.v1.PublishStreamRequest;
import dev.sq.proto.v1.PublishStreamResponse;
import dev.sq.workers.Workers;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** What the producer puts on the wire, for nodes that take record batches and for those that do not. */
class BatchSendingTest {
    @AutoClose
    private final SequencingNode node = new SequencingNode();

    private static String valueOf(Object name) {
        return name + " and so on".repeat(100);
    }

    private static ProducerMessage message(Object name) {
        return ProducerMessage.of("t", valueOf(name));
    }

    private static List<CompletableFuture<SendResult>> sendAsync(Producer producer, int from, int to) {
        return IntStream.range(from, to)
                .mapToObj(number -> producer.sendAsync(message(number)))
                .toList();
    }

    private static Records batchOf(PublishRequest request) {
        try {
            return Records.check(
                    SegmentFormat.V2, ByteBuffer.wrap(request.getRecordBatch().toByteArray()), 0);
        } catch (IOException invalid) {
            throw new UncheckedIOException(invalid);
        }
    }

    private static Codec codecOf(PublishRequest request) {
        BatchCursor batch = batchOf(request).batches();
        batch.next();
        return batch.codec();
    }

    @ParameterizedTest
    @EnumSource
    void aRetrySendsTheSameCompressedBytes(Compression compression) {
        node.acceptsRecordBatches = true;
        node.losesAnswer = number -> number == 0;
        try (Producer producer =
                Producer.builder(node.address()).compression(compression).connect()) {
            assertThat(producer.send(message("a")).offset()).isZero();
            producer.send(ProducerMessage.of("t", "tiny".repeat(20)));
        }

        Codec codec = Codec.valueOf(compression.name());
        assertThat(node.requests).map(BatchSendingTest::codecOf).containsExactly(codec, codec, Codec.NONE);
        assertThat(node.requests.get(1).getRecordBatch())
                .isEqualTo(node.requests.get(0).getRecordBatch());
        assertThat(node.requests.get(1).getProducer().getRetryAgeMs()).isPositive();
        assertThat(node.values).hasSize(2);
    }

    @Test
    void anOlderClusterGetsEveryFieldAsMessages() {
        try (Producer producer =
                Producer.builder(node.address()).compression(Compression.LZ4).connect()) {
            producer.sendBatch(List.of(
                    ProducerMessage.of("t", (byte[]) null),
                    ProducerMessage.of("t", "").withKey("").withTimestamp(Instant.EPOCH),
                    message("a").withKey("k").withHeader("\u00e9", "1").withHeader("", (byte[]) null)));
        }

        assertThat(node.requests.getFirst().getMessagesList())
                .containsExactly(
                        Message.getDefaultInstance(),
                        Message.newBuilder()
                                .setKey(ByteString.EMPTY)
                                .setValue(ByteString.EMPTY)
                                .setTimestampMs(0)
                                .build(),
                        Message.newBuilder()
                                .setKey(ByteString.copyFromUtf8("k"))
                                .setValue(ByteString.copyFromUtf8(valueOf("a")))
                                .addHeaders(Header.newBuilder().setKey("\u00e9").setValue(ByteString.copyFromUtf8("1")))
                                .addHeaders(Header.getDefaultInstance())
                                .build());
    }

    @Test
    void itChangesToBatchesWhileItRunsWithoutALossOrRepeat() {
        node.losesAnswer = number -> number % 7 == 3;
        List<CompletableFuture<SendResult>> results = new ArrayList<>();
        try (Producer producer = Producer.builder(node.address())
                .compression(Compression.LZ4)
                .batchBytes(4096)
                .retryBackoff(Duration.ofMillis(1))
                .connect()) {
            results.addAll(sendAsync(producer, 0, 50));
            node.acceptsRecordBatches = true;
            await().until(() -> {
                results.addAll(sendAsync(producer, results.size(), results.size() + 10));
                return node.requests.stream().anyMatch(each -> each.getMessagesCount() == 0);
            });
        }

        assertThat(node.requests.getFirst().getMessagesCount()).isPositive();
        assertThat(node.values)
                .isEqualTo(IntStream.range(0, results.size())
                        .mapToObj(BatchSendingTest::valueOf)
                        .toList());
        assertThat(results.stream().map(each -> (int) each.join().offset()))
                .isEqualTo(IntStream.range(0, results.size()).boxed().toList());
    }

    @ParameterizedTest
    @EnumSource
    void batchesThatMeetANodeOfTheFirstReleaseGoAgainAsMessages(Ack ack) {
        node.acceptsRecordBatches = true;
        List<CompletableFuture<SendResult>> results;
        try (Producer producer = Producer.builder(node.address())
                .compression(Compression.LZ4)
                .ack(ack)
                .batchBytes(4096)
                .connect()) {
            producer.send(message(0));
            node.acceptsRecordBatches = false;
            results = sendAsync(producer, 1, 60);
        }

        results.forEach(CompletableFuture::join);
        assertThat(node.values)
                .isEqualTo(IntStream.range(0, 60)
                        .mapToObj(BatchSendingTest::valueOf)
                        .toList());
    }

    @Test
    void aBatchThatFitsOnlyAsMessagesIsSentAsThose() {
        node.acceptsRecordBatches = true;
        int valueBytes = FakeNode.MAX_BATCH_BYTES / FakeNode.MAX_BATCH_MESSAGES - 4;
        try (Producer producer =
                Producer.builder(node.address()).compression(Compression.LZ4).connect()) {
            producer.sendBatch(
                    Collections.nCopies(FakeNode.MAX_BATCH_MESSAGES, ProducerMessage.of("t", new byte[valueBytes])));
        }

        assertThat(node.requests).map(PublishRequest::getMessagesCount).containsExactly(FakeNode.MAX_BATCH_MESSAGES);
    }

    @ParameterizedTest
    @EnumSource
    void aBatchFillsUntilItShouldCompressToItsSize(Compression compression) {
        node.acceptsRecordBatches = true;
        int batchBytes = 10_000;
        try (Producer producer = Producer.builder(node.address())
                .compression(compression)
                .batchBytes(batchBytes)
                .linger(Duration.ofHours(1))
                .maxInFlight(1)
                .connect()) {
            producer.send(message(0));
            var _ = sendAsync(producer, 1, 100);
        }

        List<Integer> counts = node.requests.stream()
                .map(each -> (int) batchOf(each).endOffset())
                .toList();
        int grownBytes = compression == Compression.NONE ? batchBytes : 4 * batchBytes;
        assertThat(counts.get(1)).isEqualTo(grownBytes / valueOf(10).length());
        assertThat(node.values).hasSize(100);
    }

    @Test
    void threadsThatCompressSideBySideKeepTheirOrderWithoutARetry() throws Exception {
        node.acceptsRecordBatches = true;
        try (Producer producer = Producer.builder(node.address())
                        .compression(Compression.ZSTD)
                        .batchBytes(8192)
                        .bufferBytes(200_000)
                        .connect();
                Workers senders = Workers.unlimited()) {
            for (String sender : List.of("a", "b", "c", "d")) {
                senders.add(_ -> IntStream.range(0, 500)
                        .forEach(number -> producer.sendAsync(message(sender + number), (_, _) -> {})));
            }
            senders.await();
        }

        for (String sender : List.of("a", "b", "c", "d")) {
            assertThat(node.values.stream().filter(value -> value.startsWith(sender)))
                    .isEqualTo(IntStream.range(0, 500)
                            .mapToObj(number -> valueOf(sender + number))
                            .toList());
        }
        assertThat(node.requests)
                .map(each -> each.getProducer().getFirstSequence())
                .isSorted()
                .doesNotHaveDuplicates();
    }

    /** Keeps a partition's rules for one producer's sequences. */
    private static final class SequencingNode extends FakeNode {
        final List<PublishRequest> requests = new CopyOnWriteArrayList<>();
        final List<String> values = Collections.synchronizedList(new ArrayList<>());
        volatile IntPredicate losesAnswer = _ -> false;
        private final Map<Long, Integer> countsBySequence = new HashMap<>();

        @Override
        public StreamObserver<PublishStreamRequest> publishStream(StreamObserver<PublishStreamResponse> answers) {
            return new StreamObserver<>() {
                @Override
                public void onNext(PublishStreamRequest request) {
                    answers.onNext(answer(request.getBatch())
                            .setRequestId(request.getRequestId())
                            .build());
                }

                @Override
                public void onError(Throwable cancelled) {}

                @Override
                public void onCompleted() {}
            };
        }

        private synchronized PublishStreamResponse.Builder answer(PublishRequest request) {
            requests.add(request);
            List<String> sent = new ArrayList<>();
            request.getMessagesList().forEach(each -> sent.add(each.getValue().toStringUtf8()));
            for (RecordCursor record = batchOf(request).cursor(); acceptsRecordBatches && record.next(); ) {
                sent.add(UTF_8.decode(record.value()).toString());
            }
            long sequence = request.hasProducer() ? request.getProducer().getFirstSequence() : values.size();
            if (sent.isEmpty()) {
                return failure(ERROR_REASON_INVALID_REQUEST);
            } else if (sequence == values.size()) {
                values.addAll(sent);
                countsBySequence.put(sequence, sent.size());
            } else if (countsBySequence.getOrDefault(sequence, 0) != sent.size()) {
                return failure(ERROR_REASON_OUT_OF_SEQUENCE);
            }
            return losesAnswer.test(requests.size() - 1)
                            && request.getProducer().getRetryAgeMs() == 0
                    ? failure(ERROR_REASON_OUTCOME_UNKNOWN)
                    : PublishStreamResponse.newBuilder()
                            .setPublished(PublishResponse.newBuilder()
                                    .addRuns(OffsetRun.newBuilder()
                                            .setFirstOffset(sequence)
                                            .setCount(sent.size())));
        }

        private static PublishStreamResponse.Builder failure(ErrorReason reason) {
            return PublishStreamResponse.newBuilder()
                    .setFailure(Failure.newBuilder().setReason(reason));
        }
    }
}
