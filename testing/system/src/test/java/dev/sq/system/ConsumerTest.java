package dev.sq.system;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_FENCED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OFFSET_OUT_OF_RANGE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOPIC_NOT_FOUND;
import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.numbers;
import static dev.sq.system.Fixtures.refusal;
import static dev.sq.system.Fixtures.take;
import static dev.sq.system.Fixtures.valuesOf;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Consumer;
import dev.sq.client.From;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.ReceivedMessage;
import dev.sq.client.TopicPartition;
import dev.sq.proto.v1.DeleteTopicRequest;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.IntConsumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ConsumerTest extends GrpcTest {
    private final TopicPartition first = new TopicPartition(topic, 0);

    private Consumer.Builder consumer() {
        return Consumer.builder(SQ.address()).topics(topic);
    }

    private Consumer.Builder member() {
        return consumer().group(group).autoCommitInterval(Duration.ofMillis(20));
    }

    private void publish(int from, int to) {
        Fixtures.publish(SQ.address(), topic, numbers(from, to));
    }

    private long committed() {
        return offsets().getFirst().getCommittedOffset();
    }

    @Test
    void readsWhatAProducerSentAndThenNothing() {
        publish(0, 100);

        try (Consumer consumer = consumer().maxPollMessages(30).connect()) {
            assertThat(take(consumer, 1)).hasSizeLessThanOrEqualTo(30);
            consumer.seek(first, From.earliest());
            assertThat(valuesOf(take(consumer, 100))).isEqualTo(numbers(0, 100));
            assertThat(consumer.poll()).isEmpty();
            assertThat(consumer.positions()).contains(Map.of(first, 100L));
        }
    }

    @Test
    void latestMeansFromTheMomentOfConnecting() {
        publish(0, 5);

        try (Consumer consumer = member().startAt(From.latest()).connect()) {
            publish(5, 8);
            assertThat(valuesOf(take(consumer, 3))).isEqualTo(numbers(5, 8));
        }
    }

    @Test
    void aSeekGoesAnywhereInRangeAndNowhereElse() {
        publish(0, 10);

        try (Consumer consumer = consumer().connect()) {
            consumer.seek(first, From.offset(8));
            assertThat(refusal(() -> consumer.seek(first, From.offset(11))).reason())
                    .isEqualTo(ERROR_REASON_OFFSET_OUT_OF_RANGE);
            assertThat(valuesOf(take(consumer, 2))).isEqualTo(numbers(8, 10));
            consumer.seek(first, From.time(Instant.EPOCH));
            assertThat(take(consumer, 10)).hasSize(10);
        }
        assertThat(refusal(() -> consumer().startAt(From.offset(11)).connect()).reason())
                .isEqualTo(ERROR_REASON_OFFSET_OUT_OF_RANGE);
        assertThat(refusal(() -> consumer().topics("missing").connect()).reason())
                .isEqualTo(ERROR_REASON_TOPIC_NOT_FOUND);
    }

    @Test
    void autoCommitCoversOnlyWhatTheApplicationHasComeBackFrom() {
        client.publish(topic, numbers(0, 30));

        try (Consumer consumer = member().maxPollMessages(10).connect()) {
            take(consumer, 10);
            take(consumer, 10);
            await().until(() -> committed() == 10);
        }

        assertThat(committed()).isEqualTo(10);
        try (Consumer next = member().connect()) {
            assertThat(valuesOf(take(next, 20))).isEqualTo(numbers(10, 30));
        }
    }

    @Test
    void withoutAutoCommitOnlyACommitCounts() {
        publish(0, 10);

        try (Consumer consumer = member().autoCommit(false).connect()) {
            take(consumer, 10);
            consumer.poll();
            consumer.commit(first, 4);
        }
        assertThat(committed()).isEqualTo(4);

        try (Consumer consumer = member().autoCommit(false).connect()) {
            assertThat(valuesOf(take(consumer, 6))).isEqualTo(numbers(4, 10));
            consumer.commit();
        }
        assertThat(committed()).isEqualTo(10);
    }

    @Test
    void membersThatComeAndGoHandleEachMessageOnce() {
        client.create(topic, 4);
        List<String> handled = new ArrayList<>();
        try (Producer producer = Producer.connect(SQ.address());
                Consumer stays = member().connect()) {
            IntConsumer publishHundred = from -> producer.sendBatch(numbers(from, from + 100).stream()
                    .map(value -> ProducerMessage.of(topic, value).withKey(value))
                    .toList());
            publishHundred.accept(0);
            handled.addAll(valuesOf(take(stays, 100)));

            try (Consumer visits =
                    member().connectTimeout(Duration.ofMillis(500)).connect()) {
                assertThat(visits.positions())
                        .as("while the other member is still handling its messages")
                        .isEmpty();
                stays.poll();
                await().until(() -> Stream.of(stays, visits)
                        .allMatch(each -> each.positions().orElse(Map.of()).size() == 2));
                publishHundred.accept(100);
                await().until(() -> {
                    Stream.of(stays, visits).forEach(each -> handled.addAll(valuesOf(each.poll())));
                    return handled.size() >= 200;
                });
                visits.commit();
            }
            publishHundred.accept(200);
            handled.addAll(valuesOf(take(stays, 100)));
        }

        assertThat(handled).containsExactlyInAnyOrderElementsOf(numbers(0, 300));
    }

    @Test
    void aMemberThatTakesTooLongIsFenced() {
        publish(0, 5);

        try (Consumer slow = member().rebalanceTimeout(Duration.ofMillis(200)).connect()) {
            take(slow, 5);
            try (Consumer other = member().connect()) {
                assertThat(valuesOf(take(other, 5))).isEqualTo(numbers(0, 5));

                assertThat(refusal(slow::commit).reason()).isEqualTo(ERROR_REASON_FENCED);
            }
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aRestartOfTheNodeRepeatsAndSkipsNothing(boolean inAGroup) {
        publish(0, 5);

        try (Consumer consumer = (inAGroup ? member() : consumer()).connect()) {
            take(consumer, 5);
            SQ.restart();
            publish(5, 10);

            assertThat(valuesOf(take(consumer, 5))).isEqualTo(numbers(5, 10));
        }
    }

    @Test
    void aDeletedTopicIsAnErrorAndClosingWakesAPoll() {
        publish(0, 1);

        try (Consumer consumer = consumer().startAt(From.latest()).connect()) {
            client.control.deleteTopic(
                    DeleteTopicRequest.newBuilder().setName(topic).build());
            assertThat(refusal(() -> consumer.poll(Fixtures.PATIENCE)).reason())
                    .isEqualTo(ERROR_REASON_TOPIC_NOT_FOUND);
        }
        client.create(topic, 1);
        Consumer waiting = consumer().connect();
        CompletableFuture<List<ReceivedMessage>> polled = new CompletableFuture<>();
        Thread poller = Thread.ofPlatform().start(() -> polled.complete(waiting.poll(Duration.ofDays(1))));
        await().until(() -> poller.getState() == Thread.State.TIMED_WAITING);
        waiting.close();
        assertThat(polled.join()).isEmpty();
    }
}
