package dev.sq.internal.cluster.replica;

import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.consensus.StallWatch;
import dev.sq.internal.cluster.peers.PeerRecords;
import dev.sq.internal.cluster.proto.CopyRequest;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Turns;
import dev.sq.internal.record.Records;
import dev.sq.internal.storage.log.ReadRange;
import dev.sq.internal.storage.segment.Damage;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/** Replaces a replica's damaged records with a good copy from the object store or another replica. */
final class Repairer {
    static final int COPY_BYTES = 512 * 1024;

    private static final System.Logger LOG = System.getLogger(Repairer.class.getName());
    private static final long RETRY_MILLIS = 1000;
    private static final Duration GRACE = Duration.ofSeconds(3);

    /**
     * Bounds the copies that a node holds, and those that it makes its peers read, since each may be a batch of the largest
     * size. A store that hangs must not hold up the copies from peers.
     */
    record Limits(Turns fromStore, Turns fromPeers) {
        Limits(EventLoop loop) {
            this(new Turns(loop, 1), new Turns(loop, 2));
        }
    }

    private final NodeContext node;
    private final Limits limits;
    private final ReplicaLog log;
    private final StallWatch stall;
    private boolean busy;
    private long retryAtMillis;

    Repairer(NodeContext node, ReplicaLog log, Limits limits) {
        this.limits = limits;
        this.node = node;
        this.log = log;
        stall = new StallWatch(node, "repair", log.id(), GRACE);
    }

    void repairIfNeeded(List<String> replicas) {
        Damage damage = log.local().damage().orElse(null);
        if (damage == null) {
            stall.cleared();
        }
        if (damage == null || busy || node.now() < retryAtMillis) {
            return;
        }
        busy = true;
        long epoch = log.history().epochOf(damage.firstOffset());
        Promise<Boolean> replaced = damage.firstOffset() < log.view().shippedEndOffset()
                ? limits.fromStore().run(() -> fromObjectStore(damage).then(copy -> putInPlace(damage, epoch, copy)))
                : Promise.failed(new IOException("the object store does not have them"));
        for (String peer : replicas) {
            if (!peer.equals(node.id())) {
                replaced = replaced.recover(_ -> limits.fromPeers()
                        .run(() -> fromPeer(peer, damage, epoch).then(copy -> putInPlace(damage, epoch, copy))));
            }
        }
        replaced.onResult(
                repaired -> {
                    busy = false;
                    stall.cleared();
                    if (repaired
                            && log.local()
                                    .damage()
                                    .filter(rest -> rest.endOffset() == damage.endOffset())
                                    .isEmpty()) {
                        LOG.log(Level.INFO, "repaired " + damage.describeOffsets() + " in " + damage.file());
                    }
                    repairIfNeeded(replicas);
                },
                failure -> {
                    busy = false;
                    stall.failed("no good copy of " + damage.describeOffsets() + " in " + damage.file()
                            + " could be put in place: " + failure.getMessage());
                    retryAtMillis = node.now() + RETRY_MILLIS;
                    log.local().postpone(damage);
                });
    }

    private Promise<Boolean> putInPlace(Damage damage, long epoch, Records copy) {
        return log.inTurn(() -> {
            // A new leader may have had the log cut meanwhile.
            boolean stillThere = log.local().damage().equals(Optional.of(damage))
                    && log.history().epochOf(damage.firstOffset()) == epoch;
            return stillThere
                    ? log.local()
                            .repair(
                                    damage,
                                    copy.between(
                                            damage.firstOffset(), log.history().endOf(epoch)))
                            .map(_ -> true)
                    : Promise.of(false);
        });
    }

    private Promise<Records> fromObjectStore(Damage damage) {
        return log.tiers().readShipped(ReadRange.of(damage.firstOffset(), damage.endOffset(), COPY_BYTES));
    }

    private Promise<Records> fromPeer(String peer, Damage damage, long epoch) {
        if (!node.liveness().isUp(peer)) {
            // Waiting for it would take the turn from repairs that can succeed.
            return Promise.failed(new IOException(peer + " does not answer"));
        }
        // A batch gets as long to arrive as it had when it was replicated.
        Duration timeout = node.settings().replicationTimeout().dividedBy(2);
        CopyRequest.Builder request = CopyRequest.newBuilder()
                .setPartition(log.id().toRef())
                .setOffset(damage.firstOffset())
                .setEpoch(epoch);
        return node.peers()
                .call(peer, PeerRequest.newBuilder().setCopy(request), timeout)
                .map(response ->
                        PeerRecords.unwrap(response.getCopyFormat(), response.getCopy(), damage.firstOffset()));
    }
}
