package dev.sq.internal.cluster.replica;

import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.consensus.StallWatch;
import dev.sq.internal.cluster.peers.PeerRecords;
import dev.sq.internal.cluster.proto.CopyRequest;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.io.Promise;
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
    private static final Duration COPY_TIMEOUT = Duration.ofSeconds(1);
    private static final long RETRY_MILLIS = 1000;
    private static final Duration GRACE = Duration.ofSeconds(3);

    private final NodeContext node;
    private final ReplicaLog log;
    private final StallWatch stall;
    private boolean busy;
    private long retryAtMillis;

    Repairer(NodeContext node, ReplicaLog log) {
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
        Promise<Records> copy = fromObjectStore(damage);
        for (String peer : replicas) {
            if (!peer.equals(node.id())) {
                copy = copy.recover(_ -> fromPeer(peer, damage, epoch));
            }
        }
        copy.then(records -> log.inTurn(() -> {
                    // A new leader may have had the log cut meanwhile.
                    boolean stillThere = log.local().damage().equals(Optional.of(damage))
                            && log.history().epochOf(damage.firstOffset()) == epoch;
                    return stillThere
                            ? log.local()
                                    .repair(
                                            damage,
                                            records.between(
                                                    damage.firstOffset(),
                                                    log.history().endOf(epoch)))
                                    .map(_ -> true)
                            : Promise.of(false);
                }))
                .onResult(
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

    private Promise<Records> fromObjectStore(Damage damage) {
        return damage.firstOffset() < log.view().shippedEndOffset()
                ? log.tiers().readShipped(ReadRange.of(damage.firstOffset(), damage.endOffset(), COPY_BYTES))
                : Promise.failed(new IOException("the object store does not have them"));
    }

    private Promise<Records> fromPeer(String peer, Damage damage, long epoch) {
        CopyRequest.Builder request = CopyRequest.newBuilder()
                .setPartition(log.id().toRef())
                .setOffset(damage.firstOffset())
                .setEpoch(epoch);
        return node.peers()
                .call(peer, PeerRequest.newBuilder().setCopy(request), COPY_TIMEOUT)
                .map(response ->
                        PeerRecords.unwrap(response.getCopyFormat(), response.getCopy(), damage.firstOffset()));
    }
}
