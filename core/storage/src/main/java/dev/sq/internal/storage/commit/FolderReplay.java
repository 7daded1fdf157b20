package dev.sq.internal.storage.commit;

import dev.sq.internal.io.KeptFiles;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.storage.segment.Checkpoint;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * The replay into one folder. Entries say which bytes belong where, and the bytes under one ticket never change, so they can
 * be applied in any order and any number of times. Blocking code.
 */
public final class FolderReplay {
    private record Lost(long sequence, Frame.Entry entry) {}

    private final PartitionFolder folder;
    private final Ticket ticket;
    private final Optional<Checkpoint> checkpoint;

    /** A segment is synced before the next is created, so only the last can lack anything. */
    private final long lastSegment;

    private final KeptFiles.Handle segment;
    private final List<Lost> lost = new ArrayList<>();
    private Frame.@Nullable Entry last;
    private long lastSequence = -1;
    private boolean hasWritten;
    private Optional<Doubt> doubt = Optional.empty();
    private @Nullable IOException failure;

    private FolderReplay(PartitionFolder folder, Ticket ticket, long lastSegment, KeptFiles kept) throws IOException {
        this.folder = folder;
        this.ticket = ticket;
        this.lastSegment = lastSegment;
        checkpoint = Checkpoint.read(folder);
        segment = kept.handle(folder.segment(lastSegment));
    }

    /** Returns nothing if the folder has no ticket. */
    static Optional<FolderReplay> of(PartitionFolder folder, KeptFiles kept) throws IOException {
        Optional<Ticket> ticket = Ticket.in(folder);
        if (ticket.isEmpty()) {
            return Optional.empty();
        }
        long[] highest = {-1};
        folder.listSegments(base -> highest[0] = Math.max(highest[0], base));
        return Optional.of(new FolderReplay(folder, ticket.get(), highest[0], kept));
    }

    Ticket ticket() {
        return ticket;
    }

    /** Takes an entry, whose {@code bytes} are null if they are damaged. A failure is kept for {@link #finish}. */
    void apply(long sequence, Frame.Entry entry, @Nullable ByteBuffer bytes) {
        if (isSynced(entry)) {
            lastSequence = Math.max(lastSequence, sequence);
            return;
        }
        if (bytes == null) {
            lost.add(new Lost(sequence, entry));
            return;
        }
        reach(sequence, entry);
        if (failure == null && entry.segmentBase() == lastSegment) {
            try {
                hasWritten = true;
                segment.use(file -> file.write(entry.position(), bytes));
            } catch (IOException e) {
                failure = e;
            }
        }
    }

    private boolean isSynced(Frame.Entry entry) {
        return entry.segmentBase() < lastSegment
                || checkpoint
                        .filter(known -> entry.segmentBase() < known.segmentBase()
                                || entry.endOffset()
                                        <= known.syncedIn(entry.segmentBase()).offset())
                        .isPresent();
    }

    private void reach(long sequence, Frame.Entry entry) {
        lastSequence = Math.max(lastSequence, sequence);
        if (last == null || entry.endOffset() > last.endOffset()) {
            last = entry;
        }
    }

    /**
     * Judges what was not found. The last entry shows how far the log reached, so whatever is missing before it becomes
     * ordinary damage of the segment. Only a frame that is missing after it leaves a doubt.
     */
    void conclude(Coverage coverage, long lastMissingSequence) {
        lost.removeIf(each -> !coverage.isNeeded(each.sequence()));
        lost.forEach(each -> reach(each.sequence(), each.entry()));
        boolean lacksSomething =
                !lost.isEmpty() || lastMissingSequence >= 0 || (last != null && last.segmentBase() != lastSegment);
        if (lastMissingSequence > lastSequence || (lacksSomething && checkpoint.isEmpty())) {
            doubt = Optional.of(Doubt.DAMAGED);
        }
    }

    void concludeWithoutCommitLog() {
        doubt = Optional.of(Doubt.ABSENT);
    }

    void close() throws IOException {
        segment.close();
    }

    public PartitionFolder folder() {
        return folder;
    }

    /** Syncs the segment, records how far it reaches, and gives up the ticket. After a failure the ticket is still there. */
    public void finish(long wallMillis) throws IOException {
        if (failure != null) {
            segment.close();
            throw failure;
        }
        if (hasWritten) {
            segment.useAndClose(OpenFile::sync);
        }
        if (last != null && checkpoint.isPresent()) {
            Checkpoint before = checkpoint.get();
            long base = last.segmentBase();
            boolean ageIsKnown = before.syncedIn(base).offset() > base;
            new Checkpoint(
                            before.startOffset(),
                            before.localStartOffset(),
                            base,
                            last.end(),
                            ageIsKnown ? before.firstWriteMillis() : wallMillis)
                    .write(folder, true);
        }
        if (doubt.isPresent()) {
            folder.files().rename(ticket.fileIn(folder), doubt.get().fileIn(folder));
        }
        ticket.takeFrom(folder);
    }
}
