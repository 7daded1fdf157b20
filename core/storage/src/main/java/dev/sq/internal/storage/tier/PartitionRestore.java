package dev.sq.internal.storage.tier;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.io.Clock;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.storage.log.ClosedLog;
import dev.sq.internal.storage.log.LogView;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/**
 * Makes a partition's folder the longest log that it and the object store have between them. It changes no object, and
 * deletes no record that it has not found in one. After a crash it can be run again. Blocking code.
 */
public final class PartitionRestore {
    /**
     * The log that the folder has now.
     *
     * @param isRebuilt whether it was made from the objects, rather than kept as it was
     * @param problems the offsets between its start and its end that cannot be read
     * @param notes what else an operator should know
     */
    public record Result(
            long startOffset, long endOffset, boolean isRebuilt, List<String> problems, List<String> notes) {}

    private final StoredPartition stored;
    private final PartitionFolder folder;
    private final FileSystem files;
    private final Clock clock;

    public PartitionRestore(StoredPartition stored, PartitionFolder folder, Clock clock) {
        this.stored = stored;
        this.folder = folder;
        this.clock = clock;
        files = folder.files();
    }

    /**
     * Restores the folder.
     *
     * @param mayBeOwn false if whatever is in the folder is known to be another topic's
     * @param earliestOffset what lies before this is known to have been deleted
     */
    public Result run(boolean mayBeOwn, long earliestOffset) throws IOException {
        Optional<ClosedLog> found = mayBeOwn ? ClosedLog.open(folder, stored.hasStore(), clock) : Optional.empty();
        if (found.isEmpty()) {
            return rebuild(
                    earliestOffset, !mayBeOwn && !files.list(folder.path()).isEmpty());
        }
        LogView local = found.get().view();
        long firstLocal = Math.max(local.startOffset(), local.localStartOffset());
        if (local.endOffset() >= stored.endOffset()) {
            // A follower's last records may never have been committed, and the objects then have others in their place.
            StoredPartition.Match unshipped =
                    stored.compare(found.get(), Math.max(firstLocal, local.shippedEndOffset()), stored.endOffset());
            return unshipped == StoredPartition.Match.DIFFERENT
                    ? rebuild(earliestOffset, true)
                    : keep(found.get(), firstLocal);
        }
        StoredPartition.Match all = stored.compare(found.get(), firstLocal, local.endOffset());
        return rebuild(
                all == StoredPartition.Match.DIFFERENT ? earliestOffset : Math.max(earliestOffset, local.startOffset()),
                all != StoredPartition.Match.SAME);
    }

    /** A replica that was behind may not have heard that the oldest objects expired. */
    private Result keep(ClosedLog log, long firstLocal) throws IOException {
        long knownStart = log.view().startOffset();
        long start = Math.max(knownStart, stored.startOfLog(firstLocal));
        List<String> notes = List.of();
        if (start > knownStart) {
            log.deleteBefore(start);
            notes = List.of("offsets %d to %d of %s are no longer in the object store, and count as expired"
                    .formatted(knownStart, start - 1, folder));
        }
        return new Result(start, log.view().endOffset(), false, stored.problems(folder, start, firstLocal), notes);
    }

    private Result rebuild(long earliestOffset, boolean keepsOldContent) throws IOException {
        long start = Math.max(earliestOffset, stored.startOffset());
        long end = Math.max(start, stored.endOffset());
        Path topicFolder = requireNonNull(folder.path().getParent());
        PartitionFolder draft = new PartitionFolder(files, sibling(".restoring"), folder.topic(), folder.partition());
        deleteFolder(draft.path());
        files.createFolders(draft.path());
        stored.writeTo(draft, start);

        Path old = sibling(keepsOldContent ? ".before-restore-" + clock.wallMillis() : ".replaced");
        deleteFolder(sibling(".replaced"));
        if (files.exists(folder.path())) {
            files.rename(folder.path(), old);
            files.syncFolder(topicFolder);
        }
        files.rename(draft.path(), folder.path());
        files.syncFolder(topicFolder);
        deleteFolder(sibling(".replaced"));
        return new Result(
                start,
                end,
                true,
                stored.problems(folder, start, end),
                keepsOldContent
                        ? List.of(folder
                                + " comes from the object store. Its folder had messages that were not found there, and is kept as "
                                + old + "; sq wal inspect reads its segments")
                        : List.of());
    }

    /** No partition's folder has a dot in its name. */
    private Path sibling(String suffix) {
        return folder.path().resolveSibling(folder.partition() + suffix);
    }

    private void deleteFolder(Path path) throws IOException {
        for (String name : files.list(path)) {
            files.delete(path.resolve(name));
        }
        files.delete(path);
    }
}
