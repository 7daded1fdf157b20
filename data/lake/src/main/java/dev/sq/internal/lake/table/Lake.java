package dev.sq.internal.lake.table;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.Schemas;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.mask.Forgotten;
import dev.sq.internal.lake.mask.LakeKey;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.proto.LakeTable;
import dev.sq.internal.lake.store.Store;
import dev.sq.internal.lake.store.StoreIo;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.iceberg.TableMetadata;
import org.apache.iceberg.TableMetadataParser;
import org.apache.iceberg.exceptions.ValidationException;
import org.apache.iceberg.io.InputFile;

/** A lake whose store and key this process has. Thread-safe. */
public final class Lake {

    private record Known(LakeTable stored, EventTable table) {}

    private final String id;
    private final Catalog catalog;
    private final Schemas schemas;
    private final Forgotten forgotten;
    private final StoreIo io;
    private final LakeKey key;
    private final LakeMemory memory;
    private final Map<String, Known> eventTables;
    private final Cache<String, TableMetadata> latestMetadata;

    public Lake(String id, LakeCluster cluster, Catalog catalog, Store store, LakeKey key, LakeMemory memory) {
        this.id = id;
        this.catalog = catalog;
        this.key = key;
        this.memory = memory;
        schemas = new Schemas(cluster.registry());
        forgotten = new Forgotten(cluster.topics());
        io = new StoreIo(store, id, memory.cachedFileBytes());
        eventTables = new ConcurrentHashMap<>();
        latestMetadata = Caffeine.newBuilder()
                .executor(Runnable::run)
                .maximumWeight(memory.cachedSnapshots())
                .<String, TableMetadata>weigher(
                        (_, each) -> 1 + each.snapshots().size())
                .build();
    }

    private Lake(Lake same, StoreIo io) {
        this.io = io;
        id = same.id;
        catalog = same.catalog;
        key = same.key;
        memory = same.memory;
        schemas = same.schemas;
        forgotten = same.forgotten;
        eventTables = same.eventTables;
        latestMetadata = same.latestMetadata;
    }

    /** The same lake, written through {@link Store#urgent}. */
    public Lake urgent() {
        return new Lake(this, io.urgent());
    }

    public LakeMemory memory() {
        return memory;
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
            InputFile stored = io.newInputFile(location);
            try {
                metadata = TableMetadataParser.read(stored);
            } catch (RuntimeException unparsable) {
                throw new ValidationException(unparsable, "the file %s is damaged", location);
            }
            latestMetadata.put(table, metadata);
        }
        return metadata;
    }
}
