package dev.sq.internal.storage.segment;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.record.SegmentFormat;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import java.util.function.LongConsumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The folder {@code {data}/{topic}/{partition}} and the names of the files in it. */
public record PartitionFolder(FileSystem files, Path path, String topic, int partition) {
    private static final Pattern SEGMENT_FILE = Pattern.compile("(0|[1-9][0-9]{0,17})\\.(wal|index|producers|spare)");

    public static PartitionFolder in(FileSystem files, Path data, String topic, int partition) {
        return new PartitionFolder(files, data.resolve(topic).resolve(Integer.toString(partition)), topic, partition);
    }

    /** Returns the base offset in the name of a segment or of a file that goes with one. */
    public static OptionalLong baseOffsetIn(String fileName) {
        Matcher name = SEGMENT_FILE.matcher(fileName);
        return name.matches() ? OptionalLong.of(Long.parseLong(name.group(1))) : OptionalLong.empty();
    }

    public Path segment(long baseOffset) {
        return path.resolve(baseOffset + ".wal");
    }

    public Path index(long baseOffset) {
        return path.resolve(baseOffset + ".index");
    }

    /** The state of the producers before the segment's first record. */
    public Path producers(long baseOffset) {
        return path.resolve(baseOffset + ".producers");
    }

    /** A second copy of {@link #producers} for the first local segment, as no segment is left to rebuild that from. */
    public Path spareProducers(long baseOffset) {
        return path.resolve(baseOffset + ".spare");
    }

    public Path checkpoint() {
        return path.resolve("checkpoint");
    }

    public Path localCatalog() {
        return path.resolve("segments");
    }

    public Path shippedCatalog() {
        return path.resolve("shipped");
    }

    public SegmentHeader header(SegmentFormat format) {
        return SegmentHeader.of(format, topic, partition);
    }

    /** Gives the base offset of each segment, in no fixed order. */
    public void listSegments(LongConsumer baseOffsets) throws IOException {
        files.list(path, name -> {
            if (name.endsWith(".wal")) {
                baseOffsetIn(name).ifPresent(baseOffsets);
            }
        });
    }

    /** Opens a segment for reading. A missing one reads as empty, and so shows as damage where records should be. */
    public SegmentSource openSegment(long baseOffset) throws IOException {
        return SegmentSource.open(files, segment(baseOffset), baseOffset);
    }

    public void deleteSegment(long baseOffset) throws IOException {
        files.delete(index(baseOffset));
        files.delete(producers(baseOffset));
        files.delete(spareProducers(baseOffset));
        files.delete(segment(baseOffset));
    }

    /** Deletes every segment before {@code offset}, and the files that go with them. */
    public void deleteSegmentsBefore(long offset) throws IOException {
        List<String> names = new ArrayList<>();
        files.list(path, name -> {
            if (baseOffsetIn(name).orElse(offset) < offset) {
                names.add(name);
            }
        });
        for (String name : names) {
            files.delete(path.resolve(name));
        }
    }

    public void sync() throws IOException {
        files.syncFolder(path);
    }

    @Override
    public String toString() {
        return topic + "/" + partition;
    }
}
