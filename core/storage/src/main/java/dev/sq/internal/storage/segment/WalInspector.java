package dev.sq.internal.storage.segment;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.BatchLayout;
import dev.sq.internal.record.SegmentFormat;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.TreeSet;
import java.util.function.Consumer;

/** Reads segment files without changing them, for the {@code sq wal} commands. */
public final class WalInspector {
    /**
     * What one segment holds.
     *
     * @param records damaged ones too; fewer than the offsets where batches have gaps
     * @param tornBytes an unfinished write at the end, which the next start cuts off
     * @param problems each names a file and a place
     */
    public record Report(
            Path file,
            Optional<SegmentHeader> header,
            long baseOffset,
            long endOffset,
            long records,
            long sizeBytes,
            long tornBytes,
            List<String> problems) {}

    private final FileSystem files;

    public WalInspector(FileSystem files) {
        this.files = files;
    }

    /** Reads one file, which may have any name and need not be in a data folder. */
    public Report inspect(Path file, Consumer<BatchCursor> visitor) throws IOException {
        OptionalLong named = PartitionFolder.baseOffsetIn(String.valueOf(file.getFileName()));
        if (named.isEmpty()) {
            return inspect(file, firstOffsetIn(file), Optional.empty(), visitor);
        }
        PartitionFolder folder = folderAt(requireNonNull(file.toAbsolutePath().getParent()));
        Optional<Checkpoint> checkpoint = Checkpoint.read(folder);
        // A lone file says nothing of what should follow it.
        Optional<Place> synced = checkpoint.isEmpty()
                ? Optional.empty()
                : synced(segmentsOf(folder, checkpoint), checkpoint, named.getAsLong());
        return inspect(file, named.getAsLong(), synced, visitor);
    }

    /** Reads every segment in a partition's folder, and reports those that are missing too. */
    public void inspectFolder(Path partition, Consumer<Report> reports) throws IOException {
        PartitionFolder folder = folderAt(partition);
        Optional<Checkpoint> checkpoint = Checkpoint.read(folder);
        NavigableSet<Long> bases = segmentsOf(folder, checkpoint);
        for (long base : bases) {
            Optional<Place> synced = synced(bases, checkpoint, base);
            if (files.exists(folder.segment(base)) || synced.map(Place::offset).orElse(base) > base) {
                reports.accept(inspect(folder.segment(base), base, synced, _ -> {}));
            }
        }
    }

    private Report inspect(Path file, long base, Optional<Place> synced, Consumer<BatchCursor> visitor)
            throws IOException {
        try (SegmentSource source = SegmentSource.open(files, file, base)) {
            List<String> problems = new ArrayList<>();
            Optional<SegmentHeader> header = Optional.empty();
            try {
                header = source.exists() ? Optional.of(SegmentHeader.decode(source.readHeader(), file)) : header;
            } catch (IOException e) {
                problems.add(String.valueOf(e.getMessage()));
            }
            long size = source.size();
            Optional<Place> inFile = synced.map(place -> new Place(place.offset(), Math.min(place.position(), size)));
            long[] gaps = {0};
            SegmentScan scan =
                    SegmentScan.withMessages(source, inFile, new SparseIndex(SparseIndex.Spacing.DEFAULT), unit -> {
                        gaps[0] += unit.endOffset() - unit.firstOffset() - unit.recordCount();
                        visitor.accept(unit);
                    });
            scan.damage().forEach(damage -> problems.add(damage.toString()));
            return new Report(
                    file,
                    header,
                    base,
                    scan.end().offset(),
                    scan.end().offset() - base - gaps[0],
                    size,
                    Math.max(0, size - scan.end().position()),
                    problems);
        }
    }

    private static Optional<Place> synced(NavigableSet<Long> bases, Optional<Checkpoint> checkpoint, long base) {
        Long next = bases.higher(base);
        return next == null
                ? checkpoint.map(known -> known.syncedIn(base))
                : Optional.of(new Place(next, Long.MAX_VALUE));
    }

    private static NavigableSet<Long> segmentsOf(PartitionFolder folder, Optional<Checkpoint> checkpoint)
            throws IOException {
        NavigableSet<Long> bases = new TreeSet<>();
        folder.listSegments(bases::add);
        checkpoint.ifPresent(known -> bases.addAll(List.of(known.localStartOffset(), known.segmentBase())));
        return bases.tailSet(checkpoint.map(Checkpoint::localStartOffset).orElse(0L), true);
    }

    private long firstOffsetIn(Path file) throws IOException {
        ByteBuffer start = files.readAll(file, SegmentHeader.BYTES + BatchLayout.HEADER_BYTES)
                .orElseThrow(() -> new NoSuchFileException(file.toString()));
        SegmentFormat format =
                SegmentHeader.versionIn(start) == SegmentFormat.V2.version() ? SegmentFormat.V2 : SegmentFormat.V1;
        return start.limit() < SegmentHeader.BYTES + format.minBytes()
                ? 0
                : Math.clamp(format.firstOffsetAt(start, SegmentHeader.BYTES), 0, Long.MAX_VALUE / 2);
    }

    private PartitionFolder folderAt(Path path) {
        return new PartitionFolder(files, path, "", 0);
    }
}
