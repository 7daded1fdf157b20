package dev.sq.internal.cluster.consensus;

import dev.sq.internal.cluster.base.NodeSettings;
import dev.sq.internal.cluster.peers.Liveness;
import dev.sq.internal.cluster.peers.Peers;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Stalls;

/** What every part of a running member works with. */
public record NodeContext(
        Io io, NodeSettings settings, Peers peers, MetadataStore metadata, Liveness liveness, Stalls stalls) {
    public String id() {
        return settings.nodeId();
    }

    public long now() {
        return io.clock().monotonicMillis();
    }
}
