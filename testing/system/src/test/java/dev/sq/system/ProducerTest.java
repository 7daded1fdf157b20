package dev.sq.system;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOO_LARGE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOPIC_NOT_FOUND;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;
import static dev.sq.system.Fixtures.numbers;
import static dev.sq.system.Fixtures.readAll;
import static dev.sq.system.Fixtures.refusal;
import static dev.sq.system.Fixtures.valuesOf;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.client.Ack;
import dev.sq.client.Admin;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.ReceivedMessage;
import dev.sq.client.SendCallback;
import dev.sq.client.SendResult;
import dev.sq.client.SqException;
import dev.sq.internal.protocol.KeyPartitioner;
import dev.sq.workers.Workers;
import java.time.Duration;
import java.time.Instant;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class ProducerTest extends GrpcTest {
    private static final Duration NEVER = Duration.ofHours(1);

    private ProducerMessage message(String value) {
        return ProducerMessage.of(topic, value);
    }

    @Test
    void aSendGivesItsOffsetAndEveryFieldComesBack() {
        try (Producer producer = Producer.builder(SQ.address()).linger(NEVER).connect()) {
            assertThat(producer.send(ProducerMessage.of(topic, (byte[]) null))).isEqualTo(new SendResult(topic, 0, 0));
            producer.send(message("value")
                    .withKey("key")
                    .withHeader("a", "1")
                    .withHeader("b", (byte[]) null)
                    .withTimestamp(Instant.ofEpochMilli(42)));
        }

        List<ReceivedMessage> read = readAll(SQ.address(), topic);
        assertThat(Arrays.asList(read.get(0).key(), read.get(0).value())).containsOnlyNulls();
        assertThat(read.get(1))
                .extracting(
                        ReceivedMessage::topic,
                        ReceivedMessage::offset,
                        ReceivedMessage::keyAsString,
                        ReceivedMessage::valueAsString,
                        ReceivedMessage::timestamp,
                        each -> each.headers().toString())
                .containsExactly(topic, 1L, "key", "value", Instant.ofEpochMilli(42), "[a=1, b=null]");
    }

    @Test
    void aBatchGetsSequentialOffsetsInOnePartition() {
        client.create(topic, 3);
        try (Producer producer = Producer.connect(SQ.address())) {
            List<SendResult> results = producer.sendBatch(
                    numbers(0, 100).stream().map(this::message).toList());

            assertThat(results)
                    .isEqualTo(LongStream.range(0, 100)
                            .mapToObj(offset ->
                                    new SendResult(topic, results.getFirst().partition(), offset))
                            .toList());
        }
    }

    @Test
    void keysChoosePartitionsAndMessagesWithoutOneSpread() {
        client.create(topic, 4);
        try (Producer producer = Producer.builder(SQ.address()).batchBytes(100).connect()) {
            for (String key : numbers(0, 20)) {
                assertThat(producer.send(message("").withKey(key)).partition())
                        .isEqualTo(KeyPartitioner.partition(UTF_8.encode(key), 4));
            }
            assertThat(numbers(0, 1000).stream().map(value -> producer.sendAsync(message(value))).toList().stream()
                            .map(sent -> sent.join().partition())
                            .distinct())
                    .hasSize(4);
        }
    }

    @Test
    void aLingeringBatchGoesWhenItIsFullOrFlushedOrItsTimeIsUp() {
        try (Producer patient = Producer.builder(SQ.address())
                        .linger(NEVER)
                        .batchBytes(100)
                        .connect();
                Producer prompt = Producer.builder(SQ.address())
                        .linger(Duration.ofMillis(20))
                        .connect()) {
            CompletableFuture<SendResult> waiting = patient.sendAsync(message("waits"));
            assertThat(prompt.sendAsync(message("goes")).join().offset()).isZero();
            assertThat(waiting).isNotDone();

            CompletableFuture<SendResult> next = patient.sendAsync(message("x".repeat(95)));
            assertThat(waiting.join().offset()).isEqualTo(1);
            patient.flush();
            assertThat(next).isCompletedWithValue(new SendResult(topic, 0, 2));
        }
    }

    @Test
    void threadsShareAProducerAndEachKeepsItsOrder() throws Exception {
        try (Producer producer = Producer.builder(SQ.address())
                        .bufferBytes(4096)
                        .batchBytes(512)
                        .connect();
                Workers threads = Workers.unlimited()) {
            for (String thread : numbers(0, 8)) {
                threads.add(_ -> numbers(0, 1000).stream()
                        .map(value -> producer.sendAsync(message(value).withKey(thread)))
                        .toList()
                        .forEach(CompletableFuture::join));
            }
            threads.await();
        }

        assertThat(readAll(SQ.address(), topic).stream()
                        .collect(Collectors.groupingBy(ReceivedMessage::keyAsString))
                        .values())
                .hasSize(8)
                .allSatisfy(own -> assertThat(valuesOf(own)).isEqualTo(numbers(0, 1000)));
    }

    @Test
    void aCallbackMaySendAndWait() {
        try (Producer producer = Producer.builder(SQ.address()).bufferBytes(1).connect()) {
            assertThat(producer.sendAsync(message("first"))
                            .thenApply(_ -> producer.send(message("second")))
                            .join()
                            .offset())
                    .isEqualTo(1);
        }
    }

    @Test
    void everyCallbackRunsOnceThoughOneThrows() {
        List<Object> heard = new CopyOnWriteArrayList<>();
        SendCallback listener = (result, failure) -> heard.add(failure == null ? result.offset() : failure.reason());
        try (Producer producer = Producer.connect(SQ.address())) {
            producer.sendAsync(message("x".repeat((1 << 20) + 1)), listener);
            producer.sendAsync(message("first"), (_, _) -> {
                throw new AssertionError("a fault of the application");
            });
            producer.sendAsync(message("second"), listener);
        }

        assertThat(heard).containsExactly(ERROR_REASON_TOO_LARGE, 1L);
    }

    @Test
    void anOversizedMessageFailsAlone() {
        try (Producer producer =
                Producer.builder(SQ.address()).batchBytes(4 << 20).connect()) {
            CompletableFuture<SendResult> before = producer.sendAsync(message("before"));

            assertThat(refusal(() -> producer.send(message("x".repeat((1 << 20) + 1))))
                            .reason())
                    .isEqualTo(ERROR_REASON_TOO_LARGE);
            assertThat(refusal(() -> producer.sendBatch(Collections.nCopies(9, message("x".repeat(1 << 20))))))
                    .hasMessageContaining("split it");
            assertThat(producer.send(message("after")).offset())
                    .isEqualTo(before.join().offset() + 1);
        }
    }

    @Test
    void aProducerOutlivesItsTopic() {
        try (Producer producer = Producer.connect(SQ.address());
                Admin admin = Admin.connect(SQ.address())) {
            producer.send(message("old"));
            admin.deleteTopic(topic);
            assertThat(refusal(() -> producer.send(message("lost"))).reason()).isEqualTo(ERROR_REASON_TOPIC_NOT_FOUND);

            admin.createTopic(topic, 1);

            assertThat(producer.send(message("new")).offset()).isZero();
        }
    }

    @Test
    void withoutAcksTheOrderIsKeptAndThereIsNoOffset() {
        try (Producer producer =
                Producer.builder(SQ.address()).ack(Ack.NONE).batchBytes(64).connect()) {
            assertThat(numbers(0, 500).stream()
                            .map(value -> producer.sendAsync(message(value)))
                            .toList())
                    .allMatch(sent -> sent.join().offset() == -1);
        }

        assertThat(client.read(subscription(), 500)).isEqualTo(numbers(0, 500));
    }

    @Test
    void theNextAddressIsTriedAndNoneAtAllIsAnError() {
        String nobody = Fixtures.freeAddress();
        try (Producer producer = Producer.connect(nobody + ", " + SQ.address())) {
            assertThat(producer.send(message("x")).offset()).isZero();
        }

        SqException failure = refusal(() ->
                Producer.builder(nobody).connectTimeout(Duration.ofMillis(100)).connect());
        assertThat(failure.reason()).isEqualTo(ERROR_REASON_UNAVAILABLE);
        assertThat(failure).hasMessageStartingWith("cannot reach SQ at " + nobody);
        assertThatThrownBy(() -> Producer.connect("no-port")).isInstanceOf(IllegalArgumentException.class);
    }

    @Test
    void whileTheNodeIsDownSendsTimeOutAndAFullBufferRefuses() {
        try (Producer producer = Producer.builder(SQ.address())
                .timeout(Duration.ofMillis(300))
                .bufferBytes(100)
                .connect()) {
            // On a busy machine a node that is up can miss this timeout too.
            Fixtures.await()
                    .ignoreExceptions()
                    .until(() -> producer.send(message("before")).offset() >= 0);
            SQ.stop();
            try {
                CompletableFuture<SendResult> filling = producer.sendAsync(message("x".repeat(100)));
                CompletableFuture<SendResult> blocked = producer.sendAsync(message("waits for room"));

                assertThatThrownBy(filling::join)
                        .hasMessageContaining("no acknowledgement for " + topic + "/0 within 300 ms");
                assertThatThrownBy(blocked::join).hasCauseInstanceOf(SqException.class);
            } finally {
                SQ.start();
            }
            Fixtures.await()
                    .ignoreExceptions()
                    .until(() -> producer.send(message("after")).offset() > 0);
        }
        assertThat(valuesOf(readAll(SQ.address(), topic)).stream().distinct()).containsExactly("before", "after");
    }
}
