package dev.sq.internal.coordinator.log;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.proto.OffsetRecord;
import dev.sq.internal.cluster.proto.OffsetRecordKind;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.segment.Damage;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.proto.v1.AckMode;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/**
 * Keeps an {@link OffsetTable} in step with the log that this node leads. The table changes only by reading what is
 * committed, so a write whose outcome was unknown counts exactly if it happened.
 */
public final class OffsetLog {
    private static final System.Logger LOG = System.getLogger(OffsetLog.class.getName());
    private static final long LONGEST_PAUSE_MILLIS = 500;
    private static final int READ_BYTES = 256 * 1024;
    private static final long LEAST_BYTES_BETWEEN_SNAPSHOTS = 1024 * 1024;
    private static final long LASTING_DAMAGE_MILLIS = 10_000;
    private static final Duration REREAD_PAUSE = Duration.ofMillis(500);

    /** Offsets that could not be read at any try since some time. */
    private record Suspicion(long offset, long endOffset, long sinceMillis) {}

    private final NodeContext node;
    private final Leader leader;
    private final OffsetTable table = new OffsetTable();
    private long appliedOffset;
    private long bytesSinceSnapshot;
    private long snapshotBytes;
    private @Nullable Suspicion suspicion;
    private Promise<Done> reading = Promise.done();

    /** Holds writes back while a snapshot waits for those under way. */
    private Promise<Done> pause = Promise.done();

    public OffsetLog(NodeContext node, Leader leader) {
        this.node = node;
        this.leader = leader;
        appliedOffset = leader.log().view().startOffset();
    }

    /** Gives the table, with everything that is committed. Calls complete in order. */
    public Promise<OffsetTable> current() {
        if (!reading.isDone() || appliedOffset < leader.commitOffset()) {
            long wanted = leader.commitOffset();
            reading = reading.recover(_ -> Promise.done())
                    .then(_ -> Promise.repeat(
                            () -> appliedOffset < wanted ? readMore().map(_ -> true) : Promise.of(false)));
            return reading.map(_ -> table);
        }
        return Promise.of(table);
    }

    private Promise<Done> readMore() {
        return leader.read(appliedOffset, READ_BYTES)
                .map(records -> {
                    for (RecordCursor record = records.cursor(); record.next(); ) {
                        table.apply(OffsetRecord.parseFrom(requireNonNull(record.value())));
                    }
                    appliedOffset = records.endOffset();
                    bytesSinceSnapshot += records.sizeBytes();
                    return Done.DONE;
                })
                .recover(failure -> {
                    if (failure instanceof DataLossException loss
                            && loss.damage().isPresent()
                            && !leader.hasFollowers()) {
                        return skipIfLasting(loss.damage().get());
                    }
                    throw failure;
                });
    }

    /** A read error may pass, and what is skipped is gone for good with the next snapshot, so this first tries for a while. */
    private Promise<Done> skipIfLasting(Damage damage) {
        if (suspicion == null || suspicion.offset() != appliedOffset || suspicion.endOffset() != damage.endOffset()) {
            suspicion = new Suspicion(appliedOffset, damage.endOffset(), node.now());
        }
        if (node.now() - suspicion.sinceMillis() < LASTING_DAMAGE_MILLIS) {
            return node.io().loop().sleep(REREAD_PAUSE);
        }
        // With no copy to repair it from, reading some messages twice beats stopping every group.
        LOG.log(Level.ERROR, "some commits of consumer groups are lost, so they may read messages again: " + damage);
        appliedOffset = damage.endOffset();
        return Promise.done();
    }

    /** The table as far as it has been read. */
    public OffsetTable table() {
        return table;
    }

    /** Like {@link #write}, but refuses to take the table past its limits. */
    public Promise<Done> writeOffsets(OffsetRecord record) throws RequestException {
        table.checkRoomFor(record, node.metadata().current());
        return write(record);
    }

    /** Completes when the record is committed and in the table. */
    public Promise<Done> write(OffsetRecord record) {
        if (pause.isDone() && bytesSinceSnapshot > Math.max(LEAST_BYTES_BETWEEN_SNAPSHOTS, 2 * snapshotBytes)) {
            pause = awaitQuiet().map(_ -> snapshot()).recover(_ -> Promise.done());
        }
        return pause.then(_ -> leader.append(batchOf(List.of(record)), AckMode.ACK_MODE_ALL))
                .then(_ -> current())
                .discard();
    }

    /** Completes when the table has every record in the log, or fails if that takes long. */
    private Promise<Done> awaitQuiet() {
        long deadline = node.now() + LONGEST_PAUSE_MILLIS;
        return Promise.repeat(() -> current().then(_ -> {
            if (node.now() > deadline) {
                throw new TimeoutException();
            }
            boolean quiet =
                    leader.isIdle() && appliedOffset == leader.log().view().endOffset();
            return quiet
                    ? Promise.of(false)
                    : node.io().loop().sleep(Duration.ofMillis(2)).map(_ -> true);
        }));
    }

    /** Appends the whole table, and once that is committed drops the log before it. */
    private Done snapshot() {
        table.forgetDeletedTopics(node.metadata().current());
        // The batch must not be empty, and deleting a group that cannot exist changes nothing.
        List<OffsetRecord> records = new ArrayList<>(table.snapshot());
        records.add(OffsetRecord.newBuilder()
                .setKind(OffsetRecordKind.OFFSET_RECORD_KIND_DELETE_GROUP)
                .build());
        RecordBatch batch = batchOf(records);
        snapshotBytes = batch.sizeBytes();
        bytesSinceSnapshot = 0;
        leader.append(batch, AckMode.ACK_MODE_ALL)
                .then(start -> leader.isActive() ? leader.log().local().deleteBefore(start) : Promise.done());
        return Done.DONE;
    }

    private RecordBatch batchOf(List<OffsetRecord> records) {
        RecordBatch.Builder batch = RecordBatch.builder(SegmentFormat.V1, 0);
        records.forEach(record ->
                batch.add(node.io().clock().wallMillis(), null, ByteBuffer.wrap(record.toByteArray()), List.of()));
        return batch.build(null);
    }
}
