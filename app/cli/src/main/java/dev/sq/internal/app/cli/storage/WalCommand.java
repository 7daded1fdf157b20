package dev.sq.internal.app.cli.storage;

import static java.util.Objects.requireNonNull;

import com.google.gson.JsonObject;
import com.google.protobuf.ByteString;
import dev.sq.internal.app.cli.common.JsonFlag;
import dev.sq.internal.app.cli.common.Progress;
import dev.sq.internal.app.cli.common.Report;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.client.MessageJson;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.real.RealFileSystem;
import dev.sq.internal.protocol.Units;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.storage.commit.CommitFolder;
import dev.sq.internal.storage.commit.CommitLogInspector;
import dev.sq.internal.storage.commit.Doubt;
import dev.sq.internal.storage.segment.PartitionFolder;
import dev.sq.internal.storage.segment.SegmentHeader;
import dev.sq.internal.storage.segment.WalInspector;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "wal",
        description = "Look into segment files, without a server and without changing them.",
        synopsisSubcommandLabel = "COMMAND",
        footer = {"", "Examples:", "  sq wal verify ./data", "  sq wal inspect data/orders/0/0.wal --records"})
public final class WalCommand {
    private static final int FOLDER_DEPTH = 3;

    private final Terminal terminal;
    private final FileSystem files = new RealFileSystem();
    private final WalInspector inspector = new WalInspector(files);

    public WalCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Command(
            description = "Show what a segment holds.",
            footer = {"", "Example:", "  sq wal inspect data/orders/0/0.wal --records"})
    int inspect(
            @Parameters(paramLabel = "FILE") Path file,
            @Option(names = "--records", description = "Print each record as a line of JSON, in place of the summary.")
                    boolean records,
            @Mixin JsonFlag json)
            throws IOException {
        if (!Files.isRegularFile(file)) {
            throw Files.exists(file)
                    ? new IOException(file + " is not a file; sq wal verify takes a folder")
                    : new NoSuchFileException(file.toString());
        }
        WalInspector.Report segment;
        try {
            segment = inspector.inspect(file, records ? this::printRecords : _ -> {});
        } catch (UncheckedIOException unprintable) {
            throw requireNonNull(unprintable.getCause());
        }
        if (!records) {
            Report report = new Report(
                    "topic",
                    "partition",
                    "version",
                    "first_offset",
                    "last_offset",
                    "records",
                    "size_bytes",
                    "torn_bytes");
            boolean isEmpty = segment.endOffset() == segment.baseOffset();
            report.add(
                    segment.header()
                            .map(header -> header.topicPrefix()
                                    + (header.topicLength()
                                                    > header.topicPrefix().length()
                                            ? "..."
                                            : ""))
                            .orElse(null),
                    segment.header().map(SegmentHeader::partition).orElse(null),
                    segment.header().map(SegmentHeader::version).orElse(null),
                    isEmpty ? null : segment.baseOffset(),
                    isEmpty ? null : segment.endOffset() - 1,
                    segment.records(),
                    new Report.Bytes(segment.sizeBytes()),
                    new Report.Bytes(segment.tornBytes()));
            report.print(terminal, json.wanted, new JsonObject(), "segments");
        }
        segment.problems().forEach(problem -> terminal.note("sq: " + problem));
        return segment.problems().isEmpty() ? 0 : 1;
    }

    private void printRecords(BatchCursor unit) {
        RecordCursor record = unit.records().cursor();
        for (int left = unit.recordCount(); record.next(); left--) {
            printRecord(record, unit, left == 1 && unit.endsBatch());
        }
    }

    private void printRecord(RecordCursor record, BatchCursor unit, boolean endsBatch) {
        MessageJson line =
                new MessageJson(record.offset(), record.timestampMillis(), bytes(record.key()), bytes(record.value()));
        record.headers().forEach(header -> line.addHeader(header.key(), bytes(header.value())));
        line.fields().put("ends_batch", endsBatch);
        if (unit.isCompressed()) {
            line.fields().put("compression", unit.codec().name().toLowerCase(Locale.ROOT));
        }
        try {
            terminal.print(JsonFlag.objectOf(line.fields()));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static byte @Nullable [] bytes(@Nullable ByteBuffer field) {
        return field == null ? null : ByteString.copyFrom(field).toByteArray();
    }

    @Command(
            description =
                    "Check every record under a data, topic or partition folder, or in one file. Exits with 1 on damage.",
            footer = {"", "Example:", "  sq wal verify ./data"})
    int verify(
            @Parameters(
                            paramLabel = "PATH",
                            descriptionKey = "SQ_DATA_DIR",
                            arity = "0..1",
                            defaultValue = "./data",
                            description = "Default: SQ_DATA_DIR, or ./data.")
                    Path path)
            throws IOException {
        Tally tally = new Tally();
        try (Progress _ =
                new Progress(terminal, () -> Units.size(tally.bytes.get()) + " checked so far", tally.bytes::get)) {
            if (Files.isRegularFile(path)) {
                tally.add(inspector.inspect(path, _ -> {}));
            } else {
                for (Path folder : partitionFolders(path)) {
                    inspector.inspectFolder(folder, tally::add);
                    tally.addDoubt(new PartitionFolder(files, folder, "", 0));
                }
                tally.addCommitLog(CommitFolder.in(files, path));
            }
        }
        if (tally.segments == 0) {
            throw new IOException("there are no segments under " + path);
        }
        terminal.print("%d segments, %d records, %s: %s"
                .formatted(
                        tally.segments,
                        tally.records,
                        Units.size(tally.bytes.get()),
                        tally.problems == 0 ? "no damage" : "DAMAGED in " + tally.problems + " places"));
        return tally.problems == 0 ? 0 : 1;
    }

    private static List<Path> partitionFolders(Path root) throws IOException {
        try (Stream<Path> found = Files.find(
                root.toRealPath(),
                FOLDER_DEPTH,
                (file, _) -> file.toString().endsWith(".wal") || file.endsWith("checkpoint"))) {
            return found.map(Path::getParent).distinct().sorted().toList();
        } catch (UncheckedIOException unreadable) {
            throw requireNonNull(unreadable.getCause());
        }
    }

    private final class Tally {
        final AtomicLong bytes = new AtomicLong();
        long segments;
        long records;
        long problems;

        void addDoubt(PartitionFolder folder) throws IOException {
            Doubt.in(folder).ifPresent(doubt -> {
                problems += doubt == Doubt.DAMAGED ? 1 : 0;
                terminal.note(doubt.describe(folder));
            });
        }

        void addCommitLog(CommitFolder folder) throws IOException {
            CommitLogInspector.Report commitLog = CommitLogInspector.inspect(folder);
            problems += commitLog.problems().size();
            commitLog.problems().forEach(terminal::note);
            if (commitLog.appends() > 0) {
                terminal.note(folder.path() + " holds " + commitLog.appends()
                        + " appends. After a loss of power their segments may lack them until the next start");
            }
        }

        void add(WalInspector.Report segment) {
            segments++;
            records += segment.records();
            problems += segment.problems().size();
            bytes.addAndGet(segment.sizeBytes());
            segment.problems().forEach(terminal::note);
            if (segment.tornBytes() > 0) {
                terminal.note(segment.file() + " ends in an unfinished write of " + segment.tornBytes()
                        + " bytes, which the next start cuts off");
            }
        }
    }
}
