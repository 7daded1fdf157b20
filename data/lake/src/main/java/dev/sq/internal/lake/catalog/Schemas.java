package dev.sq.internal.lake.catalog;

import dev.sq.client.Registry;
import dev.sq.internal.lake.cluster.KeyValues;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.proto.LakeTable;
import dev.sq.internal.lake.proto.StoredSchema;
import dev.sq.internal.schema.Language;
import dev.sq.internal.schema.Schema;
import dev.sq.internal.schema.SchemaException;
import dev.sq.internal.schema.SchemaSource;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;

/** The versions of each event's schema. Texts are kept under their hashes, and the catalog lists those. Thread-safe. */
public final class Schemas {
    private static final int MAX_VERSIONS = 200;
    private static final int HASH_BYTES = 16;

    private final KeyValues registry;
    private final Catalog catalog;
    private final Map<String, Schema> parsed = new ConcurrentHashMap<>();

    /** The version that a schema has, or would get. */
    public record Version(int number, boolean isNew) {}

    public Schemas(Registry registry) {
        this(KeyValues.of(registry));
    }

    public Schemas(KeyValues registry) {
        this.registry = registry;
        this.catalog = new Catalog(registry);
    }

    public Optional<Schema> latest(String event) {
        return Optional.ofNullable(catalog.read().getTablesMap().get(TableNames.ofEvent(event)))
                .filter(table -> table.getEvent().equals(event))
                .map(table -> load(table.getSchemasList().getLast()));
    }

    public List<Schema> versions(LakeTable table) {
        return table.getSchemasList().stream().map(this::load).toList();
    }

    /** Throws if {@link #register} would, and changes nothing. */
    public Version check(String event, Schema schema) {
        return check(catalog.read(), event, schema);
    }

    /** Once this returns, no row is committed under an earlier version. */
    public Version register(String event, Schema schema) {
        Version version = check(event, schema);
        if (!version.isNew()) {
            return version;
        }
        String hash = keep(stored(schema));
        String name = TableNames.ofEvent(event);
        LakeState after = catalog.declare(state -> {
            if (check(state.build(), event, schema).isNew()) {
                LakeTable first = LakeTable.newBuilder()
                        .setEvent(event)
                        .setSettledVersion(1)
                        .build();
                state.putTables(
                        name,
                        state.getTablesOrDefault(name, first).toBuilder()
                                .addSchemas(hash)
                                .build());
                Catalog.fence(state);
            }
        });
        return new Version(after.getTablesOrThrow(name).getSchemasCount(), true);
    }

    /** Returns the hash. */
    public String keep(StoredSchema schema) {
        String hash = hashOf(schema);
        registry.put(Stored.SCHEMAS + hash, schema.toByteArray());
        return hash;
    }

    public static StoredSchema stored(Schema schema) {
        return StoredSchema.newBuilder()
                .setFormatVersion(Stored.FORMAT_VERSION)
                .setLanguage(schema.source().language().name())
                .setText(schema.source().text())
                .setRoot(schema.source().root())
                .build();
    }

    public Schema load(String hash) {
        Schema known = parsed.get(hash);
        if (known == null) {
            byte[] bytes = registry.get(Stored.SCHEMAS + hash)
                    .orElseThrow(() -> LakeException.unavailable("the registry lacks the schema " + hash))
                    .getValue()
                    .toByteArray();
            StoredSchema stored = Stored.parse(StoredSchema.parser(), bytes, StoredSchema::getFormatVersion);
            known = Schema.parse(
                    hash, new SchemaSource(Language.valueOf(stored.getLanguage()), stored.getText(), stored.getRoot()));
            parsed.put(hash, known);
        }
        return known;
    }

    private Version check(LakeState state, String event, Schema schema) {
        String name = TableNames.ofEvent(event);
        ColumnNames.check(schema.root());
        LakeTable table = state.getTablesMap().get(name);
        if (table == null) {
            return new Version(1, true);
        } else if (!table.getEvent().equals(event)) {
            throw LakeException.invalid("the table " + name + " is taken by "
                    + (table.getEvent().isEmpty() ? "a derived table" : "the event " + table.getEvent()));
        }
        int latest = table.getSchemasCount();
        Schema before = load(table.getSchemas(latest - 1));
        if (before.source().equals(schema.source())) {
            return new Version(latest, false);
        } else if (latest == MAX_VERSIONS) {
            throw LakeException.invalid("an event has at most " + MAX_VERSIONS + " versions of its schema");
        }
        try {
            schema.checkFollows(before);
        } catch (SchemaException incompatible) {
            throw new SchemaException(
                    "this cannot follow version " + latest + " of " + event + ": " + incompatible.getMessage(),
                    incompatible);
        }
        return new Version(latest + 1, true);
    }

    private static String hashOf(StoredSchema schema) {
        try {
            return HexFormat.of()
                    .formatHex(MessageDigest.getInstance("SHA-256").digest(schema.toByteArray()), 0, HASH_BYTES);
        } catch (NoSuchAlgorithmException impossible) {
            throw new IllegalStateException(impossible);
        }
    }
}
