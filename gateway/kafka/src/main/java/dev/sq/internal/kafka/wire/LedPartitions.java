package dev.sq.internal.kafka.wire;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.read.LedPartition;
import dev.sq.internal.io.Promise;
import org.apache.kafka.common.protocol.Errors;

/** Kafka clients read from the leader alone, and say which epoch they take it to be in. */
public final class LedPartitions {
    /** Refuses a topic, before anything can show whether it exists. */
    public interface Permission {
        void check(String topic) throws Refusal;
    }

    private LedPartitions() {}

    /** {@code knownEpoch} is negative if the client does not say. */
    public static Promise<LedPartition> find(
            Broker broker, Permission permission, String topic, int partition, int knownEpoch) {
        return Promise.attempt(() -> {
                    permission.check(topic);
                    return broker.reads().ledHere(topic, partition);
                })
                .map(leader -> {
                    if (knownEpoch >= 0 && knownEpoch != leader.epoch()) {
                        throw new Refusal(
                                knownEpoch < leader.epoch() ? Errors.FENCED_LEADER_EPOCH : Errors.UNKNOWN_LEADER_EPOCH,
                                "the partition is in epoch " + leader.epoch());
                    }
                    return leader;
                });
    }

    /** Like {@link #find}, for an answer that says where the log begins or ends. */
    public static Promise<LedPartition> findConfirmed(
            Broker broker, Permission permission, String topic, int partition, int knownEpoch) {
        return find(broker, permission, topic, partition, knownEpoch)
                .then(leader -> leader.confirm().map(_ -> leader));
    }
}
