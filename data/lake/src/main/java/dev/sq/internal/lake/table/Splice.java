package dev.sq.internal.lake.table;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.Optional;
import org.apache.iceberg.io.InputFile;
import org.apache.iceberg.io.OutputFile;
import org.apache.parquet.ParquetReadOptions;
import org.apache.parquet.column.ParquetProperties;
import org.apache.parquet.conf.PlainParquetConfiguration;
import org.apache.parquet.hadoop.ParquetFileReader;
import org.apache.parquet.hadoop.ParquetFileWriter;
import org.apache.parquet.hadoop.metadata.BlockMetaData;
import org.apache.parquet.hadoop.metadata.ColumnChunkMetaData;
import org.apache.parquet.hadoop.metadata.FileMetaData;
import org.apache.parquet.hadoop.metadata.ParquetMetadata;
import org.apache.parquet.io.DelegatingPositionOutputStream;
import org.apache.parquet.io.DelegatingSeekableInputStream;
import org.apache.parquet.io.PositionOutputStream;
import org.apache.parquet.io.SeekableInputStream;
import org.apache.parquet.schema.MessageType;

/** Joins Parquet files that have the same columns by copying their row groups, which decodes nothing. */
final class Splice {
    private Splice() {}

    /** What was written. */
    record Result(ParquetMetadata footer, long bytes) {}

    /** Empty, with nothing written, if the files lay their columns out differently, as two versions of Parquet's library may. */
    static Optional<Result> of(List<InputFile> sources, OutputFile target) {
        try {
            FileMetaData first = metadataOf(sources.getFirst());
            for (InputFile source : sources.subList(1, sources.size())) {
                if (!metadataOf(source).getSchema().equals(first.getSchema())) {
                    return Optional.empty();
                }
            }
            org.apache.iceberg.io.PositionOutputStream out = target.create();
            try (ParquetFileWriter writer = new ParquetFileWriter(
                    new Target(out),
                    first.getSchema(),
                    ParquetFileWriter.Mode.CREATE,
                    ParquetFiles.ROW_GROUP_BYTES,
                    0,
                    null,
                    ParquetProperties.builder().build())) {
                writer.start();
                for (InputFile source : sources) {
                    append(source, first.getSchema(), writer);
                }
                writer.end(first.getKeyValueMetaData());
                return Optional.of(new Result(writer.getFooter(), out.getPos()));
            }
        } catch (IOException failure) {
            throw new UncheckedIOException(failure);
        }
    }

    /** The indexes lie at the end of a file, so they are read through a stream of their own. */
    private static void append(InputFile source, MessageType schema, ParquetFileWriter writer) throws IOException {
        try (ParquetFileReader reader = open(source);
                SeekableInputStream pages = new Source(source).newStream()) {
            for (BlockMetaData group : reader.getRowGroups()) {
                writer.startBlock(group.getRowCount());
                for (ColumnChunkMetaData chunk : group.getColumns()) {
                    writer.appendColumnChunk(
                            schema.getColumnDescription(chunk.getPath().toArray()),
                            pages,
                            chunk,
                            null,
                            reader.readColumnIndex(chunk),
                            reader.readOffsetIndex(chunk));
                }
                writer.endBlock();
            }
        }
    }

    private static FileMetaData metadataOf(InputFile file) throws IOException {
        try (ParquetFileReader reader = open(file)) {
            return reader.getFileMetaData();
        }
    }

    private static ParquetFileReader open(InputFile file) throws IOException {
        return ParquetFileReader.open(
                new Source(file),
                ParquetReadOptions.builder(new PlainParquetConfiguration()).build());
    }

    private record Source(InputFile file) implements org.apache.parquet.io.InputFile {
        @Override
        public long getLength() {
            return file.getLength();
        }

        @Override
        public SeekableInputStream newStream() {
            org.apache.iceberg.io.SeekableInputStream in = file.newStream();
            return new DelegatingSeekableInputStream(in) {
                @Override
                public long getPos() throws IOException {
                    return in.getPos();
                }

                @Override
                public void seek(long position) throws IOException {
                    in.seek(position);
                }
            };
        }
    }

    private record Target(org.apache.iceberg.io.PositionOutputStream out) implements org.apache.parquet.io.OutputFile {
        @Override
        public PositionOutputStream create(long blockSizeHint) {
            return new DelegatingPositionOutputStream(out) {
                @Override
                public long getPos() throws IOException {
                    return out.getPos();
                }
            };
        }

        @Override
        public PositionOutputStream createOrOverwrite(long blockSizeHint) {
            return create(blockSizeHint);
        }

        @Override
        public boolean supportsBlockSize() {
            return false;
        }

        @Override
        public long defaultBlockSize() {
            return 0;
        }
    }
}
