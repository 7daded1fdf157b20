package dev.sq.internal.lake.upkeep;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.Requests;
import dev.sq.internal.lake.mask.Masks;
import dev.sq.internal.lake.mask.Sealer;
import dev.sq.internal.lake.mask.Subjects;
import dev.sq.internal.lake.table.ErrorRow;
import dev.sq.internal.lake.table.EventTable;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.Masker;
import dev.sq.internal.lake.table.Part;
import dev.sq.internal.lake.table.TokenRow;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.wire.LakeRequest;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.apache.iceberg.DataFile;
import org.apache.iceberg.Schema;
import org.apache.iceberg.StructLike;

/** Erases subjects from every table in one transaction, with the tokens that no other row of a table uses. */
final class Erasure {
    private final Transaction transaction;
    private final View view;
    private final Masks masks;
    private final Subjects subjects = new Subjects();
    private final Map<String, Set<String>> unusedTokensByTable = new HashMap<>();

    private Erasure(Transaction transaction, List<String> maskedIds) {
        this.transaction = transaction;
        view = transaction.view();
        masks = new Masks(view.key());
        subjects.add(maskedIds, Long.MAX_VALUE);
    }

    static void run(Lake lake, LakeRequest request, Purge purge) throws InterruptedException {
        Sealer sealer = new Sealer(lake.key());
        Masks masks = new Masks(lake.key());
        List<String> ids = request.getForget().getSubjectsList().stream()
                .map(id -> new String(sealer.open(id.asReadOnlyByteBuffer()), UTF_8))
                .toList();
        List<String> maskedIds =
                ids.stream().flatMap(id -> Subjects.mask(masks, id).stream()).toList();
        // The ids are removed from the request by the commit that erases them.
        if (!ids.isEmpty()) {
            long count = lake.forgotten().add(maskedIds);
            lake.catalog().update(state -> Catalog.fence(state.setForgotten(Math.max(count, state.getForgotten()))));
            try (Transaction transaction = lake.begin()) {
                Map<String, Long> counts = new Erasure(transaction, maskedIds).erase(ids, sealer);
                transaction.commit(state -> {
                    Requests.count(state, request, counts);
                    Requests.change(
                            state, request, each -> each.getForgetBuilder().clear());
                });
            }
        }
        purge.run();
        lake.catalog().update(state -> Requests.finish(state, request));
    }

    private Map<String, Long> erase(List<String> ids, Sealer sealer) {
        if (view.names().stream().anyMatch(view::isMasking)) {
            throw new Transaction.Outdated();
        }
        long rows = view.eventTables().stream().mapToLong(this::eraseRows).sum();
        Mentions mentions = new Mentions(ids, view.eventTables());
        long errors = 0;
        for (DataFile file : view.files(ErrorRow.TABLE.name())) {
            errors += Rewrite.without(
                    transaction,
                    ErrorRow.TABLE,
                    file,
                    row -> mentions.areIn(ErrorRow.of(row).open(sealer)));
        }
        long tokens = unusedTokensByTable.values().stream().mapToLong(Set::size).sum();
        for (DataFile file : tokens == 0 ? List.<DataFile>of() : view.files(TokenRow.TABLE.name())) {
            Rewrite.without(transaction, TokenRow.TABLE, file, row -> {
                TokenRow token = TokenRow.of(row);
                return unusedTokensByTable.getOrDefault(token.table(), Set.of()).contains(token.token());
            });
        }
        return Map.of("rows", rows, "errors", errors, "tokens", tokens);
    }

    private long eraseRows(EventTable table) {
        Part content = table.shape().content();
        Part ids = content.only(Part.Leaf::isSubject).orElse(null);
        if (ids == null) {
            return 0;
        }
        Set<String> tokens = new HashSet<>();
        List<DataFile> files = view.files(table.name());
        long erased = 0;
        for (DataFile file : files) {
            if (view.anyRow(file, schemaOf(ids), isAbout(ids))) {
                erased += Rewrite.keeping(transaction, table.definition(), file, row -> {
                    boolean goes = isAbout(content).test(row);
                    if (goes) {
                        forEachToken(content, row, tokens::add);
                    }
                    return !goes;
                });
            }
        }
        keepThoseOfOthers(content, files, tokens);
        unusedTokensByTable.put(table.name(), tokens);
        return erased;
    }

    private void keepThoseOfOthers(Part content, List<DataFile> files, Set<String> tokens) {
        Part scanned = content.only(leaf -> leaf.isSubject() || leaf.isToken()).orElseThrow();
        for (int at = 0; at < files.size() && !tokens.isEmpty(); at++) {
            view.forEachRow(files.get(at), schemaOf(scanned), row -> {
                if (scanned.anyValue(row, (leaf, value) -> leaf.isToken() && tokens.contains(value.toString()))
                        && !isAbout(scanned).test(row)) {
                    forEachToken(scanned, row, tokens::remove);
                }
            });
        }
    }

    private Predicate<StructLike> isAbout(Part part) {
        return row -> Masker.isAbout(subjects, masks, part, row, Long.MIN_VALUE);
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
