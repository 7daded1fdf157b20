package dev.sq.internal.kafka.wire;

import dev.sq.internal.broker.Broker;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import org.apache.kafka.common.protocol.Errors;

/** Kafka clients read from the leader alone, and say which epoch they take it to be in. */
public final class Leaders {
    /** Refuses a topic, before anything can show whether it exists. */
    public interface Permission {
        void check(String topic) throws Refusal;
    }

    private Leaders() {}

    /** {@code knownEpoch} is negative if the client does not say. */
    public static Promise<Leader> find(
            Broker broker, Permission permission, String topic, int partition, int knownEpoch) {
        return Promise.attempt(() -> {
                    permission.check(topic);
                    return broker.node()
                            .partitions()
                            .leaders()
                            .established(broker.topics().ledHere(topic, partition));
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
    public static Promise<Leader> findConfirmed(
            Broker broker, Permission permission, String topic, int partition, int knownEpoch) {
        return find(broker, permission, topic, partition, knownEpoch)
                .then(leader -> confirm(leader).map(_ -> leader));
    }

    public static Promise<Done> confirm(Leader leader) {
        return leader.confirm().recover(_ -> Promise.failed(deposed()));
    }

    private static Refusal deposed() {
        return new Refusal(Errors.NOT_LEADER_OR_FOLLOWER, "this node may no longer lead the partition");
    }
}
