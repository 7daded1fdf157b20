package dev.sq.internal.lake.upkeep;

import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.table.DataFileName;
import dev.sq.internal.lake.table.Definition;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.ParquetFiles;
import dev.sq.internal.lake.table.TokenRow;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.StructLike;

/** Merges small files, and moves rows into the partitions that their table now has. */
final class Compaction {
    private static final long ALWAYS_MERGED_BYTES = 1024 * 1024;
    private static final long SPLICED_BYTES = 2 * ALWAYS_MERGED_BYTES;
    private static final int MAX_REMEMBERED_TOKENS = 50_000;

    /** The locations of files that could not be read. They are passed over until all else in their table is done. */
    private final Map<String, LakeException> unreadable = new HashMap<>();

    /** Does one transaction's worth, and returns how many files that replaced. */
    int step(View view, String name) {
        List<DataFile> files = view.files(name);
        int replaced = step(view, name, files, false);
        if (replaced == 0) {
            reportUnreadable(files);
        }
        return replaced;
    }

    /** Also rewrites a large file to add a little to it, but takes no file that comes meanwhile, or it might never end. */
    int thoroughly(Lake lake, String name) {
        Set<String> present =
                lake.view().files(name).stream().map(DataFile::location).collect(Collectors.toSet());
        int replaced = 0;
        for (int files = 1; files > 0; replaced += files) {
            View view = lake.view();
            files = step(
                    view,
                    name,
                    view.files(name).stream()
                            .filter(file -> present.contains(file.location()))
                            .toList(),
                    true);
        }
        reportUnreadable(lake.view().files(name));
        return replaced;
    }

    /** The next step tries them again. */
    private void reportUnreadable(List<DataFile> files) {
        List<LakeException> failures = files.stream()
                .map(file -> unreadable.remove(file.location()))
                .filter(Objects::nonNull)
                .toList();
        if (!failures.isEmpty()) {
            throw failures.getFirst();
        }
    }

    private int step(View view, String name, List<DataFile> files, boolean thorough) {
        Definition table = view.definition(name).orElse(null);
        // Read with the latest columns, an outdated file would lose those that have yet to be masked.
        if (table == null || view.isMasking(name)) {
            return 0;
        }
        List<DataFile> group = choose(
                table,
                files.stream()
                        .filter(file -> !unreadable.containsKey(file.location()))
                        .toList(),
                thorough);
        try {
            return group.isEmpty() ? 0 : merge(view, table, group);
        } catch (Transaction.Outdated conflict) {
            throw conflict;
        } catch (RuntimeException failure) {
            if (!PoisonGuard.isHeapExhaustion(failure)) {
                findUnreadable(view, table, group);
            }
            throw failure;
        }
    }

    /** It stops at the first, since the store may be down. */
    private void findUnreadable(View view, Definition table, List<DataFile> files) {
        for (DataFile file : files) {
            try {
                view.forEachRow(file, table.schema(), _ -> {});
            } catch (RuntimeException failure) {
                unreadable.put(
                        file.location(),
                        LakeException.unavailable(
                                "cannot read " + file.location() + ": " + failure.getMessage(), failure));
                return;
            }
        }
    }

    private static int merge(View view, Definition table, List<DataFile> group) {
        try (Transaction transaction = new Transaction(view)) {
            Predicate<StructLike> stays = table.name().equals(TableNames.TOKENS) ? firstOfItsKind() : _ -> true;
            transaction.change(table).keepRows();
            int replaced = isWorthSplicing(table, group) && transaction.splice(table, group) ? group.size() : 0;
            for (; replaced < group.size() && !transaction.isFull(); replaced++) {
                Rewrite.keeping(transaction, table, group.get(replaced), stays);
            }
            transaction.commit();
            return replaced;
        }
    }

    /** Encoding rows again costs as much as their ingest, and pays only for small row groups, or to drop repeated tokens. */
    private static boolean isWorthSplicing(Definition table, List<DataFile> group) {
        return table.time() != null
                && group.stream().mapToLong(DataFile::fileSizeInBytes).sum() >= group.size() * SPLICED_BYTES
                && group.stream()
                        .map(DataFileName::of)
                        .allMatch(name -> name.version() == table.version() && name.has(table.grain()));
    }

    private static List<DataFile> choose(Definition table, List<DataFile> files, boolean thorough) {
        List<DataFile> misplaced = files.stream()
                .filter(file -> table.time() != null && !DataFileName.of(file).has(table.grain()))
                .toList();
        if (!misplaced.isEmpty()) {
            return Rewrite.firstOf(misplaced);
        }
        return Rewrite.firstOf(files.stream()
                .filter(file -> file.fileSizeInBytes() < ParquetFiles.TARGET_BYTES / 2)
                .collect(Collectors.groupingBy(
                        file -> DataFileName.of(file).partition(), TreeMap::new, Collectors.toList()))
                .values()
                .stream()
                .map(small -> worthMerging(small, thorough))
                .filter(group -> group.size() > 1)
                .max(Comparator.comparingInt(List::size))
                .orElse(List.of()));
    }

    /** A file is merged only with others that add half its size or more, so a row is rewritten only a few times. */
    private static List<DataFile> worthMerging(List<DataFile> files, boolean thorough) {
        List<DataFile> smallest = Rewrite.firstOf(files.stream()
                .sorted(Comparator.comparingLong(DataFile::fileSizeInBytes))
                .toList());
        int count = 0;
        long before = 0;
        for (int at = 0; at < smallest.size(); at++) {
            long bytes = smallest.get(at).fileSizeInBytes();
            count = thorough || bytes <= Math.max(2 * before, ALWAYS_MERGED_BYTES) ? at + 1 : count;
            before += bytes;
        }
        Set<DataFile> chosen = new HashSet<>(smallest.subList(0, count));
        return files.stream().filter(chosen::contains).toList();
    }

    private static Predicate<StructLike> firstOfItsKind() {
        Set<List<Object>> seen = new HashSet<>();
        return row -> {
            if (seen.size() == MAX_REMEMBERED_TOKENS) {
                seen.clear();
            }
            TokenRow token = TokenRow.of(row);
            return seen.add(List.of(token.token(), token.table(), token.field()));
        };
    }
}
