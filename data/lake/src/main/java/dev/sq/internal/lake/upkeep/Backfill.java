package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.catalog.Requests;
import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.cluster.Topics;
import dev.sq.internal.lake.ingest.Landing;
import dev.sq.internal.lake.mask.Sealer;
import dev.sq.internal.lake.proto.LakeRequest;
import dev.sq.internal.lake.table.Arrival;
import dev.sq.internal.lake.table.ErrorRow;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.iceberg.DataFile;

/** Tries the rows of {@code _errors} again. A row leaves it in the commit that puts it into its table. */
record Backfill(Lake lake, Topics topics, LakeRequest request) {
    void run() {
        Map<Landing.Outcome, Long> outcomes = new EnumMap<>(Landing.Outcome.class);
        // Rows for which a commit had no room are in a new file of _errors, which the next round finds.
        do {
            outcomes.clear();
            List<DataFile> files = lake.view().files(TableNames.ERRORS);
            while (!files.isEmpty()) {
                files = files.subList(retry(Rewrite.firstOf(files), outcomes), files.size());
            }
        } while (outcomes.containsKey(Landing.Outcome.DEFERRED));
        long failing = outcomes.getOrDefault(Landing.Outcome.FAILED, 0L);
        lake.catalog().update(state -> {
            Requests.count(state, request, Map.of("moved", 0L, "forgotten", 0L, "failing", failing));
            Requests.finish(state, request);
        });
    }

    /** Takes as many of the first files as one commit has room for, and returns how many. */
    private int retry(List<DataFile> files, Map<Landing.Outcome, Long> total) {
        try (Transaction transaction = lake.begin()) {
            Attempt attempt = new Attempt(transaction);
            int taken = 0;
            while (taken < files.size() && !transaction.isFull()) {
                attempt.retry(files.get(taken++));
            }
            transaction.commit(state -> Requests.count(
                    state,
                    request,
                    Map.of(
                            "moved", attempt.outcomes.getOrDefault(Landing.Outcome.LANDED, 0L),
                            "forgotten", attempt.outcomes.getOrDefault(Landing.Outcome.FORGOTTEN, 0L))));
            attempt.outcomes.forEach((outcome, count) -> total.merge(outcome, count, Long::sum));
            return taken;
        }
    }

    /** One transaction of it. */
    private final class Attempt {
        /** Of the rows of the wanted event. */
        final Map<Landing.Outcome, Long> outcomes = new EnumMap<>(Landing.Outcome.class);

        private final Transaction transaction;
        private final Landing landing;
        private final Sealer sealer = new Sealer(lake.key());

        Attempt(Transaction transaction) {
            this.transaction = transaction;
            landing = new Landing(transaction);
        }

        void retry(DataFile file) {
            View view = transaction.view();
            boolean changes = view.anyRow(file, ErrorRow.TABLE.schema(), row -> mayPass(ErrorRow.of(row)));
            if (changes) {
                transaction.remove(ErrorRow.TABLE, file);
            }
            view.forEachRow(file, ErrorRow.TABLE.schema(), row -> {
                ErrorRow error = ErrorRow.of(row);
                Optional<Landing.Outcome> outcome = mayPass(error)
                        ? messageOf(error).map(message -> landing.land(message, error.failedMicros()))
                        : Optional.empty();
                if (isWanted(error)) {
                    outcomes.merge(outcome.orElse(Landing.Outcome.FAILED), 1L, Long::sum);
                }
                if (changes
                        && outcome.filter(each -> each != Landing.Outcome.DEFERRED)
                                .isEmpty()) {
                    transaction.add(ErrorRow.TABLE, row);
                }
            });
        }

        private boolean isWanted(ErrorRow error) {
            String event = request.getBackfill().getEvent();
            return event.isEmpty() || event.equals(error.event());
        }

        private boolean mayPass(ErrorRow error) {
            return isWanted(error)
                    && (error.event() != null
                            ? landing.hasSchema(error.event())
                            : error.neededMessageBytes(sealer).stream()
                                    .anyMatch(bytes -> bytes <= lake.memory().maxMessageBytes()));
        }

        /** A message that was left in its topic is known by its timestamp from one that a later topic has at its offset. */
        private Optional<Arrival> messageOf(ErrorRow error) {
            if (error.event() != null) {
                return Optional.of(error.open(sealer));
            }
            return topics.list().stream()
                    .filter(topic -> topic.getName().equals(error.topic()) && error.partition() < topic.getPartitions())
                    .map(_ -> topics.describe(error.topic()).getPartitions(error.partition()))
                    .filter(kept ->
                            kept.getEarliestOffset() <= error.offset() && error.offset() < kept.getLatestOffset())
                    .flatMap(_ -> topics.read(error.topic(), error.partition(), error.offset(), 1).stream())
                    .map(message -> Arrival.of(error.topic(), message))
                    .filter(arrival -> arrival.timestampMicros() == error.timestampMicros())
                    .findAny();
        }
    }
}
