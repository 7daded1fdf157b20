package dev.sq.internal.storage.log;

import dev.sq.internal.io.DiskFullException;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Jobs;
import dev.sq.internal.io.Latencies;
import dev.sq.internal.io.Promise;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.commit.CommitLog;
import dev.sq.internal.storage.commit.SyncPacing;
import dev.sq.internal.storage.segment.Damage;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.SegmentCatalog;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Optional;
import java.util.Queue;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Puts all changes to a log in one order, and runs them one job at a time. Appends that meet in it share a sync, and
 * small ones share it with other logs too, through the commit log.
 */
final class WriteQueue {
    /** A block each for an index, a small table of producers, a new segment and the catalog. */
    private static final int ROTATION_BYTES = 4 * 4096;

    /** A job that has the writer to itself. */
    @FunctionalInterface
    interface Chore<T> {
        T run(LogWriter writer) throws IOException;
    }

    /** A job after which the log must be recovered again. */
    @FunctionalInterface
    interface Surgery {
        void run(LogWriter writer) throws IOException;
    }

    private sealed interface Entry {}

    /** @param isCopy whether it comes from another replica, which has let it gather already */
    private record Append(
            SegmentFormat format,
            int sizeBytes,
            boolean isCopy,
            Promise.Step<WriteGroup, Done> join,
            Promise<Long> promise)
            implements Entry {}

    private record Exclusive(Supplier<Promise<?>> start) implements Entry {}

    private final Io io;
    private final LogRecovery recovery;
    private final Optional<FreeSpace.Share> freeSpace;
    private final Latencies syncs;
    private final Optional<CommitLog.Client> commitLog;
    private final SyncPacing pacing;
    private final Queue<Entry> entries = new ArrayDeque<>();
    private LogListener listener = new LogListener() {};
    private LogWriter writer;
    private LogView view;
    private LogReader reader;
    private Runnable afterJob = () -> {};
    private boolean busy;
    private boolean hasPrepared;
    private boolean hasGathered;

    /** The sync of the segment that the commit log has asked for. Only appends that go through that run beside it. */
    private Promise<Done> syncing = Promise.done();

    private @Nullable Promise<Done> closing;

    /** Whether the files may have changed under the writer. Like the writer, it belongs to the running job, if any. */
    private boolean stale;

    WriteQueue(Io io, LogRecovery recovery, LogWriter writer, Optional<FreeSpace.Share> freeSpace, LogCommons commons) {
        this.io = io;
        this.syncs = commons.syncs();
        this.commitLog = commons.commitLog().map(shared -> shared.join(this::syncSegment));
        this.pacing = new SyncPacing(io);
        this.recovery = recovery;
        this.freeSpace = freeSpace;
        this.writer = writer;
        view = writer.view();
        reader = writer.reader();
    }

    void setListener(LogListener listener) {
        this.listener = listener;
    }

    /** Sets what runs after each job other than an append that went through the commit log. */
    void afterEachJob(Runnable action) {
        afterJob = action;
    }

    LogView view() {
        return view;
    }

    LogReader reader() {
        return reader;
    }

    /** Runs {@code action} on the loop between two jobs, where it may ask what the writer needs. */
    void betweenJobs(Runnable action) {
        if (busy) {
            add(new Exclusive(() -> {
                action.run();
                return Promise.done();
            }));
        } else {
            action.run();
        }
    }

    /** Only between jobs. */
    boolean needsMaintenance() {
        return stale || writer.needsMaintenance();
    }

    /** Whether no job is running, and none will be due soon. */
    boolean isSettled() {
        return !busy && !stale && writer.isSettled();
    }

    /** Counts a write that is not an append against the disk, or refuses it. */
    void takeSpace(FreeSpace.Use use, long bytes) throws DiskFullException {
        if (freeSpace.isPresent()) {
            freeSpace.get().space().take(use, bytes);
        }
    }

    /** Whether the disk has room for the files that closing a segment makes. */
    boolean hasRoomToRotate() {
        return freeSpace
                .map(share -> share.space().hasRoom(FreeSpace.Use.UPKEEP, ROTATION_BYTES + view.producerBytes()))
                .orElse(true);
    }

    /** Whether only the closing of a segment is due. Only between jobs. */
    boolean onlyNeedsRotation() {
        return !stale && !writer.needsMaintenanceBesidesRotation();
    }

    Promise<Long> append(RecordBatch batch) {
        Promise<Long> promise = new Promise<>();
        add(new Append(
                batch.format(),
                batch.sizeBytes(),
                false,
                group -> {
                    group.add(batch, promise);
                    return Done.DONE;
                },
                promise));
        return promise;
    }

    Promise<Long> append(Records records) {
        Promise<Long> promise = new Promise<>();
        add(new Append(
                records.format(),
                records.sizeBytes(),
                true,
                group -> {
                    group.add(records, promise);
                    return Done.DONE;
                },
                promise));
        return promise;
    }

    <T> Promise<T> run(Chore<T> chore) {
        Promise<T> result = new Promise<>();
        add(new Exclusive(() -> {
            Promise<T> job = submit(chore);
            job.forwardTo(result);
            return job;
        }));
        return result;
    }

    /** Returns the damage that recovery finds afterwards. */
    Promise<List<Damage>> operate(Surgery surgery) {
        return run(current -> {
            current.letGo();
            stale = true;
            surgery.run(current);
            return recovered().damage();
        });
    }

    /** Leaves the folder complete and synced, and then free for anyone to open. No change may follow. */
    Promise<Done> close(PartitionFolder folder) {
        closing = run(current -> {
                    try {
                        current.flushCheckpoint();
                    } finally {
                        current.letGo();
                    }
                    return Done.DONE;
                })
                .recover(failure -> commitLog
                        .filter(_ -> writer.mayHaveTicket())
                        .map(shared -> shared.abandon(folder, failure))
                        .orElseGet(Promise::done)
                        .then(_ -> Promise.failed(failure)));
        return closing;
    }

    private Promise<Done> syncSegment() {
        Promise<Promise<Done>> started = new Promise<>();
        betweenJobs(() -> started.succeed(startSync()));
        return started.then(sync -> sync);
    }

    private Promise<Done> startSync() {
        Optional<Jobs.Action> job = closing == null ? writer.syncBesideAppends() : Optional.empty();
        if (job.isEmpty()) {
            return closedOrAbandoned().orElseGet(Promise::done);
        }
        Promise<Done> synced = io.writes().run(job.get());
        syncing = synced.recover(_ -> Promise.done());
        return synced.recover(_ -> closedOrAbandoned()
                .orElseGet(() -> run(current -> {
                    current.syncShared();
                    return Done.DONE;
                })));
    }

    /** A log that has failed to close has told the commit log to keep its files. */
    private Optional<Promise<Done>> closedOrAbandoned() {
        return Optional.ofNullable(closing).map(closed -> closed.recover(_ -> Promise.done()));
    }

    private void add(Entry entry) {
        entries.add(entry);
        if (entry instanceof Append append) {
            pacing.arrived(append.sizeBytes());
        }
        drain();
    }

    private void drain() {
        while (!busy && !entries.isEmpty()) {
            busy = true;
            Promise<?> running;
            switch (entries.element()) {
                case Exclusive exclusive -> {
                    entries.remove();
                    running = exclusive.start().get();
                }
                case Append first -> running = stale ? recoverBeforeAppending() : prepareOrWrite(first);
            }
            busy = !running.isDone();
            if (busy) {
                running.whenDone(() -> {
                    busy = false;
                    drain();
                });
            }
        }
    }

    private Promise<?> recoverBeforeAppending() {
        Promise<Done> job = submit(_ -> Done.DONE);
        job.onResult(_ -> {}, this::failWaitingAppends);
        return job;
    }

    private Promise<?> prepareOrWrite(Append first) {
        CommitLog.Client shared = commitLogFor(first.sizeBytes());
        if (shared == null && !first.isCopy() && !hasGathered) {
            hasGathered = true;
            return pacing.gather();
        }
        if (shared == null || hasPrepared || !writer.needsPreparing(first.format())) {
            hasPrepared = false;
            hasGathered = false;
            return writeGroup(first.format());
        }
        hasPrepared = true;
        // Whatever fails here, the appends meet again on their own way.
        return shared.newTicket()
                .then(ticket -> submit(current -> {
                    current.prepareToShare(first.format(), ticket);
                    return Done.DONE;
                }));
    }

    private CommitLog.@Nullable Client commitLogFor(long sizeBytes) {
        return commitLog
                .filter(client -> client.suits(sizeBytes) || (pacing.isHeavy() && client.suitsBusyLog(sizeBytes)))
                .orElse(null);
    }

    private Promise<?> writeGroup(SegmentFormat format) {
        WriteGroup group =
                new WriteGroup(writer, format, view.endOffset(), io.clock().wallMillis());
        while (entries.peek() instanceof Append append && group.takes(append.format())) {
            entries.remove();
            pacing.left(append.sizeBytes());
            Promise.of(group).map(append.join()).onResult(_ -> {}, append.promise()::fail);
        }
        Promise<Done> written = Promise.attempt(() -> write(group));
        written.onResult(_ -> group.succeed(), failure -> {
            // Writing the later ones would put them ahead of those that failed.
            failWaitingAppends(failure);
            group.fail(failure);
        });
        return written;
    }

    private Promise<Done> write(WriteGroup group) throws DiskFullException {
        if (group.records().isEmpty()) {
            return Promise.done();
        }
        if (freeSpace.isPresent()) {
            freeSpace.get().take(group.sizeBytes());
        }
        CommitLog.Client shared = commitLogFor(group.sizeBytes());
        Promise<Long> written =
                shared != null && writer.canShare(group.records().getFirst().format())
                        ? writeShared(shared, group)
                        : writeAlone(group);
        listener.writing(group.records());
        written.onResult(syncs::add, failure -> listener.writeFailed(failure));
        return written.discard();
    }

    /** Gives the microseconds that it took. */
    private Promise<Long> writeShared(CommitLog.Client shared, WriteGroup group) {
        long beganMicros = io.clock().monotonicMicros();
        return shared.append(writer.shared(group.records()), group.sizeBytes()).then(isStored -> {
            if (!isStored) {
                return writeAlone(group);
            }
            view = writer.view();
            listener.changed();
            return Promise.of(io.clock().monotonicMicros() - beganMicros);
        });
    }

    private Promise<Long> writeAlone(WriteGroup group) {
        return submit(current -> {
            long beganMicros = io.clock().monotonicMicros();
            current.append(group.records());
            return io.clock().monotonicMicros() - beganMicros;
        });
    }

    private void failWaitingAppends(Exception failure) {
        List<Entry> waiting = List.copyOf(entries);
        entries.removeIf(Append.class::isInstance);
        for (Entry entry : waiting) {
            if (entry instanceof Append append) {
                pacing.left(append.sizeBytes());
                append.promise().fail(failure);
            }
        }
    }

    private <T> Promise<T> submit(Chore<T> chore) {
        Promise<T> job = syncing.then(_ -> io.writes().call(() -> {
            try {
                return chore.run(recovered());
            } catch (SegmentCatalog.Damaged damaged) {
                writer.letGo();
                stale = true;
                writer = recovery.rebuild(damaged.file());
                stale = false;
                return chore.run(writer);
            }
        }));
        job.whenDone(() -> {
            view = writer.view();
            reader = writer.reader();
            listener.changed();
            afterJob.run();
        });
        return job;
    }

    private LogWriter recovered() throws IOException {
        if (stale) {
            writer = recovery.open();
            stale = false;
        }
        return writer;
    }
}
