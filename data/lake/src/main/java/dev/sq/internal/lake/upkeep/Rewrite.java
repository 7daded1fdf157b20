package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.table.Definition;
import dev.sq.internal.lake.table.ParquetFiles;
import dev.sq.internal.lake.table.Transaction;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.StructLike;

/** Moves rows to new files. Nothing is ever deleted in place, and no table has delete files, so any engine reads it alike. */
final class Rewrite {
    private static final int MAX_FILES_AT_ONCE = 500;

    private Rewrite() {}

    /** Replaces a file with those of its rows that pass the test, and returns how many did not. */
    static long keeping(Transaction transaction, Definition table, DataFile file, Predicate<StructLike> stays) {
        long[] left = {0};
        transaction.remove(table, file);
        transaction.view().forEachRow(file, table.schema(), row -> {
            if (stays.test(row)) {
                transaction.add(table, row);
            } else {
                left[0]++;
            }
        });
        return left[0];
    }

    /** Like {@link #keeping}, but a file in which no row {@code goes} stays as it is. */
    static long without(Transaction transaction, Definition table, DataFile file, Predicate<StructLike> goes) {
        return transaction.view().anyRow(file, table.schema(), goes)
                ? keeping(transaction, table, file, goes.negate())
                : 0;
    }

    /** As many of the first files as make one short transaction. */
    static List<DataFile> firstOf(List<DataFile> files) {
        List<DataFile> first = new ArrayList<>();
        long bytes = 0;
        for (DataFile file : files) {
            bytes += file.fileSizeInBytes();
            if (!first.isEmpty() && (bytes > ParquetFiles.TARGET_BYTES || first.size() == MAX_FILES_AT_ONCE)) {
                break;
            }
            first.add(file);
        }
        return first;
    }
}
