package dev.sq.internal.lake.table;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.Schemas;
import dev.sq.internal.lake.mask.Forgotten;
import dev.sq.internal.lake.mask.LakeKey;
import dev.sq.internal.lake.store.StoreIo;
import dev.sq.internal.wire.LakeState;
import dev.sq.internal.wire.LakeTable;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.iceberg.TableMetadata;
import org.apache.iceberg.TableMetadataParser;

/** A lake whose store and key this process has. Thread-safe. */
public final class Lake {
    private static final int CACHED_SNAPSHOTS = 5_000;

    private record Known(LakeTable stored, EventTable table) {}

    private final String id;
    private final Catalog catalog;
    private final Schemas schemas;
    private final Forgotten forgotten;
    private final StoreIo io;
    private final LakeKey key;
    private final Map<String, Known> eventTables = new ConcurrentHashMap<>();
    private final Cache<String, TableMetadata> latestMetadata = Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumWeight(CACHED_SNAPSHOTS)
            .<String, TableMetadata>weigher((_, each) -> 1 + each.snapshots().size())
            .build();

    public Lake(String id, Catalog catalog, Schemas schemas, Forgotten forgotten, StoreIo io, LakeKey key) {
        this.id = id;
        this.catalog = catalog;
        this.schemas = schemas;
        this.forgotten = forgotten;
        this.io = io;
        this.key = key;
    }

    public String id() {
        return id;
    }

    public Catalog catalog() {
        return catalog;
    }

    public Schemas schemas() {
        return schemas;
    }

    public Forgotten forgotten() {
        return forgotten;
    }

    public StoreIo io() {
        return io;
    }

    public LakeKey key() {
        return key;
    }

    public View view() {
        return viewOf(catalog.read());
    }

    public View viewOf(LakeState state) {
        if (!state.getId().equals(id)) {
            throw LakeException.unavailable("the lake has been replaced by another");
        }
        return new View(this, state);
    }

    public Transaction begin() {
        return new Transaction(view());
    }

    EventTable eventTable(String name, LakeTable stored) {
        Known known = eventTables.get(name);
        if (known == null
                || !known.stored().getSchemasList().equals(stored.getSchemasList())
                || known.stored().getGrain() != stored.getGrain()) {
            known = new Known(stored, EventTable.of(name, stored, schemas.versions(stored)));
            eventTables.put(name, known);
        }
        return known.table();
    }

    TableMetadata metadata(String table, String file) {
        String location = io.locationOf(table) + "/metadata/" + file;
        TableMetadata metadata = latestMetadata.getIfPresent(table);
        if (metadata == null || !metadata.metadataFileLocation().equals(location)) {
            metadata = TableMetadataParser.read(io, location);
            latestMetadata.put(table, metadata);
        }
        return metadata;
    }
}
