package dev.sq.internal.sim;

import static dev.sq.internal.sim.Violation.Invariant.GROUP_OFFSETS_NEVER_GO_BACK;
import static dev.sq.internal.sim.Violation.Invariant.NO_ACKNOWLEDGED_MESSAGE_IS_LOST;
import static dev.sq.internal.sim.Violation.Invariant.NO_SUBSCRIBER_IS_LEFT_WAITING;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NOT_FOUND;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OFFSET_OUT_OF_RANGE;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.Subscription;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.io.Promise;
import dev.sq.proto.v1.AckRequest;
import dev.sq.proto.v1.DescribeConsumerGroupRequest;
import dev.sq.proto.v1.Position;
import dev.sq.proto.v1.SubscribeRequest;
import java.io.IOException;
import java.time.Duration;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Reads one partition through any node, commits as it goes, and checks what its group's offset does. */
public final class SimConsumer {
    /** The 11 seconds that the guarantees give, and one for slow clocks and disks. */
    static final Duration LONGEST_WAIT_WHEN_CUT_OFF = Duration.ofSeconds(12);

    /** A node that loses single messages may wait out the time-outs of a few calls in a row. */
    private static final Duration LONGEST_WAIT = Duration.ofSeconds(45);

    private static final long MEMORY_BYTES = 1 << 20;
    private static final Duration WATCH_PERIOD = Duration.ofMillis(500);
    private static final Duration RETRY_PAUSE = Duration.ofMillis(200);

    private final Simulation simulation;
    private final PartitionId partition;
    private final History history;
    private final String group;
    private final Duration pause;
    private final boolean expires;
    private long position;
    private long committed = -1;
    private boolean committing;
    private @Nullable SimNode waitingAt;
    private Duration waited = Duration.ZERO;
    private Duration waitedCutOff = Duration.ZERO;
    private String lastFailure = "none";

    SimConsumer(Simulation simulation, PartitionId partition, String group, Duration pause, boolean expires) {
        this.simulation = simulation;
        this.partition = partition;
        this.group = group;
        this.pause = pause;
        this.expires = expires;
        history = simulation.history(partition);
        subscribe(Position.newBuilder().setOffset(0).build());
        simulation.world().every(WATCH_PERIOD, this::watch);
    }

    public long position() {
        return position;
    }

    /** The highest offset whose commit has been confirmed. */
    public long committed() {
        return committed;
    }

    boolean hasReached(long end) {
        commit();
        return position >= end && committed >= end;
    }

    private void subscribe(Position from) {
        SimNode node = simulation.anyNode();
        SubscribeRequest request = SubscribeRequest.newBuilder()
                .setTopic(partition.topic())
                .setPartition(partition.partition())
                .setDefaultStart(from)
                .build();
        node.call(broker -> broker.subscriptions().open(request).map(subscription -> Map.entry(broker, subscription)))
                .onResult(
                        opened -> {
                            position = Math.max(
                                    position,
                                    opened.getValue().start().getOffsets(0).getOffset());
                            pull(node, opened.getKey(), opened.getValue());
                        },
                        this::recover);
    }

    private void pull(SimNode node, Broker owner, Subscription subscription) {
        waitingAt = node;
        waited = Duration.ZERO;
        waitedCutOff = Duration.ZERO;
        Promise<Subscription.Delivery> next = node.callAndWait(broker -> broker.equals(owner)
                ? next(broker, subscription)
                : Promise.failed(new IOException("the node has restarted")));
        next.whenDone(() -> waitingAt = null);
        next.onResult(
                delivery -> {
                    history.read(position, delivery.records());
                    position = delivery.records().endOffset();
                    delivery.lease().close();
                    commit();
                    simulation.world().schedule(pause, () -> pull(node, owner, subscription));
                },
                failure -> {
                    node.call(broker -> {
                        if (broker.equals(owner)) {
                            subscription.close();
                        }
                        return Promise.done();
                    });
                    recover(failure);
                });
    }

    /** Now and then it takes a piece back, as a gateway does for a slow client, and must then be given it again. */
    private Promise<Subscription.Delivery> next(Broker broker, Subscription subscription) {
        SimMemory memory = new SimMemory(broker.io().loop(), MEMORY_BYTES);
        return subscription.next(memory).then(piece -> {
            if (!simulation.world().chance(0.05)) {
                return Promise.of(piece);
            }
            subscription.putBack(piece);
            return subscription.next(memory);
        });
    }

    /** A subscriber cannot tell a quiet partition from a node that is out of touch, so a running node has to say which. */
    private void watch() {
        SimNode node = waitingAt;
        if (node == null
                || !node.machine().isRunning()
                || node.machine().isPaused()
                || position >= history.promisedEnd()) {
            return;
        }
        waited = waited.plus(WATCH_PERIOD);
        waitedCutOff = simulation.isIsolated(node) ? waitedCutOff.plus(WATCH_PERIOD) : Duration.ZERO;
        NO_SUBSCRIBER_IS_LEFT_WAITING.require(
                waited.compareTo(LONGEST_WAIT) <= 0 && waitedCutOff.compareTo(LONGEST_WAIT_WHEN_CUT_OFF) <= 0,
                () -> "%s has said nothing for %d ms, though there are messages up to %d: %s"
                        .formatted(node, waited.toMillis(), history.promisedEnd(), this));
    }

    private void recover(Exception failure) {
        lastFailure = String.valueOf(failure.getMessage());
        boolean isGone = RequestException.of(failure).reason() == ERROR_REASON_OFFSET_OUT_OF_RANGE;
        NO_ACKNOWLEDGED_MESSAGE_IS_LOST.require(!isGone || expires, () -> "a reader was told: " + failure.getMessage());
        simulation.world().schedule(RETRY_PAUSE, () -> {
            if (isGone) {
                skipExpired();
            } else {
                subscribe(Position.newBuilder().setOffset(position).build());
            }
        });
    }

    private void skipExpired() {
        simulation
                .anyNode()
                .call(broker -> broker.node().partitions().describe(partition))
                .onResult(
                        log -> {
                            position = Math.max(position, log.getEarliestOffset());
                            subscribe(Position.newBuilder().setOffset(position).build());
                        },
                        this::recover);
    }

    private void commit() {
        if (committing || committed >= position) {
            return;
        }
        committing = true;
        long offset = position;
        AckRequest ack = AckRequest.newBuilder()
                .setConsumerGroup(group)
                .setTopic(partition.topic())
                .setPartition(partition.partition())
                .setOffset(offset)
                .build();
        simulation
                .anyNode()
                .call(broker -> broker.groups().ack(ack))
                .then(_ -> {
                    committed = offset;
                    return simulation.world().sleep(RETRY_PAUSE);
                })
                .then(_ -> simulation
                        .anyNode()
                        .call(broker -> broker.groups()
                                .describe(DescribeConsumerGroupRequest.newBuilder()
                                        .setName(group)
                                        .build())))
                .map(description ->
                        description.getPartitions(partition.partition()).getCommittedOffset())
                .recover(failure -> {
                    lastFailure = String.valueOf(failure.getMessage());
                    boolean forgotten = RequestException.of(failure).reason() == ERROR_REASON_NOT_FOUND;
                    return simulation.world().sleep(RETRY_PAUSE).map(_ -> forgotten ? -1 : committed);
                })
                .onResult(
                        stored -> {
                            GROUP_OFFSETS_NEVER_GO_BACK.require(
                                    stored >= committed,
                                    () -> "%s committed %d for %s, and now has %d"
                                            .formatted(group, committed, partition, stored));
                            committing = false;
                        },
                        _ -> committing = false);
    }

    @Override
    public String toString() {
        return "%s reads %s at %d, has committed %d, and last heard: %s"
                .formatted(group, partition, position, committed, lastFailure);
    }
}
