package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.numbers;
import static dev.sq.system.RawClient.fails;
import static io.grpc.Status.Code.NOT_FOUND;
import static io.grpc.Status.Code.OUT_OF_RANGE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.proto.v1.DeleteTopicRequest;
import dev.sq.proto.v1.Edge;
import dev.sq.proto.v1.Position;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.SubscribeResponse;
import java.util.Iterator;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class SubscribeApiTest extends GrpcTest {
    @Test
    void startsAtTheOffsetAskedFor() {
        client.publish(topic, numbers(0, 10));

        assertThat(client.read(subscription().setPartition(0).setStartOffset(0), 10))
                .isEqualTo(numbers(0, 10));
        assertThat(client.read(subscription().setPartition(0).setStartOffset(5), 5))
                .isEqualTo(numbers(5, 10));
    }

    @Test
    void aSubscriberToAnEmptyTopicGetsWhatComesLater() {
        client.create(topic, 1);
        Iterator<SubscribeResponse> responses =
                client.data.subscribe(subscription().setStartOffset(0).build());
        assertThat(responses.next().getStart().getOffsets(0).getOffset()).isZero();

        client.publish(topic, numbers(0, 3));

        assertThat(responses.next())
                .extracting(SubscribeResponse::getMessagesCount, SubscribeResponse::getLatestOffset)
                .containsExactly(3, 3L);
    }

    @Test
    void startsAtTheLatestOrAtATime() {
        PublishRequest.Builder request = RawClient.batch(topic, numbers(0, 10));
        IntStream.range(0, 10).forEach(i -> request.getMessagesBuilder(i).setTimestampMs(100L * i));
        client.data.publish(request.build());

        assertThat(client.read(
                        subscription().setDefaultStart(Position.newBuilder().setTimestampMs(650)), 3))
                .isEqualTo(numbers(7, 10));
        assertThat(client.data
                        .subscribe(subscription()
                                .setDefaultStart(Position.newBuilder().setEdge(Edge.EDGE_LATEST))
                                .build())
                        .next()
                        .getStart()
                        .getOffsets(0)
                        .getOffset())
                .isEqualTo(10);
    }

    @Test
    void whatIsNotThereIsAnError() {
        fails(NOT_FOUND, () -> client.read(subscription(), 1));
        client.publish(topic, numbers(0, 2));

        fails(NOT_FOUND, () -> client.read(subscription().setPartition(1), 1));
        assertThat(fails(OUT_OF_RANGE, () -> client.read(subscription().setStartOffset(3), 1)))
                .endsWith("the earliest is 0 and the latest is 2");
        fails(OUT_OF_RANGE, () -> client.read(subscription().setStartOffset(-1), 1));
    }

    @Test
    void deletingTheTopicEndsItsSubscriptions() {
        client.create(topic, 1);
        Iterator<SubscribeResponse> responses =
                client.data.subscribe(subscription().build());
        String id = responses.next().getStart().getTopicId();

        client.control.deleteTopic(
                DeleteTopicRequest.newBuilder().setName(topic).build());
        client.create(topic, 1);

        fails(NOT_FOUND, responses::next);
        fails(NOT_FOUND, () -> client.read(subscription().setTopicId(id), 1));
        fails(NOT_FOUND, () -> client.data.ack(ack(0).setTopicId(id).build()));
    }

    /** The node allows about a thousand at once, so these could not all succeed if any were left behind. */
    @Test
    void aSubscriptionEndsWithItsClient() {
        client.publish(topic, List.of("x"));
        for (int round = 0; round < 10; round++) {
            try (RawClient leaving = new RawClient(SQ.address())) {
                for (int i = 0; i < 200; i++) {
                    await().ignoreExceptions()
                            .until(() -> leaving.read(subscription(), 1).equals(List.of("x")));
                }
            }
        }
        assertThat(client.read(subscription(), 1)).containsExactly("x");
    }

    @Test
    void aGroupStartsFromItsOffsetUnlessToldOtherwise() {
        client.publish(topic, numbers(0, 10));
        assertThat(client.read(subscription().setConsumerGroup(group), 10)).isEqualTo(numbers(0, 10));

        client.data.ack(ack(7).build());

        try (RawClient other = new RawClient(SQ.address())) {
            assertThat(other.read(subscription().setConsumerGroup(group), 3)).isEqualTo(numbers(7, 10));
        }
        assertThat(client.read(subscription().setConsumerGroup(group), 3)).isEqualTo(numbers(7, 10));
        assertThat(client.read(subscription().setConsumerGroup(group).setStartOffset(2), 8))
                .isEqualTo(numbers(2, 10));
    }
}
