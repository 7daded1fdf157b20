package dev.sq.internal.storage.commit;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.io.Clock;
import dev.sq.internal.io.KeptFiles;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Writes what the commit log holds into the segments again. Blocking code. */
public final class Replay {
    private static final System.Logger LOG = System.getLogger(Replay.class.getName());

    private Replay() {}

    /** Replays into one folder, if it has a ticket. Everything that opens a log does this first. */
    public static void into(PartitionFolder folder, Clock clock) throws IOException {
        Optional<FolderReplay> replay = FolderReplay.of(folder, new KeptFiles(folder.files()));
        if (replay.isPresent()) {
            read(CommitFolder.of(folder), List.of(replay.get()));
            replay.get().finish(clock.wallMillis());
        }
    }

    /**
     * Reads the commit log once for all the folders, and returns the replays for the caller to finish.
     *
     * @param onFailure hears of each folder that may have a ticket and cannot be read
     */
    public static List<FolderReplay> begin(
            CommitFolder commitLog, List<PartitionFolder> folders, BiConsumer<PartitionFolder, IOException> onFailure)
            throws IOException {
        KeptFiles kept = new KeptFiles(commitLog.files());
        List<FolderReplay> replays = new ArrayList<>();
        for (PartitionFolder folder : folders) {
            try {
                Optional<FolderReplay> replay = FolderReplay.of(folder, kept);
                if (replay.isPresent()) {
                    replays.add(replay.get());
                } else {
                    // The last process may have been killed between deleting a ticket and making that durable.
                    folder.sync();
                }
            } catch (IOException failure) {
                onFailure.accept(folder, failure);
            }
        }
        read(commitLog, replays);
        return replays;
    }

    private static void read(CommitFolder commitLog, List<FolderReplay> replays) throws IOException {
        Optional<Progress> progress = Progress.read(commitLog);
        Map<Long, Map<Long, FolderReplay>> byRun = new TreeMap<>();
        for (FolderReplay replay : replays) {
            byRun.computeIfAbsent(replay.ticket().run(), _ -> new HashMap<>())
                    .put(replay.ticket().number(), replay);
        }
        try {
            for (Map.Entry<Long, Map<Long, FolderReplay>> run : byRun.entrySet()) {
                boolean isHere = progress.isPresent()
                        ? progress.get().run() == run.getKey()
                        : !commitLog.files().list(commitLog.path()).isEmpty();
                if (isHere) {
                    readRun(commitLog, run.getKey(), progress, run.getValue());
                } else {
                    run.getValue().values().forEach(FolderReplay::concludeWithoutCommitLog);
                }
            }
        } catch (IOException failure) {
            for (FolderReplay replay : replays) {
                replay.close();
            }
            throw failure;
        }
    }

    private static void readRun(
            CommitFolder commitLog, long run, Optional<Progress> progress, Map<Long, FolderReplay> byTicket)
            throws IOException {
        if (progress.isEmpty()) {
            LOG.log(Level.WARNING, commitLog.progress() + " is missing or damaged; going by the frames");
        }
        Coverage coverage = new Coverage(progress);
        FrameReader.read(commitLog, run, progress.map(Progress::firstNeeded).orElse(0L), new FrameReader.Visitor() {
            @Override
            public void frame(Frame frame) {
                coverage.add(frame);
            }

            @Override
            public boolean wants(Frame.Entry entry) {
                return byTicket.containsKey(entry.ticketNumber());
            }

            @Override
            public void entry(Frame frame, Frame.Entry entry, @Nullable ByteBuffer bytes) {
                requireNonNull(byTicket.get(entry.ticketNumber())).apply(frame.sequence(), entry, bytes);
            }
        });
        long lastMissing = coverage.lastMissing();
        if (lastMissing >= 0) {
            LOG.log(Level.ERROR, describeDamage(commitLog, lastMissing));
        }
        byTicket.values().forEach(replay -> replay.conclude(coverage, lastMissing));
    }

    static String describeDamage(CommitFolder commitLog, long sequence) {
        return commitLog.path() + " is damaged: frame " + sequence + " cannot be read";
    }

    /**
     * Writes the bytes from {@code from} to {@code to} of a running log's segment again, because a failed sync leaves its
     * pages marked clean. Returns whether the commit log had them all.
     */
    public static boolean rewrite(
            PartitionFolder folder, Ticket ticket, long segmentBase, long from, long to, OpenFile segment)
            throws IOException {
        long[] written = {0};
        FrameReader.read(CommitFolder.of(folder), ticket.run(), 0, new FrameReader.Visitor() {
            @Override
            public boolean wants(Frame.Entry entry) {
                return entry.ticketNumber() == ticket.number()
                        && entry.segmentBase() == segmentBase
                        && entry.position() >= from
                        && entry.position() < to;
            }

            @Override
            public void entry(Frame frame, Frame.Entry entry, @Nullable ByteBuffer bytes) throws IOException {
                if (bytes != null) {
                    segment.write(entry.position(), bytes);
                    written[0] += entry.sizeBytes();
                }
            }
        });
        return written[0] == to - from;
    }
}
