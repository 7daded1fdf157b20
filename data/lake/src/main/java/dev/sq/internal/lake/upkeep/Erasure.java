package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.Requests;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.ingest.Identities;
import dev.sq.internal.lake.mask.Origin;
import dev.sq.internal.lake.mask.Sealer;
import dev.sq.internal.lake.proto.ForgetRequest;
import dev.sq.internal.lake.proto.ForgottenSubjects;
import dev.sq.internal.lake.proto.LakeRequest;
import dev.sq.internal.lake.table.ErrorRow;
import dev.sq.internal.lake.table.EventTable;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.Part;
import dev.sq.internal.lake.table.Shape;
import dev.sq.internal.lake.table.TokenRow;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiPredicate;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.Schema;
import org.apache.iceberg.StructLike;

/** Erases the rows of forgotten subjects, in a transaction for each table, with the tokens that no other row of their table uses. */
final class Erasure {
    private final Transaction transaction;
    private final View view;
    private final Identities identities;
    private final Map<String, Set<String>> unusedTokensByTable = new HashMap<>();

    private Erasure(Transaction transaction) {
        this.transaction = transaction;
        view = transaction.view();
        identities = new Identities(view);
    }

    static void run(Lake lake, LakeRequest request, Purge purge) throws IOException, InterruptedException {
        ForgetRequest forget = request.getForget();
        if (!forget.getRecorded()) {
            record(lake, request);
        }
        Failures failures = new Failures();
        if (forget.getMaskedIdsCount() > 0) {
            Predicate<ForgottenSubjects> counts =
                    erasure -> erasure.getMaskedIdsList().equals(forget.getMaskedIdsList());
            for (String name : lake.view().names()) {
                failures.attempt("erase from " + name, () -> eraseFrom(lake, name, request, counts));
            }
            if (failures.isEmpty()) {
                lake.catalog()
                        .update(state -> Requests.change(
                                state, request, each -> each.getForgetBuilder().clearMaskedIds()));
            }
        }
        // What could be erased goes now, which also frees the space that the rest may lack.
        purge.run();
        failures.throwIfAny();
        UnclaimedFiles.requireNone(lake);
        lake.catalog().update(state -> Requests.finish(state, request));
    }

    private static void eraseFrom(Lake lake, String name, LakeRequest request, Predicate<ForgottenSubjects> counts) {
        try (Transaction transaction = lake.begin()) {
            Map<String, Long> erased = new Erasure(transaction).erase(name, counts);
            transaction.commit(state -> Requests.count(state, request, erased));
        }
    }

    /** For a table in which a field has just become an id: erases what earlier erasures could not recognise. */
    static void catchUp(View view, EventTable table) {
        try (Transaction transaction = new Transaction(view)) {
            Erasure erasure = new Erasure(transaction);
            erasure.eraseRows(table, _ -> true, erasure.identities::isBefore);
            erasure.eraseTokens();
            transaction.commit();
        }
    }

    private static void record(Lake lake, LakeRequest request) {
        long count = lake.forgotten()
                .add(ForgottenSubjects.newBuilder()
                        .setFormatVersion(Stored.FORMAT_VERSION)
                        .setTimeMs(System.currentTimeMillis())
                        .addAllMaskedIds(request.getForget().getMaskedIdsList())
                        .putAllEnds(request.getEndsMap())
                        .build());
        lake.catalog().update(state -> {
            Requests.change(state, request, each -> each.getForgetBuilder().setRecorded(true));
            Catalog.fence(state.setForgotten(Math.max(count, state.getForgotten())));
        });
    }

    private Map<String, Long> erase(String name, Predicate<ForgottenSubjects> counts) {
        if (view.isMasking(name)) {
            throw new Transaction.Outdated();
        }
        long rows = view.eventTable(name)
                .map(table -> eraseRows(table, counts, (_, _) -> true))
                .orElse(0L);
        long errors = name.equals(TableNames.ERRORS) ? eraseErrors(counts) : 0;
        return Map.of("rows", rows, "errors", errors, "tokens", eraseTokens());
    }

    private long eraseErrors(Predicate<ForgottenSubjects> counts) {
        Sealer sealer = new Sealer(view.key());
        long errors = 0;
        for (DataFile file : view.files(ErrorRow.TABLE.name())) {
            errors += Rewrite.without(
                    transaction,
                    ErrorRow.TABLE,
                    file,
                    row -> identities.isMentionedIn(ErrorRow.of(row).open(sealer), counts));
        }
        return errors;
    }

    /** Most files lack the subject, and of those only the ids and the tokens are read. */
    private long eraseRows(
            EventTable table, Predicate<ForgottenSubjects> counts, BiPredicate<Origin, ForgottenSubjects> reaches) {
        Shape shape = table.shape();
        Part ids = shape.content().only(Part.Leaf::isSubject).orElse(null);
        if (ids == null) {
            return 0;
        }
        Predicate<StructLike> goes = row -> identities.isAbout(
                shape.content(), row, counts.and(erasure -> reaches.test(shape.originOf(row), erasure)));
        Set<String> tokens = new HashSet<>();
        List<DataFile> rewritten = new ArrayList<>();
        List<DataFile> untouched = new ArrayList<>();
        for (DataFile file : view.files(table.name())) {
            boolean hasSubject = view.anyRow(file, schemaOf(ids), row -> identities.isAbout(ids, row, counts));
            (hasSubject ? rewritten : untouched).add(file);
        }
        long erased = 0;
        for (DataFile file : rewritten) {
            erased += Rewrite.keeping(transaction, table.definition(), file, row -> {
                boolean stays = !goes.test(row);
                if (!stays) {
                    forEachToken(shape.content(), row, tokens::add);
                }
                return stays;
            });
        }
        spareTokens(tokens, rewritten, shape.schema(), shape.content(), goes);
        shape.content()
                .only(Part.Leaf::isToken)
                .ifPresent(part -> spareTokens(tokens, untouched, schemaOf(part), part, _ -> false));
        unusedTokensByTable.put(table.name(), tokens);
        return erased;
    }

    /** Takes the tokens of the rows that stay out of {@code tokens}. */
    private void spareTokens(
            Set<String> tokens, List<DataFile> files, Schema columns, Part part, Predicate<StructLike> goes) {
        for (int at = 0; at < files.size() && !tokens.isEmpty(); at++) {
            view.forEachRow(files.get(at), columns, row -> {
                if (!goes.test(row)) {
                    forEachToken(part, row, tokens::remove);
                }
            });
        }
    }

    private long eraseTokens() {
        long tokens = unusedTokensByTable.values().stream().mapToLong(Set::size).sum();
        for (DataFile file : tokens == 0 ? List.<DataFile>of() : view.files(TokenRow.TABLE.name())) {
            Rewrite.without(transaction, TokenRow.TABLE, file, row -> {
                TokenRow token = TokenRow.of(row);
                return unusedTokensByTable.getOrDefault(token.table(), Set.of()).contains(token.token());
            });
        }
        return tokens;
    }

    private static void forEachToken(Part part, StructLike row, Consumer<String> action) {
        part.anyValue(row, (leaf, value) -> {
            if (leaf.isToken()) {
                action.accept(value.toString());
            }
            return false;
        });
    }

    private static Schema schemaOf(Part struct) {
        return new Schema(struct.type().asStructType().fields());
    }
}
