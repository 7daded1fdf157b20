package dev.sq.system;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUTCOME_UNKNOWN;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUT_OF_SEQUENCE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Credentials;
import dev.sq.client.Partitions;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.Failure;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.OffsetRun;
import dev.sq.proto.v1.ProducerSequence;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.PublishResponse;
import dev.sq.proto.v1.PublishStreamRequest;
import dev.sq.proto.v1.PublishStreamResponse;
import dev.sq.testkit.EmbeddedSq;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.stub.StreamObserver;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Retries of a producer's very first batch, which nothing but the partition's memory tells from a new producer's. */
class ProducerRetryTest {
    @RegisterExtension
    static final EmbeddedSq SQ = new EmbeddedSq();

    private final String topic = Fixtures.uniqueName();

    private PublishRequest first(long producer, Duration age) {
        return PublishRequest.newBuilder()
                .setTopic(topic)
                .setPartition(0)
                .addMessages(Message.getDefaultInstance())
                .setProducer(
                        ProducerSequence.newBuilder().setProducerId(producer).setRetryAgeMs(age.toMillis()))
                .build();
    }

    @Test
    void aNodeRecognisesOneAfterManyOthersAndRefusesOneThatItCannotJudge() {
        try (Partitions node =
                Partitions.connect(SQ.address(), Credentials.none(), Fixtures.PATIENCE, Fixtures.PATIENCE)) {
            node.publish(first(1, Duration.ZERO));
            // Many at once, so that they share their syncs.
            try (ExecutorService threads = Executors.newFixedThreadPool(64)) {
                LongStream.range(2, 1102)
                        .mapToObj(other ->
                                CompletableFuture.runAsync(() -> node.publish(first(other, Duration.ZERO)), threads))
                        .toList()
                        .forEach(CompletableFuture::join);
            }

            assertThat(node.publish(first(1, Duration.ZERO)).getRuns(0).getFirstOffset())
                    .isZero();
            assertThat(Fixtures.refusal(() -> node.publish(first(5000, Duration.ofDays(2))))
                            .reason())
                    .isEqualTo(ERROR_REASON_OUT_OF_SEQUENCE);
        }
    }

    @Test
    void theSdkGivesItsAgeAndReportsARefusalAsUnknown() {
        ForgetfulNode node = new ForgetfulNode();
        try (node;
                Producer producer = Producer.connect(node.address())) {
            assertThat(Fixtures.refusal(() -> producer.send(ProducerMessage.of(topic, "in doubt")))
                            .reason())
                    .isEqualTo(ERROR_REASON_OUTCOME_UNKNOWN);
            producer.send(ProducerMessage.of(topic, "next"));
        }

        assertThat(node.seen).extracting(each -> each.getRetryAgeMs() > 0).containsExactly(false, true, false);
        assertThat(node.seen.getLast().getProducerId())
                .isNotEqualTo(node.seen.getFirst().getProducerId());
    }

    @Test
    void soDoesASingleCall() {
        ForgetfulNode node = new ForgetfulNode();
        try (node;
                Partitions client =
                        Partitions.connect(node.address(), Credentials.none(), Fixtures.PATIENCE, Fixtures.PATIENCE)) {
            assertThat(Fixtures.refusal(() -> client.publish(first(1, Duration.ZERO)))
                            .reason())
                    .isEqualTo(ERROR_REASON_OUTCOME_UNKNOWN);
        }

        assertThat(node.seen).extracting(each -> each.getRetryAgeMs() > 0).containsExactly(false, true);
    }

    /** Leaves the first batch in doubt, and has forgotten its producer by the time of the retry. */
    private static final class ForgetfulNode extends FakeNode {
        final List<ProducerSequence> seen = new CopyOnWriteArrayList<>();

        @Override
        public void publish(PublishRequest request, StreamObserver<PublishResponse> answers) {
            seen.add(request.getProducer());
            Metadata trailers = new Metadata();
            trailers.put(
                    Protocol.ERROR_REASON,
                    (seen.size() == 1 ? ERROR_REASON_OUTCOME_UNKNOWN : ERROR_REASON_OUT_OF_SEQUENCE).name());
            answers.onError(Status.UNKNOWN.asException(trailers));
        }

        @Override
        public StreamObserver<PublishStreamRequest> publishStream(StreamObserver<PublishStreamResponse> answers) {
            return new StreamObserver<>() {
                @Override
                public void onNext(PublishStreamRequest request) {
                    ProducerSequence sequence = request.getBatch().getProducer();
                    seen.add(sequence);
                    PublishStreamResponse.Builder answer =
                            PublishStreamResponse.newBuilder().setRequestId(request.getRequestId());
                    if (seen.size() == 1 || sequence.getRetryAgeMs() > 0) {
                        answer.setFailure(Failure.newBuilder()
                                .setReason(
                                        seen.size() == 1
                                                ? ERROR_REASON_OUTCOME_UNKNOWN
                                                : ERROR_REASON_OUT_OF_SEQUENCE));
                    } else {
                        answer.setPublished(PublishResponse.newBuilder()
                                .addRuns(OffsetRun.newBuilder().setCount(1)));
                    }
                    answers.onNext(answer.build());
                }

                @Override
                public void onError(Throwable cancelled) {}

                @Override
                public void onCompleted() {}
            };
        }
    }
}
