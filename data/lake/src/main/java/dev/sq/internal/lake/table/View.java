package dev.sq.internal.lake.table;

import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.mask.LakeKey;
import dev.sq.internal.lake.mask.Subjects;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.proto.LakeTable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.FileScanTask;
import org.apache.iceberg.Schema;
import org.apache.iceberg.StructLike;
import org.apache.iceberg.TableMetadata;
import org.apache.iceberg.TableScan;
import org.apache.iceberg.exceptions.NotFoundException;
import org.apache.iceberg.exceptions.ValidationException;
import org.apache.iceberg.expressions.Expression;
import org.apache.iceberg.expressions.Expressions;
import org.apache.iceberg.io.CloseableIterable;

/** All of a lake's tables as they were at one moment. Thread-safe. */
public record View(Lake lake, LakeState state) {
    public LakeKey key() {
        return lake.key();
    }

    public Subjects forgotten() {
        return lake.forgotten().subjects(state.getForgotten());
    }

    /** With the lake's own. */
    public SortedSet<String> names() {
        SortedSet<String> names = new TreeSet<>(state.getTablesMap().keySet());
        names.addAll(List.of(TableNames.ERRORS, TableNames.TOKENS));
        return names;
    }

    /** Those that queries may read. A derived table is one of them from its first refresh. */
    public List<String> publicNames() {
        return names().stream()
                .filter(name -> !name.equals(TableNames.TOKENS))
                .filter(name -> name.equals(TableNames.ERRORS)
                        || !stored(name).getEvent().isEmpty()
                        || !stored(name).getMetadata().isEmpty())
                .toList();
    }

    public LakeTable stored(String name) {
        return state.getTablesOrDefault(name, LakeTable.getDefaultInstance());
    }

    /** Whether its rows come from messages. Those of a derived table can be made again. */
    public boolean holdsEvents(String name) {
        return name.equals(TableNames.ERRORS)
                || name.equals(TableNames.TOKENS)
                || !stored(name).getEvent().isEmpty();
    }

    public Optional<EventTable> eventTable(String name) {
        return stored(name).getEvent().isEmpty() ? Optional.empty() : Optional.of(lake.eventTable(name, stored(name)));
    }

    public List<EventTable> eventTables() {
        return names().stream().flatMap(name -> eventTable(name).stream()).toList();
    }

    /** What the table is to be, which its metadata may not say yet. */
    public Optional<Definition> definition(String name) {
        return switch (name) {
            case TableNames.ERRORS -> Optional.of(ErrorRow.TABLE);
            case TableNames.TOKENS -> Optional.of(TokenRow.TABLE);
            default ->
                eventTable(name)
                        .map(EventTable::definition)
                        .or(() -> metadata(name).map(derived -> Definition.unpartitioned(name, derived.schema())));
        };
    }

    public Optional<TableMetadata> metadata(String name) {
        String file = stored(name).getMetadata();
        return file.isEmpty() ? Optional.empty() : Optional.of(lake.metadata(name, file));
    }

    /** Whether a file that every commit to the table needs is lost or unreadable. Throws if the store is merely down. */
    public boolean isDamaged(String name) {
        try {
            metadata(name).map(TableMetadata::currentSnapshot).ifPresent(snapshot -> snapshot.allManifests(lake.io()));
            return false;
        } catch (NotFoundException | ValidationException damaged) {
            return true;
        }
    }

    /** Whether files may still hold what the table's latest schema masks. */
    public boolean isMasking(String name) {
        return stored(name).getSettledVersion() < stored(name).getSchemasCount();
    }

    public boolean metadataFollows(Definition table) {
        return metadata(table.name())
                .filter(metadata -> Draft.matches(metadata, table))
                .isPresent();
    }

    /** The oldest first. */
    public List<DataFile> files(String name) {
        return files(name, Expressions.alwaysTrue());
    }

    /** At least the files that have rows which pass the filter. */
    public List<DataFile> files(String name, Expression filter) {
        List<DataFile> files = new ArrayList<>();
        metadata(name).ifPresent(metadata -> {
            TableScan scan = new Draft(lake.io(), name, metadata)
                    .table()
                    .newScan()
                    .planWith(lake.io().threads());
            try (CloseableIterable<FileScanTask> tasks = scan.filter(filter).planFiles()) {
                tasks.forEach(task -> files.add(task.file()));
            } catch (IOException failure) {
                throw new UncheckedIOException(failure);
            }
        });
        files.sort(Comparator.comparing(DataFile::dataSequenceNumber).thenComparing(DataFile::location));
        return files;
    }

    /** Reads these columns, by their ids, until a row passes the test. */
    public boolean anyRow(DataFile file, Schema columns, Predicate<StructLike> test) {
        return ParquetFiles.anyRow(lake.io().newInputFile(file.location(), file.fileSizeInBytes()), columns, test);
    }

    public boolean anyRow(Definition table, Predicate<StructLike> test) {
        return files(table.name()).stream().anyMatch(file -> anyRow(file, table.schema(), test));
    }

    public void forEachRow(DataFile file, Schema columns, Consumer<StructLike> action) {
        anyRow(file, columns, row -> {
            action.accept(row);
            return false;
        });
    }
}
