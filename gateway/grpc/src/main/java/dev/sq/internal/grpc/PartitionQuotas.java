package dev.sq.internal.grpc;

import dev.sq.internal.access.Caller;
import dev.sq.internal.access.Denied;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.cluster.base.RequestException;

/** Holds a token to its quota of partitions. For the event loop only. */
final class PartitionQuotas {
    private PartitionQuotas() {}

    /** Returns {@code broker} if the caller may have the topic be there with at least so many partitions. */
    static Broker allowing(Broker broker, Caller caller, String topic, int partitions) throws RequestException {
        try {
            caller.requirePartitions(
                    broker.topics().missingPartitions(topic, partitions), broker.topics()::countPartitions);
            return broker;
        } catch (Denied denied) {
            throw Statuses.refusal(denied);
        }
    }
}
