package dev.sq.internal.storage.commit;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Jobs;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Stalls;
import dev.sq.internal.io.Turns;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Takes the commit log's files round. One is free, then takes frames, is sealed, and is free again when the segments that it
 * covers are synced and the progress file says so. Only the event loop may use it.
 */
final class Recycler {
    private static final long PAUSE_MILLIS = 1000;

    /** Few enough to leave the disk to the frames. More run when the other file is filling up meanwhile. */
    private static final int SYNCS_AT_ONCE = 2;

    private static final int SYNCS_AT_ONCE_IN_A_HURRY = 8;

    /** A file, and what the loop knows of it. */
    static final class Slot {
        final CommitFile file;
        private final Set<CommitLog.Client> clients = new LinkedHashSet<>();
        private long firstFrameMillis;
        private long endSequence;
        private long usedBytes;
        private long sizeBytes;
        private boolean exists;

        /** Set while the file is to be deleted rather than written over. */
        private @Nullable Promise<Done> deletion;

        private Slot(CommitFile file) {
            this.file = file;
        }
    }

    private final Io io;
    private final CommitFolder folder;
    private final CommitLogSettings settings;
    private final Stalls stalls;
    private final BooleanSupplier isPinned;
    private final List<Slot> slots;
    private final Queue<Slot> free;
    private final Queue<Slot> sealed = new ArrayDeque<>();
    private final Turns upkeep;
    private Progress stored;
    private @Nullable Slot current;
    private long nextSequence;
    private long syncedEnd;
    private long lastFrameMillis;
    private long storeAtMillis;
    private long retryAtMillis;
    private boolean isFreeing;
    private boolean isStoring;
    private boolean closed;

    /** While {@code isPinned}, some folder may be replaying the files, and they are left as they are. */
    Recycler(
            Io io, CommitFolder folder, long run, CommitLogSettings settings, Stalls stalls, BooleanSupplier isPinned) {
        this.io = io;
        this.folder = folder;
        this.settings = settings;
        this.stalls = stalls;
        this.isPinned = isPinned;
        slots = folder.logs().stream()
                .map(path -> new Slot(new CommitFile(folder, path, settings.fileBytes())))
                .toList();
        free = new ArrayDeque<>(slots);
        upkeep = new Turns(io.loop(), 1);
        stored = new Progress(run, 0, 0);
    }

    Progress stored() {
        return stored;
    }

    long nextSequence() {
        return nextSequence;
    }

    /** What the files take of the disk. */
    long sizeBytes() {
        long sum = 0;
        for (Slot slot : slots) {
            sum += slot.sizeBytes;
        }
        return sum;
    }

    /** After a frame that failed, none follows until that one is no longer needed, since a later one would vouch for it. */
    boolean takesFrames() {
        return syncedEnd == nextSequence && (current != null || !free.isEmpty());
    }

    /** The file for the next frame. Only while {@link #takesFrames}. */
    Slot current() {
        if (current == null) {
            current = free.remove();
            current.firstFrameMillis = now();
            current.endSequence = nextSequence;
            current.usedBytes = 0;
            current.exists = true;
        }
        lastFrameMillis = now();
        return current;
    }

    /** Notes that the file holds the only synced copy of some of a client's records. */
    void cover(Slot slot, CommitLog.Client client) {
        slot.clients.add(client);
    }

    void frameSynced(Slot slot) {
        slot.endSequence = ++nextSequence;
        slot.usedBytes = slot.file.position();
        slot.sizeBytes = slot.file.sizeBytes();
        syncedEnd = nextSequence;
    }

    void frameFailed(Slot slot) {
        slot.endSequence = ++nextSequence;
        deletionOf(slot);
    }

    /** Completes when nothing that has been written so far is left in the files. */
    Promise<Done> wipe() {
        List<Promise<Done>> deletions = new ArrayList<>();
        for (Slot slot : slots) {
            if (slot.exists) {
                deletions.add(deletionOf(slot));
                if (free.remove(slot)) {
                    sealed.add(slot);
                }
            }
        }
        return Promise.all(deletions).discard();
    }

    private static Promise<Done> deletionOf(Slot slot) {
        if (slot.deletion == null) {
            slot.deletion = new Promise<>();
        }
        return slot.deletion;
    }

    boolean isIdle() {
        return now() - lastFrameMillis >= settings.idleTime().toMillis();
    }

    /** Only between frames. */
    void sealIfDue() {
        if (current != null
                && (current.deletion != null
                        || current.usedBytes >= settings.fileBytes()
                        || (!free.isEmpty()
                                && now() - current.firstFrameMillis
                                        >= settings.fileAge().toMillis()))) {
            sealed.add(current);
            current = null;
        }
        freeSealed();
    }

    /** Records now and then how far the frames are synced. */
    void storeProgressIfDue() {
        if (!isStoring && syncedEnd > stored.syncedEnd() && now() >= storeAtMillis) {
            isStoring = true;
            storeAtMillis = now() + PAUSE_MILLIS;
            upkeep.run(() -> store(stored.firstNeeded(), () -> {})).whenDone(() -> isStoring = false);
        }
    }

    private void freeSealed() {
        Slot slot = sealed.peek();
        if (slot == null || isFreeing || closed || isPinned.getAsBoolean() || now() < retryAtMillis) {
            return;
        }
        isFreeing = true;
        Promise<Done> freed = new SegmentSyncs(slot.clients, this::syncsAtOnce)
                .run()
                .then(_ -> upkeep.run(() -> isPinned.getAsBoolean() ? Promise.done() : release(slot)));
        freed.whenDone(() -> isFreeing = false);
        freed.onResult(
                _ -> {
                    stalls.cleared(CommitLog.JOB);
                    freeSealed();
                },
                failure -> {
                    retryAtMillis = now() + PAUSE_MILLIS;
                    stalls.failed(CommitLog.JOB, String.valueOf(failure.getMessage()));
                });
    }

    private int syncsAtOnce() {
        boolean isPressed = sealed.size() > 1 || (current != null && current.usedBytes > settings.fileBytes() / 4);
        return isPressed ? SYNCS_AT_ONCE_IN_A_HURRY : SYNCS_AT_ONCE;
    }

    private Promise<Done> release(Slot slot) {
        Promise<Done> deletion = slot.deletion;
        Jobs.Action clear = deletion == null ? slot.file::rewind : slot.file::delete;
        return store(Math.max(stored.firstNeeded(), slot.endSequence), clear).map(done -> {
            syncedEnd = Math.max(syncedEnd, stored.firstNeeded());
            slot.sizeBytes = slot.file.sizeBytes();
            // A wipe that was asked for meanwhile needs another round.
            if (deletion != null || slot.deletion == null) {
                sealed.remove(slot);
                free.add(slot);
            }
            if (deletion != null) {
                slot.exists = false;
                slot.deletion = null;
                deletion.succeed(done);
            }
            return done;
        });
    }

    /** Only within a turn of {@link #upkeep}. */
    private Promise<Done> store(long firstNeeded, Jobs.Action afterwards) {
        if (closed) {
            return Promise.done();
        }
        Progress next = new Progress(stored.run(), firstNeeded, Math.max(firstNeeded, syncedEnd));
        return io.writes().run(() -> next.write(folder)).then(_ -> {
            stored = next;
            return io.writes().run(afterwards);
        });
    }

    /** Completes when the jobs that are changing the files have ended. */
    Promise<Done> settled() {
        return upkeep.run(Promise::done);
    }

    /** Only when no frame is being written. */
    Promise<Done> close() {
        closed = true;
        return settled()
                .then(_ -> io.writes().run(() -> {
                    for (Slot slot : slots) {
                        slot.file.close();
                    }
                }));
    }

    private long now() {
        return io.clock().monotonicMillis();
    }
}
