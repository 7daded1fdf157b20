package dev.sq.internal.lake.table;

import dev.sq.internal.lake.catalog.Envelope;
import dev.sq.internal.lake.catalog.TableNames;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.iceberg.Metrics;
import org.apache.iceberg.MetricsConfig;
import org.apache.iceberg.Schema;
import org.apache.iceberg.SortOrder;
import org.apache.iceberg.StructLike;
import org.apache.iceberg.TableProperties;
import org.apache.iceberg.data.parquet.InternalReader;
import org.apache.iceberg.data.parquet.InternalWriter;
import org.apache.iceberg.io.CloseableIterable;
import org.apache.iceberg.io.FileAppender;
import org.apache.iceberg.io.InputFile;
import org.apache.iceberg.io.OutputFile;
import org.apache.iceberg.parquet.Parquet;
import org.apache.iceberg.parquet.ParquetUtil;
import org.apache.parquet.hadoop.metadata.ParquetMetadata;

/** How data files are written and read. */
public final class ParquetFiles {
    public static final long TARGET_BYTES = 128L * 1024 * 1024;

    /** The most that a writer gathers, whatever its heap. */
    static final long ROW_GROUP_BYTES = 16L * 1024 * 1024;

    private static final Map<String, String> WRITING = Map.of(
            TableProperties.PARQUET_COMPRESSION, "zstd",
            TableProperties.PARQUET_COMPRESSION_LEVEL, "1",

            // An event can have many MiB.
            TableProperties.PARQUET_ROW_GROUP_CHECK_MIN_RECORD_COUNT, "1",
            TableProperties.PARQUET_ROW_GROUP_CHECK_MAX_RECORD_COUNT, "16",
            TableProperties.PARQUET_DICT_SIZE_BYTES, "262144");

    private ParquetFiles() {}

    /** Manifests get the bounds of the time alone. Those of other columns would keep values after their rows are erased. */
    static Map<String, String> metricsOf(Definition table) {
        Map<String, String> modes = new HashMap<>(Map.of(TableProperties.DEFAULT_WRITE_METRICS_MODE, "counts"));
        if (table.time() != null) {
            modes.put(TableProperties.METRICS_MODE_COLUMN_CONF_PREFIX + table.time(), "full");
        }
        return modes;
    }

    static Metrics metricsIn(ParquetMetadata footer, Definition table) {
        return ParquetUtil.footerMetrics(footer, Stream.empty(), metricsConfigOf(table));
    }

    private static MetricsConfig metricsConfigOf(Definition table) {
        return MetricsConfig.from(metricsOf(table), table.schema(), SortOrder.unsorted());
    }

    static FileAppender<StructLike> create(OutputFile file, Definition table, long rowGroupBytes) {
        try {
            return HadoopDefaults.without(() -> Parquet.write(file)
                    .schema(table.schema())
                    .createWriterFunc(type -> InternalWriter.createWriter(table.schema(), type))
                    .setAll(WRITING)
                    .set(TableProperties.PARQUET_ROW_GROUP_SIZE_BYTES, Long.toString(rowGroupBytes))
                    .setAll(withoutDictionaries(table))
                    .metricsConfig(metricsConfigOf(table))
                    .build());
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }

    /** Building a dictionary of values that hardly repeat, only to give it up, is a large part of writing a small file. */
    private static Map<String, String> withoutDictionaries(Definition table) {
        List<String> columns = table.name().equals(TableNames.TOKENS)
                ? List.of("token", "encrypted_value")
                : Stream.of(Envelope.SEQUENCE, Envelope.OFFSET, Envelope.PUBLISHED)
                        .map(Envelope::column)
                        .toList();
        return columns.stream()
                .filter(column -> table.schema().findField(column) != null)
                .collect(Collectors.toMap(
                        column -> TableProperties.PARQUET_DICT_ENCODING_ENABLED_COLUMN_PREFIX + column, _ -> "false"));
    }

    /** Reads these columns, by their ids, until a row passes the test. */
    public static boolean anyRow(InputFile file, Schema columns, Predicate<StructLike> test) {
        try (CloseableIterable<StructLike> rows = Parquet.read(file)
                .project(columns)
                .createReaderFunc(type -> InternalReader.create(columns, type))
                .build()) {
            for (StructLike row : rows) {
                if (test.test(row)) {
                    return true;
                }
            }
            return false;
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }
}
