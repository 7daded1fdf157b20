package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.table.EventTable;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.Masker;
import dev.sq.internal.lake.table.Part;
import dev.sq.internal.lake.table.Shape;
import dev.sq.internal.lake.table.TokenRow;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import java.io.IOException;
import java.util.List;
import java.util.Set;
import org.apache.iceberg.DataFile;

/** Brings a table's history under the annotations of its latest schema. */
record Remasking(Lake lake, Purge purge) {
    /** Does one transaction's worth, or the last steps. */
    void step(View view, EventTable table) throws IOException, InterruptedException {
        List<DataFile> outdated =
                view.files(table.name()).stream().filter(table::isOutdated).toList();
        if (!outdated.isEmpty()) {
            rewrite(view, table, Rewrite.firstOf(outdated));
            return;
        }
        List<Shape> unsettled = table.shapes()
                .subList(
                        view.stored(table.name()).getSettledVersion() - 1,
                        table.shapes().size());
        Set<Integer> ids = table.shape().idsOf(Part.Leaf::isSubject);
        boolean showsForgotten = view.state().getForgotten() > 0
                && !unsettled.getFirst().idsOf(Part.Leaf::isSubject).containsAll(ids);
        if (showsForgotten) {
            Erasure.catchUp(view, table);
        }
        if (showsForgotten || unsettled.stream().anyMatch(table.shape()::outdates)) {
            View now = lake.view();
            if (now.stored(table.name()).getSchemasCount() != table.shape().version()) {
                throw new Transaction.Outdated();
            }
            dropUnusedTokens(now, table, unsettled);
            purge.run();
        }
        int version = table.shape().version();
        lake.catalog()
                .update(state -> state.putTables(
                        table.name(),
                        state.getTablesOrThrow(table.name()).toBuilder()
                                .setSettledVersion(version)
                                .build()));
    }

    private static void rewrite(View view, EventTable table, List<DataFile> files) {
        try (Transaction transaction = new Transaction(view)) {
            Masker masker = new Masker(transaction);
            for (DataFile file : files) {
                Shape written = table.shapeOf(file);
                transaction.remove(table.definition(), file);
                view.forEachRow(file, written.schema(), row -> masker.addOutdated(table, written, row));
                if (transaction.isFull()) {
                    break;
                }
            }
            transaction.commit();
        }
    }

    private static void dropUnusedTokens(View view, EventTable table, List<Shape> earlier) {
        Set<Integer> used = table.shape().idsOf(Part.Leaf::isToken);
        if (earlier.stream().allMatch(shape -> used.containsAll(shape.idsOf(Part.Leaf::isToken)))) {
            return;
        }
        try (Transaction transaction = new Transaction(view)) {
            for (DataFile file : view.files(TokenRow.TABLE.name())) {
                Rewrite.without(transaction, TokenRow.TABLE, file, row -> {
                    TokenRow token = TokenRow.of(row);
                    return token.table().equals(table.name()) && !used.contains(token.field());
                });
            }
            transaction.commit();
        }
    }
}
