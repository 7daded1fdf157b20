package dev.sq.internal.storage.commit;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.ThrottledLog;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.function.BooleanSupplier;

/** Gathers the appends of all logs, and stores those that meet with one job, one frame and one sync. */
final class GroupCommit {
    private static final System.Logger LOG = System.getLogger(GroupCommit.class.getName());

    /** Bounds how long one sync keeps its first append waiting. */
    private static final int MAX_FRAME_BYTES = 4 * 1024 * 1024;

    private static final class Waiting {
        final CommitLog.Client client;
        final CommitLog.Append append;
        final long sizeBytes;
        final Promise<Boolean> isStored = new Promise<>();

        /** Belongs to the job until it has ended. */
        boolean isInFrame;

        Waiting(CommitLog.Client client, CommitLog.Append append, long sizeBytes) {
            this.client = client;
            this.append = append;
            this.sizeBytes = sizeBytes;
        }
    }

    private final Io io;
    private final Recycler files;
    private final BooleanSupplier isPinned;
    private final ThrottledLog failures;
    private final SyncPacing pacing;
    private final Queue<Waiting> waiting = new ArrayDeque<>();
    private Promise<Done> writing = Promise.done();
    private boolean isDue;

    GroupCommit(Io io, Recycler files, BooleanSupplier isPinned) {
        this.io = io;
        this.files = files;
        this.isPinned = isPinned;
        pacing = new SyncPacing(io);
        failures = new ThrottledLog(LOG, io.clock());
    }

    Promise<Boolean> add(CommitLog.Client client, CommitLog.Append append, long sizeBytes) {
        Waiting added = new Waiting(client, append, sizeBytes);
        waiting.add(added);
        pacing.arrived(sizeBytes);
        if (!isDue && writing.isDone()) {
            // A moment later, so that all the partitions of one request share the frame.
            isDue = true;
            io.loop().execute(this::writeWhenGathered);
        }
        return added.isStored;
    }

    private void writeWhenGathered() {
        pacing.gather().whenDone(() -> {
            isDue = false;
            writeNext();
        });
    }

    /** Completes when the frame that is being written, if any, has ended. */
    Promise<Done> frameEnded() {
        return writing;
    }

    private void writeNext() {
        if (!writing.isDone() || waiting.isEmpty()) {
            return;
        }
        if (isPinned.getAsBoolean() || !files.takesFrames()) {
            List<Waiting> refused = List.copyOf(waiting);
            waiting.clear();
            refused.forEach(each -> pacing.left(each.sizeBytes));
            refused.forEach(each -> each.isStored.succeed(false));
            return;
        }
        List<Waiting> group = new ArrayList<>();
        for (long bytes = 0; !waiting.isEmpty() && group.size() < Frame.MAX_ENTRIES && bytes < MAX_FRAME_BYTES; ) {
            group.add(waiting.remove());
            bytes += group.getLast().sizeBytes;
            pacing.left(group.getLast().sizeBytes);
        }
        Recycler.Slot slot = files.current();
        Progress progress = files.stored();
        long sequence = files.nextSequence();
        writing = new Promise<>();
        io.commits()
                .call(() -> write(group, slot.file, progress, sequence))
                .onResult(
                        isWritten -> {
                            if (isWritten) {
                                files.frameSynced(slot);
                                group.forEach(each -> files.cover(slot, each.client));
                            }
                            end(group, true);
                        },
                        failure -> {
                            failures.log(
                                    Level.WARNING,
                                    "cannot write the commit log, so partitions sync their own segments for a while: "
                                            + failure.getMessage());
                            files.frameFailed(slot);
                            end(group, false);
                        });
    }

    /** The answers come first, so that these logs can put what they have waiting into the next frame. */
    private void end(List<Waiting> group, boolean isSynced) {
        group.forEach(each -> each.isStored.succeed(isSynced && each.isInFrame));
        files.sealIfDue();
        writing.succeed(Done.DONE);
        if (!isDue && !waiting.isEmpty()) {
            isDue = true;
            writeWhenGathered();
        }
    }

    /** Returns false if there was nothing to write. */
    private static boolean write(List<Waiting> group, CommitFile file, Progress progress, long sequence)
            throws IOException {
        List<SegmentWrite> writes = new ArrayList<>(group.size());
        for (Waiting each : group) {
            try {
                writes.add(each.append.write());
                each.isInFrame = true;
            } catch (IOException metAgainWhenItsLogTriesAlone) {
                // One segment's fault must not fail the others.
            }
        }
        if (writes.isEmpty()) {
            return false;
        }
        file.append(Frame.encode(progress.run(), sequence, progress.firstNeeded(), writes));
        for (Waiting each : group) {
            if (each.isInFrame) {
                each.append.committed();
            }
        }
        return true;
    }
}
