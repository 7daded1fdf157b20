package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.catalog.Schemas;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.store.Store;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.wire.LakeBackup;
import java.io.IOException;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.TreeSet;

/** The copy of the catalog in the store. It is written before any file is deleted, so the files that it names are there. */
public final class Backups {
    private Backups() {}

    static void write(View view) throws IOException {
        LakeBackup.Builder backup = LakeBackup.newBuilder().setState(view.state());
        Schemas schemas = view.lake().schemas();
        view.state().getTablesMap().values().stream()
                .flatMap(table -> table.getSchemasList().stream())
                .forEach(hash -> backup.putSchemas(hash, Schemas.stored(schemas.load(hash))));
        Store store = view.lake().io().store();
        String key = folder(view.lake().id()) + "%012d".formatted(view.state().getSequence());
        store.put(key, backup.build().toByteArray());
        for (String older : keys(store, view.lake().id()).headSet(key)) {
            store.delete(older);
        }
    }

    public static Optional<LakeBackup> latest(Store store, String lakeId) throws IOException {
        NavigableSet<String> keys = keys(store, lakeId);
        return keys.isEmpty()
                ? Optional.empty()
                : Optional.of(Stored.parse(
                        LakeBackup.parser(),
                        store.get(keys.last()),
                        backup -> backup.getState().getFormatVersion()));
    }

    private static NavigableSet<String> keys(Store store, String lakeId) throws IOException {
        NavigableSet<String> keys = new TreeSet<>();
        store.list(folder(lakeId), keys::add);
        return keys;
    }

    private static String folder(String lakeId) {
        return lakeId + "/catalog/";
    }
}
