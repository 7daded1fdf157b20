package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.catalog.Requests;
import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.ingest.Landing;
import dev.sq.internal.lake.mask.Sealer;
import dev.sq.internal.lake.table.ErrorRow;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.wire.LakeRequest;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.StructLike;

/** Tries the rows of {@code _errors} again. A row leaves it in the commit that puts it into its table. */
final class Backfill {
    private Backfill() {}

    static void run(Lake lake, LakeRequest request) {
        List<DataFile> files = lake.view().files(TableNames.ERRORS);
        long failing = 0;
        while (!files.isEmpty()) {
            List<DataFile> group = Rewrite.firstOf(files);
            failing += retry(lake.view(), group, request);
            files = files.subList(group.size(), files.size());
        }
        long stillFailing = failing;
        lake.catalog().update(state -> {
            Requests.count(state, request, Map.of("moved", 0L, "forgotten", 0L, "failing", stillFailing));
            Requests.finish(state, request);
        });
    }

    /** Returns how many rows of the wanted event stay. */
    private static long retry(View view, List<DataFile> files, LakeRequest request) {
        String event = request.getBackfill().getEvent();
        Map<Landing.Outcome, Long> outcomes = new EnumMap<>(Landing.Outcome.class);
        Sealer sealer = new Sealer(view.key());
        try (Transaction transaction = new Transaction(view)) {
            Landing landing = new Landing(transaction);
            Predicate<ErrorRow> wanted = error -> event.isEmpty() || event.equals(error.event());
            Predicate<StructLike> mayPass = row -> {
                ErrorRow error = ErrorRow.of(row);
                return wanted.test(error) && error.event() != null && landing.hasSchema(error.event());
            };
            for (DataFile file : files) {
                boolean changes = view.anyRow(file, ErrorRow.TABLE.schema(), mayPass);
                if (changes) {
                    transaction.remove(ErrorRow.TABLE, file);
                }
                view.forEachRow(file, ErrorRow.TABLE.schema(), row -> {
                    ErrorRow error = ErrorRow.of(row);
                    if (mayPass.test(row)) {
                        outcomes.merge(landing.land(error.open(sealer), error.failedMicros()), 1L, Long::sum);
                        return;
                    }
                    outcomes.merge(Landing.Outcome.FAILED, wanted.test(error) ? 1L : 0L, Long::sum);
                    if (changes) {
                        transaction.add(ErrorRow.TABLE, row);
                    }
                });
            }
            transaction.commit(state -> Requests.count(
                    state,
                    request,
                    Map.of(
                            "moved", outcomes.getOrDefault(Landing.Outcome.LANDED, 0L),
                            "forgotten", outcomes.getOrDefault(Landing.Outcome.FORGOTTEN, 0L))));
        }
        return outcomes.getOrDefault(Landing.Outcome.FAILED, 0L);
    }
}
