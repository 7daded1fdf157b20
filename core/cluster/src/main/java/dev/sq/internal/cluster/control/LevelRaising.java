package dev.sq.internal.cluster.control;

import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.LevelRaise;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.FeatureLevel;
import java.util.Comparator;

/**
 * Commits a higher feature level once every member runs at it. A member that does not answer holds the level where it is.
 *
 * <p>The members' levels come from heartbeats and are not in the metadata, since a snapshot by SQ 0.1.0 would lose them.
 */
final class LevelRaising {
    private final NodeContext node;
    private Promise<?> raising = Promise.done();

    LevelRaising(NodeContext node) {
        this.node = node;
    }

    void raiseIfDue() {
        if (raising.isDone() && isDue(node.metadata().current())) {
            // The command stops a node that does not know it, so an answer from before a restart must not count.
            raising =
                    node.metadata().latest().then(metadata -> askAgain(metadata).then(_ -> raise(metadata)));
        }
    }

    private boolean isDue(ClusterMetadata metadata) {
        return metadata.awaitedNodes() == 0 && !metadata.featureLevel().isAtLeast(commonLevel(metadata));
    }

    private FeatureLevel commonLevel(ClusterMetadata metadata) {
        return metadata.members().keySet().stream()
                .map(id -> node.liveness()
                        .featureLevel(id)
                        .filter(_ -> node.liveness().isUp(id))
                        .orElse(FeatureLevel.ONE))
                .min(Comparator.naturalOrder())
                .orElse(FeatureLevel.ONE);
    }

    private Promise<?> askAgain(ClusterMetadata metadata) {
        return Promise.all(metadata.members().keySet().stream()
                .filter(id -> !id.equals(node.id()))
                .map(node.liveness()::probe)
                .toList());
    }

    private Promise<Done> raise(ClusterMetadata asked) {
        if (!isDue(asked)) {
            return Promise.done();
        }
        return node.metadata()
                .propose(MetadataCommand.newBuilder()
                        .setRaiseLevel(LevelRaise.newBuilder()
                                .setFeatureLevel(commonLevel(asked).number())
                                .setAskedAfterIndex(asked.index())))
                .discard();
    }
}
