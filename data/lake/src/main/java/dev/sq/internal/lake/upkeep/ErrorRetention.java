package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.table.ErrorRow;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.expressions.Expressions;

/** Removes the rows of {@code _errors} that have passed its retention. */
final class ErrorRetention {
    /** A file waits until its oldest row is overdue by this part of the retention, so that it is not rewritten in each pass. */
    private static final int SLACK_DIVISOR = 30;

    private ErrorRetention() {}

    static void apply(View view) {
        long retention =
                TimeUnit.MILLISECONDS.toMicros(view.state().getDeclared().getErrorsRetentionMs());
        long now = TimeUnit.MILLISECONDS.toMicros(System.currentTimeMillis());
        if (retention == 0 || retention > now) {
            return;
        }
        long cutoff = now - retention;
        String failed = ErrorRow.FAILED.name();
        List<DataFile> overdue =
                view.files(TableNames.ERRORS, Expressions.lessThan(failed, cutoff - retention / SLACK_DIVISOR));
        Set<String> partlyKept = view.files(TableNames.ERRORS, Expressions.greaterThanOrEqual(failed, cutoff)).stream()
                .map(DataFile::location)
                .collect(Collectors.toSet());
        try (Transaction transaction = new Transaction(view)) {
            for (DataFile file : overdue) {
                if (partlyKept.contains(file.location())) {
                    Rewrite.keeping(
                            transaction,
                            ErrorRow.TABLE,
                            file,
                            row -> ErrorRow.of(row).failedMicros() >= cutoff);
                } else {
                    transaction.remove(ErrorRow.TABLE, file);
                }
            }
            transaction.commit();
        }
    }
}
