package dev.sq.internal.lake.serve;

import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.catalog.Requests;
import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.clickhouse.Sink;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.ingest.Progress;
import dev.sq.internal.lake.mask.Masks;
import dev.sq.internal.lake.mask.Sealer;
import dev.sq.internal.lake.mask.Subjects;
import dev.sq.internal.lake.proto.BackfillRequest;
import dev.sq.internal.lake.proto.CompactRequest;
import dev.sq.internal.lake.proto.ForgetRequest;
import dev.sq.internal.lake.proto.LakeRequest;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.store.Site;
import dev.sq.internal.lake.table.Arrival;
import dev.sq.internal.lake.table.ErrorRow;
import dev.sq.internal.lake.table.LakeOpener;
import dev.sq.internal.lake.table.TokenRow;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.lake.upkeep.Upkeep;
import java.util.Comparator;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.BiPredicate;
import org.jspecify.annotations.Nullable;

/** What shows clear values, or changes the lake. A request returns its id at once, and covers all that was published before. */
public final class Administration {
    private static final int MAX_VALUES = 200;
    private static final int MAX_ID_LENGTH = 1000;

    /** How far a request is, and what holds it up if anything does. */
    public record Outcome(
            String id,
            boolean done,
            Map<String, Long> counts,
            @Nullable String problem) {}

    private final LakeCluster cluster;
    private final Catalog catalog;
    private final LakeOpener opener;
    private final Site site;
    private final Problems problems;

    Administration(LakeCluster cluster, Catalog catalog, LakeOpener opener, Site site, Problems problems) {
        this.problems = problems;
        this.cluster = cluster;
        this.catalog = catalog;
        this.opener = opener;
        this.site = site;
    }

    public String forget(List<String> ids) {
        requireFew(ids, "ids");
        Masks masks = new Masks(opener.view().key());
        ForgetRequest.Builder forget = ForgetRequest.newBuilder();
        for (String id : ids) {
            if (id.isBlank() || id.length() > MAX_ID_LENGTH) {
                throw LakeException.invalid("an id has 1 to " + MAX_ID_LENGTH + " characters, and is not blank");
            }
            forget.addAllMaskedIds(Subjects.mask(masks, id));
        }
        return submit(LakeRequest.newBuilder().setForget(forget));
    }

    /** An empty name is for all events. */
    public String backfill(String event) {
        if (!event.isEmpty()
                && !opener.view().stored(TableNames.ofEvent(event)).getEvent().equals(event)) {
            throw LakeException.notFound("no schema is registered for " + event);
        }
        return submit(LakeRequest.newBuilder()
                .setBackfill(BackfillRequest.newBuilder().setEvent(event)));
    }

    public String compact() {
        return submit(LakeRequest.newBuilder().setCompact(CompactRequest.getDefaultInstance()));
    }

    public Outcome outcomeOf(String id) {
        LakeState state = catalog.read();
        LakeRequest request = state.getRequestsList().stream()
                .filter(each -> each.getId().equals(id))
                .findAny()
                .orElseThrow(
                        () -> LakeException.notFound("there is no such request; one that is done is kept for an hour"));
        String problem = LakeStatus.problemsOf(cluster, state, problems.all(state)).entrySet().stream()
                .filter(each -> each.getKey().equals(Requests.jobOf(request))
                        || each.getKey()
                                .matches("(ingest|masking) of .*|" + Sink.JOB + ".*|" + Upkeep.JOB + "|"
                                        + Problems.WRITING))
                .min(Comparator.comparing(each -> !each.getKey().equals(Requests.jobOf(request))))
                .map(each -> each.getKey() + ": " + each.getValue())
                .orElse(null);
        boolean awaitsCopies = !request.getMirrored() && hasCopies(state);
        boolean isDone = request.getDoneMs() > 0 && !awaitsCopies;
        return new Outcome(id, isDone, new TreeMap<>(request.getCountsMap()), isDone ? null : problem);
    }

    /** Returns the clear value of each token that is known. */
    public Map<String, String> reveal(List<String> tokens) {
        requireFew(tokens, "tokens");
        View view = opener.view();
        Sealer sealer = new Sealer(view.key());
        Set<String> wanted = Set.copyOf(tokens);
        Map<String, String> values = new TreeMap<>();
        view.anyRow(TokenRow.TABLE, row -> {
            TokenRow token = TokenRow.of(row);
            if (wanted.contains(token.token())) {
                values.put(token.token(), token.open(sealer));
            }
            return values.size() == wanted.size();
        });
        return values;
    }

    /** Gives the rows of {@code _errors} with their payloads, for as long as {@code reader} returns true. */
    public void readErrors(String event, BiPredicate<ErrorRow, Arrival> reader) {
        View view = opener.view();
        Sealer sealer = new Sealer(view.key());
        view.anyRow(ErrorRow.TABLE, row -> {
            ErrorRow error = ErrorRow.of(row);
            return (event.isEmpty() || event.equals(error.event())) && !reader.test(error, error.open(sealer));
        });
    }

    /** Returns what {@link #restore} takes. */
    public String recoveryKey() {
        return Recovery.keyOf(opener.view());
    }

    public void restore(String recoveryKey) {
        new Recovery(cluster, catalog, site, opener.memory()).restore(recoveryKey);
    }

    /** A copy that is no longer chosen counts only while there is a sink to drop it, as ClickHouse may be gone for good. */
    private boolean hasCopies(LakeState state) {
        return state.getDeclared().getClickhouseTablesCount() > 0
                || (state.getMirroredCount() > 0 && LakeStatus.hasSink(cluster));
    }

    private String submit(LakeRequest.Builder request) {
        request.setId(HexFormat.of().toHexDigits(ThreadLocalRandom.current().nextLong()));
        Progress.topicsOf(cluster, opener.view().state())
                .forEach(topic -> request.putEnds(topic.getName(), Progress.endOf(cluster, topic.getName())));
        catalog.declare(state -> Requests.add(state, request.build()));
        return request.getId();
    }

    private static void requireFew(List<String> values, String what) {
        if (values.isEmpty() || values.size() > MAX_VALUES) {
            throw LakeException.invalid("give 1 to " + MAX_VALUES + " " + what);
        }
    }
}
