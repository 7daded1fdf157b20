package dev.sq.internal.broker;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_LIMIT_REACHED;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.cluster.state.MetadataMachine;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.Protocol;
import java.util.Collection;
import java.util.function.Supplier;

/**
 * Keeps the last tenth of the cluster's partitions for SQ's own topics. It checks before a change is proposed, because nodes of
 * different versions must apply a command alike.
 */
final class PartitionReserve {
    private static final int OPEN_TO_APPLICATIONS = MetadataMachine.MAX_PARTITIONS / 10 * 9;

    /** Those that this node has proposed, and the metadata does not show yet. */
    private int pending;

    /** Starts a change that gives {@code topic} more partitions, if there is room for them. */
    <T> Promise<T> add(Collection<TopicState> topics, String topic, int added, Supplier<Promise<T>> change)
            throws RequestException {
        int held = topics.stream().mapToInt(TopicState::getPartitionsCount).sum() + pending;
        if (added > 0 && held + added > OPEN_TO_APPLICATIONS && !topic.startsWith(Protocol.INTERNAL_TOPICS)) {
            throw new RequestException(
                    ERROR_REASON_LIMIT_REACHED,
                    "the cluster has " + held + " partitions, and keeps those beyond " + OPEN_TO_APPLICATIONS
                            + " for SQ itself; delete a topic");
        }
        pending += added;
        Promise<T> changed = change.get();
        changed.whenDone(() -> pending -= added);
        return changed;
    }
}
