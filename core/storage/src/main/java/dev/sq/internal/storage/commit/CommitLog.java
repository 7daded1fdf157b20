package dev.sq.internal.storage.commit;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Stalls;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.LongPredicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The commit log as the event loop sees it. It only ever saves syncs: whenever it is full, failing, not allowed or of no
 * use, logs sync their own segments.
 */
public final class CommitLog {
    static final Stalls.Job JOB = Stalls.Job.ofNode("commit-log");

    private static final long PERIOD_MILLIS = 1000;

    /** It covers the five batches of 16 KiB that a Kafka producer keeps in flight by default. */
    private static final int LARGEST_LONE_APPEND_BYTES = 96 * 1024;

    /** An append that a log hands over. Both steps run in the commit log's job, while the log waits. */
    public interface Append {
        /** Writes the records to their segment, without a sync. */
        SegmentWrite write() throws IOException;

        /** They are durable. If this does not follow, the log must cut them off and give up its ticket. */
        void committed();
    }

    private final Io io;
    private final CommitFolder folder;
    private final CommitLogSettings settings;
    private final LongPredicate mayUse;
    private final Stalls stalls;
    private final long run;
    private final Recycler files;
    private final GroupCommit frames;

    /** Folders that have a ticket and no open log, and why. Whoever opens one replays the files, so they must not change. */
    private final Map<PartitionFolder, String> unreplayed = new LinkedHashMap<>();

    /** The look at those folders that is under way, which may end by deleting the files. */
    private Promise<?> job = Promise.done();

    private @Nullable Promise<Done> beginning;
    private boolean hasBegunRun;
    private boolean isRecovered;
    private boolean mayBeginRun = true;
    private boolean closed;
    private long tickets;
    private long period;
    private long periodEndMillis;
    private int logsInPeriod;
    private int logsInLastPeriod;

    /**
     * Writes nothing until appends need it.
     *
     * @param mayUse whether there may be a commit log, and it may take this many more bytes of the disk
     */
    public CommitLog(Io io, CommitFolder folder, CommitLogSettings settings, LongPredicate mayUse, Stalls stalls) {
        this.io = io;
        this.folder = folder;
        this.settings = settings;
        this.mayUse = mayUse;
        this.stalls = stalls;
        run = io.random().nextLong(1, Long.MAX_VALUE);
        files = new Recycler(io, folder, run, settings, stalls, this::isPinned);
        frames = new GroupCommit(io, files, this::isPinned);
    }

    /**
     * Replays what the last process left, before any log is opened. A folder for which that fails, as on a full disk, does
     * not keep the node from starting. It is tried again whenever its log is opened.
     */
    public Promise<Done> recover(List<PartitionFolder> partitions) {
        Map<PartitionFolder, IOException> failed = new LinkedHashMap<>();
        return io.writes()
                .call(folder::exists)
                .then(exists -> !exists
                        ? Promise.done()
                        : io.writes()
                                .call(() -> Replay.begin(folder, partitions, failed::put))
                                .then(replays -> {
                                    failed.forEach(this::pin);
                                    return Promise.all(
                                            replays.stream().map(this::finish).toList());
                                })
                                .then(_ -> deleteUnlessPinned()))
                .map(done -> {
                    isRecovered = true;
                    return done;
                });
    }

    private Promise<Done> finish(FolderReplay replay) {
        return io.writes().run(() -> replay.finish(io.clock().wallMillis())).recover(failure -> {
            pin(replay.folder(), failure);
            return Promise.done();
        });
    }

    /** Files that stay behind hold nothing that a ticket names, so a failure does no harm. */
    private Promise<Done> deleteUnlessPinned() {
        return isPinned() ? Promise.done() : io.writes().run(folder::delete).recover(_ -> Promise.done());
    }

    private void pin(PartitionFolder partition, Exception cause) {
        unreplayed.put(partition, String.valueOf(cause.getMessage()));
    }

    private boolean isPinned() {
        return !unreplayed.isEmpty();
    }

    /** Adds a log. {@code syncSegment} must make all that the log has appended so far durable in its own folder. */
    public Client join(Supplier<Promise<Done>> syncSegment) {
        return new Client(syncSegment);
    }

    /** Syncs the segments and deletes the files, so that no message that was appended before the call is left in them. */
    public Promise<Done> wipe() {
        Promise<Done> wiped = files.wipe();
        sealBetweenFrames();
        return wiped.then(_ -> Promise.repeat(() -> isPinned() || !job.isDone()
                ? io.loop().sleep(settings.idleTime()).map(_ -> true)
                : Promise.of(false)));
    }

    /** Call this several times a second. */
    public void tick() {
        if (closed) {
            return;
        }
        long now = io.clock().monotonicMillis();
        if (now >= periodEndMillis) {
            periodEndMillis = now + PERIOD_MILLIS;
            period++;
            logsInLastPeriod = logsInPeriod;
            logsInPeriod = 0;
            forgetReplayed();
        }
        if (files.sizeBytes() > 0 && (files.isIdle() || !hasRoom())) {
            files.wipe();
        }
        sealBetweenFrames();
        files.storeProgressIfDue();
    }

    private void sealBetweenFrames() {
        if (frames.frameEnded().isDone()) {
            files.sealIfDue();
        }
    }

    private boolean isAvailable() {
        return isRecovered && mayBeginRun && !closed && !isPinned() && job.isDone() && files.takesFrames() && hasRoom();
    }

    /** The files at their largest must fit with some to spare, so that they never take the space that messages need. */
    private boolean hasRoom() {
        return mayUse.test(3 * settings.fileBytes() - files.sizeBytes());
    }

    private void forgetReplayed() {
        if (!isPinned() || !job.isDone()) {
            return;
        }
        Map.Entry<PartitionFolder, String> first =
                unreplayed.entrySet().iterator().next();
        stalls.failed(JOB, first.getKey().path() + " is not yet recovered from it: " + first.getValue());
        List<PartitionFolder> suspects = List.copyOf(unreplayed.keySet());
        job = io.writes().call(() -> withoutTicket(suspects)).then(replayed -> {
            replayed.forEach(unreplayed::remove);
            if (!isPinned()) {
                stalls.cleared(JOB);
            }
            return hasBegunRun ? Promise.done() : deleteUnlessPinned();
        });
    }

    private static List<PartitionFolder> withoutTicket(List<PartitionFolder> partitions) throws IOException {
        List<PartitionFolder> found = new ArrayList<>();
        for (PartitionFolder partition : partitions) {
            if (Ticket.in(partition).isEmpty()) {
                if (partition.files().exists(partition.path())) {
                    partition.sync();
                }
                found.add(partition);
            }
        }
        return found;
    }

    private Promise<Done> beginRun() {
        if (beginning == null) {
            beginning = io.commits().run(() -> folder.create(run));
            beginning.onResult(_ -> hasBegunRun = true, _ -> {
                mayBeginRun = false;
                io.loop().schedule(settings.idleTime(), () -> {
                    beginning = null;
                    mayBeginRun = true;
                });
            });
        }
        return beginning;
    }

    /** Call this when every log has been closed. It leaves no file behind, unless a segment could not be synced. */
    public Promise<Done> close() {
        closed = true;
        return frames.frameEnded()
                .then(_ -> job.discard().recover(_ -> Promise.done()))
                .then(_ -> files.close())
                .then(_ -> isRecovered ? deleteUnlessPinned() : Promise.done())
                .recover(_ -> Promise.done());
    }

    /** One log's use of the commit log. */
    public final class Client {
        private final Supplier<Promise<Done>> syncSegment;
        private long lastPeriod = -1;

        private Client(Supplier<Promise<Done>> syncSegment) {
            this.syncSegment = syncSegment;
        }

        /** Whether an append of this size had better go through the commit log. Ask for every append. */
        public boolean suits(long sizeBytes) {
            if (lastPeriod != period) {
                lastPeriod = period;
                logsInPeriod++;
            }
            return sizeBytes <= settings.largestAppendBytes()
                    && Math.max(logsInPeriod, logsInLastPeriod) >= settings.leastLogs()
                    && isAvailable();
        }

        /**
         * The same for a log with heavy traffic, however few others there are. Its syncs limit it, and one that writes over a
         * file takes half as long as one that makes a file grow.
         */
        public boolean suitsBusyLog(long sizeBytes) {
            return sizeBytes <= LARGEST_LONE_APPEND_BYTES && isAvailable();
        }

        /** Only just after the commit log was found to suit. */
        public Promise<Ticket> newTicket() {
            return beginRun().map(_ -> new Ticket(run, tickets++));
        }

        /** Gives true once the append is durable, or false if the log must store it alone after all. */
        public Promise<Boolean> append(Append append, long sizeBytes) {
            return frames.add(this, append, sizeBytes);
        }

        /** Reports that the log has closed and may still have its ticket. The folder can be opened when this completes. */
        public Promise<Done> abandon(PartitionFolder partition, Exception cause) {
            pin(partition, cause);
            return frames.frameEnded().then(_ -> files.settled());
        }

        Promise<Done> syncSegment() {
            return syncSegment.get();
        }
    }
}
