package dev.sq.internal.cluster.replica;

import dev.sq.internal.cluster.base.Ballast;
import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.proto.ReplicaFile;
import dev.sq.internal.cluster.proto.Vote;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.protocol.FeatureLevel;
import dev.sq.internal.record.Records;
import dev.sq.internal.storage.log.LogView;
import dev.sq.internal.storage.log.PartitionLog;
import dev.sq.internal.storage.log.ReadRange;
import dev.sq.internal.storage.tier.TieredLog;
import java.io.IOException;
import java.util.concurrent.Callable;

/** A partition's log together with its epochs. Changes that take several steps wait for each other. */
public final class ReplicaLog {
    private final PartitionId id;
    private final PartitionLog log;
    private final TieredLog tiers;
    private final ReplicaFolder folder;
    private final Ballast ballast;
    private ReplicaFile file;
    private Promise<?> lastTurn = Promise.done();

    /** After a failed write the disk may have either the old file or the new. */
    private boolean fileInDoubt;

    ReplicaLog(
            PartitionId id,
            PartitionLog log,
            TieredLog tiers,
            ReplicaFolder folder,
            ReplicaFile file,
            Ballast ballast) {
        this.ballast = ballast;
        this.id = id;
        this.log = log;
        this.tiers = tiers;
        this.folder = folder;
        this.file = file;
    }

    public PartitionId id() {
        return id;
    }

    public PartitionLog local() {
        return log;
    }

    public TieredLog tiers() {
        return tiers;
    }

    public LogView view() {
        return log.view();
    }

    /** Whether the folder has everything that this node ever acknowledged for the partition. */
    public boolean isWhole() {
        return file.getWhole();
    }

    EpochHistory history() {
        return new EpochHistory(file.getEpochsList());
    }

    /** Runs {@code task} after earlier turns and all writes so far, with nothing of an earlier role left to happen. */
    <T> Promise<T> inTurn(Callable<Promise<T>> task) {
        Promise<T> result = new Promise<>();
        Promise<?> earlier = lastTurn;
        lastTurn = result;
        earlier.whenDone(
                () -> log.inTurn(() -> Done.DONE).then(_ -> task.call()).forwardTo(result));
        return result;
    }

    /** Only within a turn. */
    Promise<Done> store(EpochHistory history, boolean whole) {
        return store(file.toBuilder()
                .clearEpochs()
                .addAllEpochs(history.starts())
                .setWhole(whole)
                .build());
    }

    boolean isMarked(FeatureLevel level) {
        return FeatureLevel.ofField(file.getFeatureLevel()).isAtLeast(level);
    }

    /** Notes in the folder that it may hold what only {@code level} allows. */
    Promise<Done> markLevel(FeatureLevel level) {
        return isMarked(level)
                ? Promise.done()
                : inTurn(() -> store(
                        file.toBuilder().setFeatureLevel(level.storedField()).build()));
    }

    private Promise<Done> store(ReplicaFile next) {
        if (next.equals(file) && !fileInDoubt) {
            return Promise.done();
        }
        fileInDoubt = true;
        // Without this write no epoch begins, and so nothing is read. It gives back as much space as it takes.
        return log.inTurn(() -> ballast.spendOn(() -> folder.write(next))).map(written -> {
            file = written;
            fileInDoubt = false;
            return Done.DONE;
        });
    }

    Promise<Vote> vote() {
        return inTurn(() -> store(history(), isWhole())
                .map(_ -> Vote.newBuilder()
                        .setCast(isWhole())
                        .setLastEpoch(history().upTo(view().endOffset()).lastEpoch())
                        .setEndOffset(view().endOffset())
                        .setStartOffset(view().startOffset())
                        .setDamaged(log.damage().isPresent())
                        .build()));
    }

    /**
     * Reads records for a replica that has lost them, if this log has the same ones. That replica may not know yet that they
     * were shipped. Shipped records cannot change, so that slow read does not take a turn.
     */
    Promise<Records> copy(long offset, long epoch, int maxBytes) {
        Callable<ReadRange> range = () -> {
            if (!isWhole() || offset >= view().endOffset() || history().epochOf(offset) != epoch) {
                throw new IOException(
                        "this replica of " + id + " does not have offset " + offset + " from epoch " + epoch);
            }
            return ReadRange.of(offset, history().endOf(epoch), maxBytes);
        };
        return offset < view().localStartOffset()
                ? Promise.attempt(() -> tiers().read(range.call()))
                : inTurn(() -> log.read(range.call()));
    }
}
