package dev.sq.internal.storage.tier;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.Records;
import dev.sq.internal.storage.log.PartitionLog;
import dev.sq.internal.storage.log.ReadRange;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.Segment;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Puts one range of a log into an object, and makes sure that it arrived. */
final class Shipment {
    private static final System.Logger LOG = System.getLogger(Shipment.class.getName());
    private static final int FRAME_BYTES = 256 * 1024;

    private final Io io;
    private final Bucket bucket;
    private final PartitionLog log;
    private final TopicLabel topic;
    private final Incarnation incarnation;

    Shipment(Io io, Bucket bucket, PartitionLog log, TopicLabel topic, Incarnation incarnation) {
        this.io = io;
        this.bucket = bucket;
        this.log = log;
        this.topic = topic;
        this.incarnation = incarnation;
    }

    /**
     * Uploads from {@code baseOffset} to the end of {@code local}, and gives what the checked object holds. An object that
     * already has the key is checked in its place.
     */
    Promise<Segment> send(long baseOffset, Segment local) {
        ObjectKey key = bucket.key(log.folder(), baseOffset, local.endOffset());
        return io.uploads()
                .call(() -> bucket.store().size(key.toString()).isPresent())
                .then(isTaken -> isTaken ? check(key, Optional.empty()) : upload(key, local));
    }

    private Promise<Segment> upload(ObjectKey key, Segment local) {
        return io.uploads()
                .call(() -> new ObjectWriter(bucket.store(), key, log.folder()))
                .then(writer -> {
                    Promise<ObjectIndex> written = fill(writer, key, local);
                    Promise<ObjectIndex> closed = new Promise<>();
                    written.whenDone(() -> io.uploads().run(writer::close).whenDone(() -> written.forwardTo(closed)));
                    return closed;
                })
                .then(written -> check(key, Optional.of(written)).map(stored -> {
                    long storedBytes = written.frames().getLast().endPosition();
                    bucket.countShipped(stored.sizeBytes(), storedBytes);
                    LOG.log(
                            Level.INFO,
                            "shipped %s: %d bytes as %d, compression ratio %.1f"
                                    .formatted(
                                            key,
                                            stored.sizeBytes(),
                                            storedBytes,
                                            (double) stored.sizeBytes() / storedBytes));
                    return stored;
                }));
    }

    private Promise<ObjectIndex> fill(ObjectWriter writer, ObjectKey key, Segment local) {
        long[] offset = {key.baseOffset()};
        return Promise.repeat(() -> log.read(ReadRange.of(offset[0], key.endOffset(), FRAME_BYTES))
                        .then(records -> {
                            if (records.isEmpty()) {
                                throw new IOException(log.folder() + " ends before offset " + key.endOffset());
                            }
                            offset[0] = records.endOffset();
                            return io.uploads().run(() -> writer.add(records)).map(_ -> offset[0] < key.endOffset());
                        }))
                .then(_ -> log.producersAt(key.endOffset()))
                .then(producers -> io.uploads().call(() -> writer.complete(topic, local, producers)));
    }

    /**
     * Reads an object back, whole. If it is the one just {@code written}, its CRCs must match; any other must have the
     * same records as the local log. A damaged object is deleted if the local log can replace it.
     */
    Promise<Segment> check(ObjectKey key, Optional<ObjectIndex> written) {
        return io.uploads()
                .call(() -> incarnation.readOwn(bucket.store(), key))
                .then(stored -> checkBlocks(
                                key, stored, written.filter(stored::equals).isEmpty())
                        .map(_ -> stored.segment()))
                .recover(failure -> {
                    if (failure instanceof DataLossException loss
                            && loss.damage().isEmpty()
                            && !ObjectIndex.isMissing(loss)) {
                        return new DamagedObject(io, bucket.store(), key)
                                .deleteIfReplaceableFrom(log)
                                .then(deleted -> deleted && written.isEmpty() ? replace(key) : Promise.failed(failure));
                    }
                    throw failure;
                });
    }

    /** At once and under the same key, since replicas that have trimmed their copies know the object by that key. */
    private Promise<Segment> replace(ObjectKey key) {
        return upload(
                key,
                new Segment(
                        key.baseOffset(), key.endOffset(), 0, 0, 0, io.clock().wallMillis()));
    }

    private Promise<Done> checkBlocks(ObjectKey key, ObjectIndex index, boolean compare) {
        int[] frame = {0};
        return Promise.repeat(() -> {
            Block block = Block.of(key, index, frame[0]);
            frame[0] = block.nextFrame(index);
            return io.uploads()
                    .call(() -> {
                        ByteBuffer fetched = block.fetch(bucket.store());
                        List<Records> decoded = new ArrayList<>();
                        for (ObjectIndex.Frame each : block.frames()) {
                            if (compare) {
                                decoded.add(block.decode(each, block.slice(fetched, each)));
                            } else {
                                block.check(each, block.slice(fetched, each));
                            }
                        }
                        return decoded;
                    })
                    .then(decoded -> Promise.all(decoded.stream()
                            .map(records -> compareWithLog(key, records))
                            .toList()))
                    .map(_ -> frame[0] < index.frames().size());
        });
    }

    private Promise<Done> compareWithLog(ObjectKey key, Records stored) {
        Records shared = stored.between(
                Math.max(log.view().startOffset(), log.view().localStartOffset()),
                log.view().endOffset());
        if (shared.isEmpty()) {
            return Promise.done();
        }
        return log.read(ReadRange.of(shared.firstOffset(), shared.endOffset(), shared.sizeBytes()))
                .then(local -> {
                    if (!local.bytes()
                            .equals(shared.between(local.firstOffset(), local.endOffset())
                                    .bytes())) {
                        // Not damage: it may be the only copy of what a later state of this folder once acknowledged.
                        throw new IOException("the object " + key + " has other records than this node from offset "
                                + local.firstOffset() + "; is the data folder an old copy?");
                    }
                    return compareWithLog(key, shared.between(local.endOffset(), shared.endOffset()));
                });
    }
}
