package dev.sq.internal.storage.tier;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import dev.sq.internal.storage.log.PartitionLog;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.Segment;
import java.io.IOException;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;

/** Finds objects that a replica did not ship itself, and records them as shipped. */
record Adoption(Io io, Bucket bucket, PartitionLog log, Incarnation topic) {
    /** Records the objects that the leader has shipped and checked. */
    Promise<Done> follow(long shippedEndOffset) {
        long from = log.view().shippedEndOffset();
        String prefix = bucket.prefix(log.folder());
        Predicate<ObjectKey> wanted = key -> key.endOffset() > from && key.endOffset() <= shippedEndOffset;
        return io.uploads()
                .call(() -> {
                    List<ObjectKey> next = bucket.list(prefix + from + "-", wanted);
                    return next.stream().anyMatch(key -> key.endOffset() == shippedEndOffset)
                            ? next
                            : bucket.list(prefix, wanted);
                })
                .then(keys -> adopt(
                        keys,
                        from,
                        key -> io.downloads()
                                .call(() -> topic.readOwn(bucket.store(), key).segment())))
                .map(_ -> requireShippedUpTo(shippedEndOffset));
    }

    /**
     * Records what earlier leaders have shipped. Nobody may have checked it, so each object is read back first. Fails if
     * an object that is not from this log lies where the log has yet to ship.
     */
    Promise<Done> takeOver(long commitOffset, Shipment shipment) {
        long from = log.view().shippedEndOffset();
        String prefix = bucket.prefix(log.folder());
        return io.uploads()
                .call(() -> bucket.list(prefix, key -> key.endOffset() > from))
                .then(keys -> adopt(
                                keys.stream()
                                        .filter(key -> key.endOffset() <= commitOffset)
                                        .toList(),
                                from,
                                key -> shipment.check(key, Optional.empty()))
                        .then(_ -> Bucket.forEach(
                                keys,
                                key -> key.endOffset() <= log.view().shippedEndOffset()
                                        ? Promise.done()
                                        : io.uploads().run(() -> requireClearWay(key, commitOffset)))))
                .map(_ -> requireShippedUpTo(log.view().localStartOffset()));
    }

    /** Two logs must not mix their objects, since a restore could not tell them apart. Blocks. */
    private void requireClearWay(ObjectKey key, long commitOffset) throws IOException {
        switch (topic.ownerOf(bucket.store(), key)) {
            case DELETED_TOPIC -> bucket.store().delete(key.toString());
            case OTHER_TOPIC -> throw new Incarnation.ForeignObject(key);
            case THIS_TOPIC, UNKNOWN -> {
                if (key.endOffset() > commitOffset) {
                    throw new IOException("the object " + key + " has offsets that this node has yet to commit; is the"
                            + " data folder an old copy?");
                }
            }
            case NONE -> {}
        }
    }

    private Promise<Done> adopt(List<ObjectKey> keys, long from, Promise.Step<ObjectKey, Promise<Segment>> examine) {
        long[] reached = {from};
        return Bucket.forEach(keys, key -> {
            reached[0] = Math.max(reached[0], log.view().shippedEndOffset());
            return adoptIfNext(key, reached[0], examine);
        });
    }

    private Promise<Done> adoptIfNext(ObjectKey key, long reached, Promise.Step<ObjectKey, Promise<Segment>> examine) {
        long localStart = log.view().localStartOffset();
        // A gap is passed over only if it has no local copy to fill it; reading it is then an error.
        if (key.endOffset() <= reached || key.baseOffset() > Math.max(reached, localStart)) {
            return Promise.done();
        }
        return Promise.of(key)
                .then(examine)
                .recover(failure -> {
                    // With no local copy to ship again, a damaged object keeps its place, in case someone puts it
                    // right.
                    if (failure instanceof DataLossException && key.endOffset() <= localStart) {
                        return Promise.of(new Segment(
                                key.baseOffset(),
                                key.endOffset(),
                                0,
                                0,
                                Long.MAX_VALUE,
                                io.clock().wallMillis()));
                    }
                    throw failure;
                })
                .then(object -> log.recordShipped(object, reached))
                .recover(failure ->
                        failure instanceof Incarnation.ForeignObject ? Promise.done() : Promise.failed(failure));
    }

    private Done requireShippedUpTo(long offset) throws DataLossException {
        if (log.view().shippedEndOffset() < offset) {
            throw noObjectHolds(log.view().shippedEndOffset(), log);
        }
        return Done.DONE;
    }

    static DataLossException noObjectHolds(long offset, PartitionLog log) {
        return new DataLossException("no object holds offset " + offset + " of " + log.folder());
    }
}
