package dev.sq.internal.lake.cluster;

import dev.sq.internal.client.Cluster;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.leader.LeaseStore;
import dev.sq.leases.RegistryLeaseStore;
import java.time.Duration;

/** A real cluster. */
record SdkCluster(Cluster cluster) implements LakeCluster {
    @Override
    public KeyValues registry() {
        return new SdkKeyValues(cluster.registry());
    }

    @Override
    public Topics topics() {
        return new SdkTopics(cluster);
    }

    @Override
    public LeaseStore leases(Duration ttl) {
        return new RegistryLeaseStore(cluster.registry(), ttl);
    }

    @Override
    public int nodeCount() {
        return cluster.admin().status().getNodesCount();
    }

    @Override
    public void share(PoisonGuard guard) {
        guard.share(cluster.registry());
    }
}
