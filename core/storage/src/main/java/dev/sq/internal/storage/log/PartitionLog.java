package dev.sq.internal.storage.log;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Jobs;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Turns;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import dev.sq.internal.storage.segment.Damage;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.Segment;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.SequencedMap;
import java.util.function.Predicate;

/** The local log of one partition, as the event loop sees it. Changes happen in the order in which they are asked for. */
public final class PartitionLog {
    private static final System.Logger LOG = System.getLogger(PartitionLog.class.getName());
    private static final int MAX_KNOWN_DAMAGE = 100;

    private final Io io;
    private final PartitionFolder folder;
    private final WriteQueue queue;
    private final Turns maintenance;

    private final SequencedMap<Long, Damage> damage = new LinkedHashMap<>();
    private Runnable onUnsettled = () -> {};
    private boolean maintaining;
    private boolean shrinking;
    private Optional<Exception> maintenanceFailure = Optional.empty();
    private boolean closed;

    private PartitionLog(Io io, PartitionFolder folder, WriteQueue queue, Turns maintenance, List<Damage> found) {
        this.io = io;
        this.folder = folder;
        this.queue = queue;
        this.maintenance = maintenance;

        found.forEach(this::note);
    }

    /**
     * Recovers the log in a folder that exists.
     *
     * @param freeSpace absent for a log that may fill the disk
     */
    public static Promise<PartitionLog> open(
            Io io,
            PartitionFolder folder,
            LogSettings settings,
            Optional<FreeSpace.Share> freeSpace,
            LogCommons commons) {
        LogRecovery recovery = new LogRecovery(folder, settings, io.clock(), commons.files());
        return io.writes()
                .call(recovery::open)
                .map(writer -> new PartitionLog(
                        io,
                        folder,
                        new WriteQueue(io, recovery, writer, freeSpace, commons),
                        commons.maintenance(),
                        writer.damage()));
    }

    public PartitionFolder folder() {
        return folder;
    }

    public LogView view() {
        return queue.view();
    }

    public void setListener(LogListener listener) {
        queue.setListener(listener);
    }

    /** Gives the batch's first offset once it is synced. A producer's repeated batch gives the offset it had before. */
    public Promise<Long> append(RecordBatch batch) {
        return closed ? refuse() : queue.append(batch);
    }

    /** Appends whole batches from another replica, which must begin where this log ends. */
    public Promise<Long> append(Records records) {
        return closed ? refuse() : queue.append(records);
    }

    /** Reads from the local segments. A read at the end gives no records. */
    public Promise<Records> read(ReadRange range) {
        if (range.offset() == Math.min(range.endOffset(), view().endOffset())) {
            return Promise.of(Records.none(range.offset()));
        }
        return search((reader, log) -> {
            if (range.offset() < log.localStartOffset()
                    || range.offset() >= Math.min(range.endOffset(), log.endOffset())) {
                throw new OffsetOutOfRangeException(folder, range.offset(), log.startOffset(), log.endOffset());
            }
            return reader.read(log, range);
        });
    }

    /** Gives the first local offset from {@code from} on with a timestamp at or after {@code millis}. */
    public Promise<OptionalLong> offsetForTime(long from, long millis) {
        return search((reader, log) ->
                reader.offsetForTime(log, Math.max(from, Math.max(log.startOffset(), log.localStartOffset())), millis));
    }

    /** Gives the first shipped segment that ends after {@code offset} and that {@code wanted} accepts. */
    public Promise<Optional<Segment>> findShipped(long offset, Predicate<Segment> wanted) {
        return search((reader, _) -> reader.shipped().find(offset, wanted));
    }

    /** Gives the stored state of the producers before the segment at {@code baseOffset}. */
    public Promise<ByteBuffer> producersAt(long baseOffset) {
        return io.reads()
                .call(() -> ProducerTable.read(folder, baseOffset, ProducerLimits.DEFAULT)
                        .orElseGet(() -> new ProducerTable(ProducerLimits.DEFAULT))
                        .encode());
    }

    /**
     * Closes the segment if it is old or full, and syncs the checkpoint if that is due. Call this every second, or every few
     * while the log {@link #isSettled}.
     */
    public void maintain() {
        if (!maintaining && !closed) {
            maintaining = true;
            queue.betweenJobs(this::maintainIfDue);
        }
    }

    private void maintainIfDue() {
        boolean isDue = queue.needsMaintenance();
        if (!isDue || (!queue.hasRoomToRotate() && queue.onlyNeedsRotation())) {
            maintaining = false;
            maintenanceFailure = isDue ? Optional.of(LogWriter.noRoomToRotate()) : Optional.empty();
            return;
        }
        Promise<Done> done = maintenance.run(() -> {
            boolean hasRoom = queue.hasRoomToRotate();
            return perform(writer -> {
                if (writer.needsMaintenance()) {
                    writer.maintain(hasRoom);
                }
            });
        });
        done.whenDone(() -> maintaining = false);
        done.onResult(_ -> maintenanceFailure = Optional.empty(), failure -> maintenanceFailure = Optional.of(failure));
    }

    /** Whether nothing but the age of its segment can call for {@link #maintain}, until {@link #onUnsettled} is heard. */
    public boolean isSettled() {
        return queue.isSettled() && maintenanceFailure.isEmpty() && damage.isEmpty();
    }

    /** Sets what runs whenever the log may have ceased to be settled. Appends that go through the commit log do not run it. */
    public void onUnsettled(Runnable action) {
        onUnsettled = action;
        queue.afterEachJob(action);
    }

    /** Why the last {@link #maintain} could not do what was due. */
    public Optional<Exception> maintenanceFailure() {
        return maintenanceFailure;
    }

    /** Forgets the producers that wrote longest ago, until the rest take about {@code maxBytes}. */
    void shrinkProducers(long maxBytes) {
        if (!shrinking) {
            shrinking = true;
            perform(writer -> writer.producers().shrink(maxBytes, io.clock().wallMillis()))
                    .whenDone(() -> shrinking = false);
        }
    }

    /** Closes the active segment now. */
    public Promise<Done> rotate() {
        return perform(LogWriter::rotate);
    }

    /** Makes {@code offset} the start of the log, in every tier. */
    public Promise<Done> deleteBefore(long offset) {
        return perform(writer -> writer.deleteBefore(offset));
    }

    /** Deletes the local segments that end at or before {@code offset}, but never one that has not been shipped. */
    public Promise<Done> trimBefore(long offset) {
        return perform(writer -> writer.trimBefore(offset));
    }

    /** Records durably that an object is the next, unless what is shipped no longer ends at {@code after}. */
    public Promise<Done> recordShipped(Segment object, long after) {
        return perform(writer -> writer.recordShipped(object, after));
    }

    /** Drops the records from {@code offset} on. A batch of format 2 that has this offset goes whole. */
    public Promise<Done> truncate(long offset) {
        return operate(offset, writer -> {
            if (offset < writer.view().endOffset()) {
                LogSurgery.truncate(folder, writer, offset);
            }
        });
    }

    /** Drops every local record, to go on at a later offset. See {@link LogSurgery#restartAt}. */
    public Promise<Done> restartAt(long startOffset, long localStartOffset, ByteBuffer producers) {
        return Promise.attempt(() -> {
            queue.takeSpace(FreeSpace.Use.UPKEEP, producers.remaining());
            return operate(
                    0,
                    writer -> LogSurgery.restartAt(
                            folder, Math.max(startOffset, writer.view().startOffset()), localStartOffset, producers));
        });
    }

    /** The first damage that recovery or a read has met, and that has been neither repaired nor deleted. */
    public Optional<Damage> damage() {
        damage.values().removeIf(known -> known.endOffset() <= view().localStartOffset());
        return Optional.ofNullable(damage.firstEntry()).map(Map.Entry::getValue);
    }

    /**
     * Puts a good copy, which begins with the first damaged record, in place of as many as it covers. The caller must
     * not have asked for a truncation since it learnt of the damage.
     */
    public Promise<Done> repair(Damage known, Records copy) {
        Records patch = copy.between(known.firstOffset(), known.endOffset());
        if (patch.isEmpty() || patch.firstOffset() != known.firstOffset()) {
            return Promise.failed(new IOException("the copy lacks offset " + known.firstOffset()));
        }
        if (!patch.whole().equals(patch)) {
            return Promise.failed(new IOException("the copy has other batches than " + known.file()));
        }
        Damage rest = known.after(patch);
        WriteQueue.Surgery overwrite = writer -> {
            writer.letGo();
            LogSurgery.repair(folder, writer, known, patch);
        };
        boolean finished = rest.firstOffset() == rest.endOffset();
        return (finished ? operate(Long.MAX_VALUE, overwrite) : perform(overwrite)).map(done -> {
            if (damage.remove(known.firstOffset(), known) && !finished) {
                damage.putFirst(rest.firstOffset(), rest);
            }
            return done;
        });
    }

    /** The known damage that a reader at {@code offset} would meet first. */
    public Optional<Damage> damageFrom(long offset) {
        return damage.values().stream()
                .filter(known -> known.endOffset() > offset)
                .min(Comparator.comparingLong(Damage::firstOffset));
    }

    /** Drops damage whose first record has since been read. A read that meets what is left of it notes that anew. */
    public void forget(Damage known) {
        damage.remove(known.firstOffset(), known);
    }

    /** Puts damage that cannot be repaired yet behind any other. */
    public void postpone(Damage known) {
        if (damage.remove(known.firstOffset(), known)) {
            damage.put(known.firstOffset(), known);
        }
    }

    /** Rewrites the segment headers that are damaged. */
    public Promise<Done> repairHeaders() {
        long[] offset = {0};
        return Promise.repeat(() -> change(writer -> {
            // A repair syncs the file, and if that failed, nobody would write the appends in it again.
            writer.syncShared();
            LogView log = writer.view();
            Segment segment = writer.reader().segmentOf(log, Math.max(offset[0], log.localStartOffset()));
            if (LogSurgery.repairHeader(folder, writer, segment)) {
                LOG.log(Level.WARNING, "repaired the header of " + folder.segment(segment.baseOffset()));
            }
            offset[0] = segment.endOffset();
            return segment.baseOffset() < log.active().baseOffset();
        }));
    }

    /** Runs a job after all the changes asked for so far, and before any later one. */
    public <T> Promise<T> inTurn(Jobs.Job<T> job) {
        return change(_ -> job.run());
    }

    /** Finishes what was asked for, and refuses the rest. */
    public Promise<Done> close() {
        Promise<Done> flushed = closed ? refuse() : queue.close(folder);
        closed = true;
        return flushed;
    }

    private interface Search<T> {
        T run(LogReader reader, LogView log) throws IOException;
    }

    /**
     * Reads beside the writer. A failure may only mean that the files changed meanwhile, so it counts only if it recurs
     * while the writer waits.
     */
    private <T> Promise<T> search(Search<T> search) {
        LogReader reader = queue.reader();
        LogView log = view();
        return io.reads()
                .call(() -> search.run(reader, log))
                // By now the folder may be another topic's.
                .then(found -> closed ? this.<T>refuse() : Promise.of(found))
                .recover(first -> change(writer -> {
                    if (first instanceof DataLossException loss) {
                        loss.damage().ifPresent(writer::mendFromCommitLog);
                    }
                    return search.run(writer.reader(), writer.view());
                }))
                .recover(failure -> {
                    if (failure instanceof DataLossException loss) {
                        loss.damage().ifPresent(this::note);
                    }
                    throw failure;
                });
    }

    private void note(Damage found) {
        if (damage.size() < MAX_KNOWN_DAMAGE && damage.put(found.firstOffset(), found) == null) {
            LOG.log(Level.ERROR, found.toString());
            onUnsettled.run();
        }
    }

    private Promise<Done> operate(long forgetDamageAfter, WriteQueue.Surgery surgery) {
        if (closed) {
            return refuse();
        }
        Promise<List<Damage>> operated = queue.operate(surgery);
        operated.whenDone(() -> damage.values().removeIf(known -> known.endOffset() > forgetDamageAfter));
        return operated.map(found -> {
            found.forEach(this::note);
            return Done.DONE;
        });
    }

    private Promise<Done> perform(WriteQueue.Surgery action) {
        return change(writer -> {
            action.run(writer);
            return Done.DONE;
        });
    }

    private <T> Promise<T> change(WriteQueue.Chore<T> chore) {
        return closed ? refuse() : queue.run(chore);
    }

    private <T> Promise<T> refuse() {
        return Promise.failed(new IOException("the log of " + folder + " is closed"));
    }
}
