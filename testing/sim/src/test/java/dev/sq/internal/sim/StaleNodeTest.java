package dev.sq.internal.sim;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.broker.Subscription;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.Promise;
import dev.sq.proto.v1.DescribeTopicRequest;
import dev.sq.proto.v1.Edge;
import dev.sq.proto.v1.Position;
import dev.sq.proto.v1.ResolveTopicRequest;
import dev.sq.proto.v1.SubscribeRequest;
import java.util.List;
import java.util.stream.IntStream;

/** A node that is cut off from its peers, but not from clients. */
class StaleNodeTest extends SimulatedTest {
    private static final SubscribeRequest FROM_THE_END = SubscribeRequest.newBuilder()
            .setTopic("events")
            .setDefaultStart(Position.newBuilder().setEdge(Edge.EDGE_LATEST))
            .build();
    private static final DescribeTopicRequest EVENTS =
            DescribeTopicRequest.newBuilder().setName("events").build();

    private SimNode startWithMessages(long seed) {
        start(seed, Setup.of(3));
        simulation.publish(partition, 5);
        awaitAllCaughtUp();
        world.advance(seconds(2));
        return leader();
    }

    @Seeded
    void aLeaderThatIsCutOffDoesNotSayWhereTheLogEnds(long seed) {
        SimNode stale = startWithMessages(seed);
        simulation.isolate(stale);

        // These calls come before any time-out can have told the node that it is alone.
        Promise<?> described = stale.call(broker -> broker.topics().describe(EVENTS));
        Promise<?> end = stale.call(broker -> broker.node().partitions().describe(partition));
        Promise<?> byTime = stale.call(broker -> broker.node().partitions().offsetForTime(partition, Long.MAX_VALUE));
        Promise<?> subscribed = stale.call(broker -> broker.subscriptions().open(FROM_THE_END));

        assertThat(failureOf(described)).isEqualTo(ERROR_REASON_NO_LEADER);
        assertThat(failureOf(end)).isEqualTo(ERROR_REASON_NO_LEADER);
        assertThat(failureOf(byTime)).isEqualTo(ERROR_REASON_NO_LEADER);
        assertThat(failureOf(subscribed)).isEqualTo(ERROR_REASON_NO_LEADER);
    }

    @Seeded
    void aWaitingSubscriptionFailsAndTheNodeStopsNamingLeaders(long seed) throws Exception {
        SimNode stale = startWithMessages(seed);
        Subscription subscription =
                world.await(stale.call(broker -> broker.subscriptions().open(FROM_THE_END)));
        Promise<?> next =
                stale.call(broker -> subscription.next(new SimMemory(broker.io().loop(), Long.MAX_VALUE)));
        long cutMillis = world.monotonicMillis();

        simulation.isolate(stale);

        assertThat(failureOf(next)).isEqualTo(ERROR_REASON_NO_LEADER);
        assertThat(world.monotonicMillis() - cutMillis).isLessThan(4000);
        assertThat(world.await(stale.call(broker -> broker.topics()
                                .resolve(ResolveTopicRequest.newBuilder()
                                        .setTopic("events")
                                        .build())))
                        .getLeadersList())
                .containsExactly("");
    }

    @Seeded
    void aCoordinatorThatIsCutOffStopsAnsweringForGroups(long seed) {
        startWithMessages(seed);
        SimNode stale = simulation.leaderOf(PartitionId.of(
                simulation.metadata().topic(PartitionId.OFFSETS_TOPIC).orElseThrow(), 0));
        simulation.isolate(stale);

        assertThat(failureOf(stale.call(broker -> broker.groups().list()))).isEqualTo(ERROR_REASON_NO_LEADER);
        assertThat(failureOf(stale.call(broker -> broker.groups().lags()))).isEqualTo(ERROR_REASON_NO_LEADER);
        assertThat(failureOf(stale.call(broker -> broker.groups().classic()))).isEqualTo(ERROR_REASON_NO_LEADER);
    }

    @Seeded
    void manyCallsShareTheirConfirmations(long seed) throws Exception {
        SimNode node = startWithMessages(seed);

        // Far more than may wait for the consensus group at once.
        Promise<Integer> answered = node.call(broker -> Promise.all(IntStream.range(0, 3000)
                        .mapToObj(_ -> broker.node().context().metadata().latest())
                        .toList())
                .map(List::size));

        assertThat(world.await(answered).intValue()).isEqualTo(3000);
    }
}
