package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.READS_ARE_FRESH;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.io.Promise;
import dev.sq.proto.v1.DescribeTopicRequest;
import dev.sq.proto.v1.Edge;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.Position;
import dev.sq.proto.v1.SubscribeRequest;
import java.io.IOException;
import java.time.Duration;

/** Asks where a partition ends, in each way that there is. An answer must cover what was acknowledged before the call. */
final class FreshnessProbe extends Client {
    private static final long FAR_FUTURE_MILLIS = 1L << 50;

    private enum Question {
        DESCRIPTION,
        LATEST_OFFSET,
        OFFSET_FOR_TIME
    }

    private final PartitionId partition;

    FreshnessProbe(Simulation simulation, PartitionId partition) {
        super(simulation, Duration.ofMillis(600));
        this.partition = partition;
    }

    @Override
    Promise<Long> step() {
        SimNode node = simulation.anyNode();
        Question question = Question.values()[world.random().nextInt(Question.values().length)];
        long floor = simulation.history(partition).promisedEnd();
        return node.call(broker -> ask(broker, question)).map(end -> {
            READS_ARE_FRESH.require(
                    end >= floor,
                    () -> "by the %s from %s, %s ends at %d, but clients were promised up to %d before"
                            .formatted(question, node, partition, end, floor));
            return end;
        });
    }

    private Promise<Long> ask(Broker broker, Question question) throws RequestException {
        return switch (question) {
            case DESCRIPTION -> describe(broker);
            case LATEST_OFFSET -> startOf(broker, Position.newBuilder().setEdge(Edge.EDGE_LATEST));
            case OFFSET_FOR_TIME -> startOf(broker, Position.newBuilder().setTimestampMs(FAR_FUTURE_MILLIS));
        };
    }

    private Promise<Long> describe(Broker broker) throws RequestException {
        return broker.topics()
                .describe(DescribeTopicRequest.newBuilder()
                        .setName(partition.topic())
                        .build())
                .map(topic -> {
                    PartitionInfo info = topic.getPartitions(partition.partition());
                    if (!info.getProblem().isEmpty()) {
                        throw new IOException(info.getProblem());
                    }
                    return info.getLatestOffset();
                });
    }

    private Promise<Long> startOf(Broker broker, Position.Builder position) throws RequestException {
        return broker.subscriptions()
                .open(SubscribeRequest.newBuilder()
                        .setTopic(partition.topic())
                        .setPartition(partition.partition())
                        .setDefaultStart(position)
                        .build())
                .map(subscription -> {
                    subscription.close();
                    return subscription.start().getOffsets(0).getOffset();
                });
    }
}
