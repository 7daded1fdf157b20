package dev.sq.internal.lake.table;

import dev.sq.internal.lake.store.StoreIo;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.DataFiles;
import org.apache.iceberg.Metrics;
import org.apache.iceberg.PartitionSpec;
import org.apache.iceberg.StructLike;
import org.apache.iceberg.io.InputFile;
import org.apache.iceberg.util.DateTimeUtil;
import org.jspecify.annotations.Nullable;

/**
 * Writes the rows of one transaction to a file for each table and partition. A few busy partitions stream to open files; the
 * rest wait in memory, so that rows in no order of time still make few files.
 */
final class RowWriter {

    private static final int ROWS_THAT_OPEN_A_FILE = 1000;
    private static final int OBJECT_BYTES = 40;

    /** A finished file, which learns its Iceberg partition spec when it is committed. */
    record Written(Definition table, String location, int partition, long bytes, Metrics metrics) {
        DataFile in(PartitionSpec spec) {
            DataFiles.Builder file = DataFiles.builder(spec)
                    .withPath(location)
                    .withFileSizeInBytes(bytes)
                    .withMetrics(metrics);
            return (spec.isPartitioned() ? file.withPartition(new Row(partition)) : file).build();
        }
    }

    private final StoreIo io;
    private final LakeMemory memory;
    private final Map<String, Partitions> tables = new HashMap<>();
    private final List<Written> written = new ArrayList<>();
    private final List<String> locations = new ArrayList<>();
    private int fileCount;
    private long columnCount;
    private int openFiles;
    private long waitingBytes;

    RowWriter(StoreIo io, LakeMemory memory) {
        this.memory = memory;
        this.io = io;
    }

    void add(Definition table, StructLike row) {
        tables.computeIfAbsent(table.name(), _ -> new Partitions(table))
                .bucketOf(row)
                .add(row);
        while (waitingBytes > memory.maxWaitingBytes()) {
            Bucket largest = Collections.max(buckets(), Comparator.comparingLong(bucket -> bucket.bytes));
            if (openFiles < memory.maxOpenFiles()) {
                largest.openFile();
            } else {
                largest.finish();
            }
        }
    }

    /** Joins files of one partition without decoding them, and returns whether they allowed it. */
    boolean splice(Definition table, List<DataFile> files) {
        DataFile first = files.getFirst();
        int partition = first.partition().get(0, Integer.class);
        String location = newLocation(table, DataFileName.of(first).partition());
        List<InputFile> sources = files.stream()
                .map(file -> io.newInputFile(file.location(), file.fileSizeInBytes()))
                .toList();
        Optional<Splice.Result> spliced = Splice.of(sources, io.newOutputFile(location));
        spliced.ifPresent(result -> written.add(new Written(
                table, location, partition, result.bytes(), ParquetFiles.metricsIn(result.footer(), table))));
        return spliced.isPresent();
    }

    /** Whether it has as many files, finished or not, as one commit should have. */
    boolean isFull() {
        return !memory.allowsAnotherFile(fileCount, columnCount);
    }

    /** Whether the row would go to a file that is counted already, or there is room for another. */
    boolean hasRoomFor(Definition table, StructLike row) {
        if (!isFull()) {
            return true;
        }
        Partitions partitions = tables.get(table.name());
        Bucket bucket = partitions == null ? null : partitions.buckets.get(partitions.partitionOf(row));
        return bucket != null && !bucket.isEmpty();
    }

    List<Written> finish() {
        buckets().forEach(Bucket::finish);
        return written;
    }

    /** Deletes what was written, as far as the store allows. The sweep finds the rest. */
    void discard() {
        for (Bucket bucket : buckets()) {
            quietly(bucket::closeFile);
        }
        quietly(() -> locations.forEach(io::deleteFile));
    }

    private String newLocation(Definition table, String partitionName) {
        String id = UUID.randomUUID().toString().replace("-", "");
        locations.add(io.locationOf(table.name()) + "/data/" + new DataFileName(partitionName, table.version(), id));
        return locations.getLast();
    }

    private static void quietly(Runnable cleanUp) {
        try {
            cleanUp.run();
        } catch (RuntimeException leftToTheSweep) {
            // The failure that led here is the one to report.
        }
    }

    private List<Bucket> buckets() {
        return tables.values().stream()
                .flatMap(table -> table.buckets.values().stream())
                .toList();
    }

    private static long weigh(@Nullable Object value) {
        long bytes = OBJECT_BYTES;
        switch (value) {
            case String text -> bytes += text.length();
            case Number _ -> {}
            case ByteBuffer buffer -> bytes += buffer.capacity();
            case Collection<?> elements ->
                bytes += elements.stream().mapToLong(RowWriter::weigh).sum();
            case Map<?, ?> map -> bytes += weigh(map.keySet()) + weigh(map.values());
            case StructLike struct -> {
                for (int at = 0; at < struct.size(); at++) {
                    bytes += weigh(Row.valueOf(struct, at));
                }
            }
            case null, default -> {}
        }
        return bytes;
    }

    private final class Partitions {
        final Map<Integer, Bucket> buckets = new HashMap<>();
        private final Definition table;
        private final int timePosition;

        Partitions(Definition table) {
            this.table = table;
            timePosition = table.time() == null
                    ? -1
                    : table.schema().columns().indexOf(table.schema().findField(table.time()));
        }

        private long microsOf(StructLike row) {
            return timePosition < 0 ? 0 : row.get(timePosition, Long.class);
        }

        int partitionOf(StructLike row) {
            long micros = microsOf(row);
            return switch (table.grain()) {
                case GRAIN_HOUR -> DateTimeUtil.microsToHours(micros);
                case GRAIN_DAY -> (int) Math.floorDiv(micros, 86_400_000_000L);
                case GRAIN_MONTH -> DateTimeUtil.microsToMonths(micros);
                case GRAIN_UNSPECIFIED, UNRECOGNIZED -> 0;
            };
        }

        Bucket bucketOf(StructLike row) {
            int partition = partitionOf(row);
            Bucket bucket = buckets.get(partition);
            if (bucket == null) {
                bucket = new Bucket(table, partition, DataFileName.partitionOf(table.grain(), microsOf(row)));
                buckets.put(partition, bucket);
            }
            return bucket;
        }
    }

    private final class Bucket {
        private final Definition table;
        private final int partition;
        private final String partitionName;
        private List<StructLike> waiting = new ArrayList<>();
        private long bytes;
        private @Nullable EncodingFile file;
        private String location = "";

        Bucket(Definition table, int partition, String partitionName) {
            this.table = table;
            this.partition = partition;
            this.partitionName = partitionName;
        }

        boolean isEmpty() {
            return file == null && waiting.isEmpty();
        }

        void add(StructLike row) {
            if (isEmpty()) {
                fileCount++;
                columnCount += table.schema().idToName().size();
            }
            long weight = weigh(row);
            if (file != null) {
                file.add(row, weight);
                if (file.length() >= ParquetFiles.TARGET_BYTES) {
                    finish();
                }
                return;
            }
            waiting.add(row);
            bytes += weight;
            waitingBytes += weight;
            if (waiting.size() >= ROWS_THAT_OPEN_A_FILE && openFiles < memory.maxOpenFiles()) {
                openFile();
            }
        }

        void finish() {
            if (!waiting.isEmpty()) {
                openFile();
            }
            EncodingFile done = file;
            if (done != null) {
                closeFile();
                written.add(new Written(table, location, partition, done.length(), done.metrics()));
            }
        }

        void openFile() {
            location = newLocation(table, partitionName);
            file = new EncodingFile(ParquetFiles.create(io.newOutputFile(location), table, memory.rowGroupBytes()));
            openFiles++;
            for (StructLike row : waiting) {
                file.add(row, weigh(row));
            }
            waiting = new ArrayList<>();
            waitingBytes -= bytes;
            bytes = 0;
        }

        void closeFile() {
            try (EncodingFile closing = file) {
                openFiles -= closing == null ? 0 : 1;
                file = null;
            }
        }
    }
}
