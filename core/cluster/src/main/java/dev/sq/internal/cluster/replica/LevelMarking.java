package dev.sq.internal.cluster.replica;

import dev.sq.internal.cluster.state.MetadataView;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.FeatureLevel;
import java.util.Iterator;

/** Writes the cluster's feature level into the folders of replicas that are older than it, for a restore that has no metadata. */
public final class LevelMarking {
    private final MetadataView metadata;
    private final Replicas replicas;
    private FeatureLevel begun = FeatureLevel.ONE;

    public LevelMarking(MetadataView metadata, Replicas replicas) {
        this.metadata = metadata;
        this.replicas = replicas;
    }

    /** The replicas must be open. */
    public void start() {
        metadata.onChange(_ -> markIfRaised());
        markIfRaised();
    }

    /** One at a time, so that their syncs do not delay appends. One that fails is marked at the next start. */
    private void markIfRaised() {
        FeatureLevel level = metadata.featureLevel();
        if (!begun.isAtLeast(level)) {
            begun = level;
            Iterator<ReplicaLog> left =
                    replicas.all().stream().map(Replica::log).toList().iterator();
            Promise.repeat(() -> left.hasNext()
                    ? left.next().markLevel(level).recover(_ -> Promise.done()).map(_ -> true)
                    : Promise.of(false));
        }
    }
}
