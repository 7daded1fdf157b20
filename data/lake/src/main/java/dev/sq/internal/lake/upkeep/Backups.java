package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.catalog.Schemas;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.proto.ForgottenBackup;
import dev.sq.internal.lake.proto.ForgottenSubjects;
import dev.sq.internal.lake.proto.LakeBackup;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.store.Store;
import dev.sq.internal.lake.table.View;
import java.io.IOException;
import java.util.LinkedHashSet;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;

/** The copy of the catalog in the store. It is written before any file is deleted, so the files that it names are there. */
public final class Backups {
    private static final String CATALOG = "/catalog/";
    private static final String FORGOTTEN = "/forgotten/";

    private Backups() {}

    /** An older copy that cannot be deleted is added to {@code failures}. */
    static void write(View view, Failures failures) throws IOException {
        LakeBackup.Builder backup = LakeBackup.newBuilder().setState(view.state());
        Schemas schemas = view.lake().schemas();
        view.state().getTablesMap().values().stream()
                .flatMap(table -> table.getSchemasList().stream())
                .forEach(hash -> backup.putSchemas(hash, Schemas.stored(schemas.load(hash))));
        Store store = view.lake().io().store();
        String id = view.lake().id();
        String sequence = "%012d".formatted(view.state().getSequence());
        long count = view.state().getForgotten();
        // A restore fills another topic, in which the counts are not the same.
        long saved = latest(store, id)
                .map(LakeBackup::getState)
                .filter(before -> before.getRestores() == view.state().getRestores())
                .map(LakeState::getForgotten)
                .orElse(0L);
        if (saved < count) {
            ForgottenBackup erasures = ForgottenBackup.newBuilder()
                    .setFormatVersion(Stored.FORMAT_VERSION)
                    .addAllErasures(view.lake().forgotten().between(saved, count))
                    .build();
            store.put(id + FORGOTTEN + sequence, erasures.toByteArray());
        }
        store.put(id + CATALOG + sequence, backup.build().toByteArray());
        for (String older : keys(store, id + CATALOG).headSet(id + CATALOG + sequence)) {
            failures.attempt("delete " + older, () -> store.delete(older));
        }
    }

    public static Optional<LakeBackup> latest(Store store, String lakeId) throws IOException {
        NavigableSet<String> keys = keys(store, lakeId + CATALOG);
        return keys.isEmpty()
                ? Optional.empty()
                : Optional.of(Stored.parse(
                        LakeBackup.parser(),
                        store.get(keys.last()),
                        backup -> backup.getState().getFormatVersion()));
    }

    public static Set<ForgottenSubjects> erasures(Store store, String lakeId) throws IOException {
        Set<ForgottenSubjects> erasures = new LinkedHashSet<>();
        for (String key : keys(store, lakeId + FORGOTTEN)) {
            erasures.addAll(Stored.parse(ForgottenBackup.parser(), store.get(key), ForgottenBackup::getFormatVersion)
                    .getErasuresList());
        }
        return erasures;
    }

    private static NavigableSet<String> keys(Store store, String prefix) throws IOException {
        NavigableSet<String> keys = new TreeSet<>();
        store.list(prefix, keys::add);
        return keys;
    }
}
