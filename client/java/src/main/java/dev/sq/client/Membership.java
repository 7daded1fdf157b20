package dev.sq.client;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_FENCED;
import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.NANOSECONDS;

import dev.sq.proto.v1.AckRequest;
import dev.sq.proto.v1.DataPlaneServiceGrpc;
import dev.sq.proto.v1.GroupHeartbeatRequest;
import dev.sq.proto.v1.GroupServiceGrpc;
import dev.sq.proto.v1.JoinGroupRequest;
import dev.sq.proto.v1.JoinGroupResponse;
import dev.sq.proto.v1.LeaveGroupRequest;
import dev.sq.proto.v1.PartitionOffset;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Supplier;
import java.util.stream.Collectors;

/** A consumer's place in its group: joining, heartbeats and commits, on a thread of its own. */
final class Membership {
    private static final System.Logger LOG = System.getLogger(Membership.class.getName());
    private static final Duration LAST_CALL_TIMEOUT = Duration.ofSeconds(5);
    private static final Duration ANSWER_MARGIN = Duration.ofSeconds(2);
    private static final long REJOIN_PAUSE_MILLIS = 200;

    private final Connections connections;
    private final Reading reading;
    private final ConsumerSettings settings;
    private final String group;
    private final String memberId = UUID.randomUUID().toString();
    private final Thread thread = Connections.daemons("sq-consumer-group").newThread(this::run);

    /** Held while the generation changes, so that a commit waits to be made in the new one. */
    private final ReentrantLock joining = new ReentrantLock(true);

    private volatile int generation;
    private long committedNanos = System.nanoTime();

    Membership(Connections connections, Reading reading, ConsumerSettings settings) {
        this.connections = connections;
        this.reading = reading;
        this.settings = settings;
        group = requireNonNull(settings.group());
    }

    void start() {
        thread.start();
    }

    private void run() {
        while (!Thread.currentThread().isInterrupted()) {
            try {
                join();
                while (!heartbeat(Collections.min(
                        List.of(settings.sessionTimeout().dividedBy(3), settings.autoCommitInterval())))) {
                    autoCommitIfDue();
                }
                reading.pause();
                while (!reading.awaitBatchFinished(settings.sessionTimeout().toNanos() / 3)
                        && !Thread.currentThread().isInterrupted()) {
                    heartbeat(Duration.ZERO);
                }
                autoCommit(settings.sessionTimeout());
            } catch (SqException failure) {
                recover(failure);
            }
        }
    }

    /** The partitions may be another member's by now, so nothing is handed out until the next generation. */
    private void recover(SqException failure) {
        reading.pause();
        try {
            if (!failure.isPassing() && failure.reason() != ERROR_REASON_FENCED) {
                reading.fail(failure);
                Connections.pause(REJOIN_PAUSE_MILLIS);
            }
            reading.awaitBatchFinished(Long.MAX_VALUE);
        } catch (SqException closing) {
            Thread.currentThread().interrupt();
        }
    }

    private void join() {
        JoinGroupRequest request = JoinGroupRequest.newBuilder()
                .setConsumerGroup(group)
                .setMemberId(memberId)
                .addAllTopics(settings.topics())
                .setSessionTimeoutMs((int)
                        Math.min(Integer.MAX_VALUE, settings.sessionTimeout().toMillis()))
                .setRebalanceTimeoutMs((int)
                        Math.min(Integer.MAX_VALUE, settings.rebalanceTimeout().toMillis()))
                .build();
        Duration patience = Duration.ofMinutes(31);
        joining.lock();
        try {
            JoinGroupResponse joined =
                    connections.call(GroupServiceGrpc.getJoinGroupMethod(), request, patience, patience, true);
            generation = joined.getGeneration();
            reading.assign(joined.getAssignmentsList());
        } finally {
            joining.unlock();
        }
    }

    /** Returns whether the group is rebalancing. */
    private boolean heartbeat(Duration wait) {
        GroupHeartbeatRequest request = GroupHeartbeatRequest.newBuilder()
                .setConsumerGroup(group)
                .setMemberId(memberId)
                .setGeneration(generation)
                .setWaitMs((int) wait.toMillis())
                .build();
        return connections
                .call(
                        GroupServiceGrpc.getGroupHeartbeatMethod(),
                        request,
                        settings.sessionTimeout(),
                        wait.plus(ANSWER_MARGIN),
                        true)
                .getRebalancing();
    }

    private void autoCommitIfDue() {
        if (System.nanoTime() - committedNanos >= settings.autoCommitInterval().toNanos()) {
            committedNanos = System.nanoTime();
            autoCommit(settings.sessionTimeout().dividedBy(3));
        }
    }

    /** A failure only means that some messages may be delivered again, and the next commit covers them too. */
    private void autoCommit(Duration timeout) {
        try {
            if (settings.autoCommit()) {
                send(reading.uncommittedHandled(), timeout);
            }
        } catch (SqException failure) {
            LOG.log(Level.DEBUG, "auto commit for the group " + group + " failed: " + failure.getMessage());
        }
    }

    void commit(Supplier<Map<TopicPartition, Long>> offsets) {
        try {
            if (!joining.tryLock(settings.timeout().toNanos(), NANOSECONDS)) {
                throw new SqException(ERROR_REASON_BUSY, "the group " + group + " is still rebalancing");
            }
        } catch (InterruptedException e) {
            throw SqException.interrupted(e);
        }
        try {
            send(offsets.get(), settings.timeout());
        } finally {
            joining.unlock();
        }
    }

    private void send(Map<TopicPartition, Long> offsets, Duration timeout) {
        offsets.keySet().stream()
                .collect(Collectors.groupingBy(TopicPartition::topic))
                .forEach((topic, partitions) -> {
                    AckRequest.Builder request = AckRequest.newBuilder()
                            .setConsumerGroup(group)
                            .setMemberId(memberId)
                            .setGeneration(generation)
                            .setTopic(topic);
                    partitions.forEach(each -> request.addOffsets(PartitionOffset.newBuilder()
                            .setPartition(each.partition())
                            .setOffset(requireNonNull(offsets.get(each)))));
                    connections.read(DataPlaneServiceGrpc.getAckMethod(), request.build(), timeout);
                    request.getOffsetsList()
                            .forEach(each -> reading.committed(
                                    new TopicPartition(topic, each.getPartition()), each.getOffset()));
                });
    }

    void close() {
        boolean interrupted = Thread.interrupted();
        try {
            if (thread.isAlive()) {
                thread.interrupt();
                thread.join();
                autoCommit(LAST_CALL_TIMEOUT);
                connections.call(
                        GroupServiceGrpc.getLeaveGroupMethod(),
                        LeaveGroupRequest.newBuilder()
                                .setConsumerGroup(group)
                                .setMemberId(memberId)
                                .build(),
                        ANSWER_MARGIN,
                        ANSWER_MARGIN,
                        true);
            }
        } catch (SqException unreachable) {
            LOG.log(
                    Level.DEBUG,
                    "the group " + group + " will remove this member when its session ends: "
                            + unreachable.getMessage());
        } catch (InterruptedException e) {
            interrupted = true;
        } finally {
            if (interrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }
}
