package dev.sq.internal.lake.cluster;

import dev.sq.internal.client.Cluster;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.leader.LeaseStore;
import java.time.Duration;

/** The cluster that a lake belongs to. Thread-safe. */
public interface LakeCluster {
    KeyValues registry();

    Topics topics();

    LeaseStore leases(Duration ttl);

    int nodeCount();

    /** Tells the other processes what this one has set aside, and learns the same of them. */
    void share(PoisonGuard guard);

    static LakeCluster of(Cluster cluster) {
        return new SdkCluster(cluster);
    }
}
