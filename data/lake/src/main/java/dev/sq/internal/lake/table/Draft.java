package dev.sq.internal.lake.table;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.lake.catalog.Declarations;
import dev.sq.internal.lake.store.StoreIo;
import java.util.Map;
import java.util.UUID;
import org.apache.iceberg.BaseTable;
import org.apache.iceberg.LocationProviders;
import org.apache.iceberg.PartitionField;
import org.apache.iceberg.PartitionSpec;
import org.apache.iceberg.SortOrder;
import org.apache.iceberg.Table;
import org.apache.iceberg.TableMetadata;
import org.apache.iceberg.TableMetadataParser;
import org.apache.iceberg.TableOperations;
import org.apache.iceberg.TableProperties;
import org.apache.iceberg.UpdatePartitionSpec;
import org.apache.iceberg.expressions.Expressions;
import org.apache.iceberg.io.FileIO;
import org.apache.iceberg.io.LocationProvider;

/** A table's next metadata. Iceberg commits to it in memory, and nobody sees that until the catalog points at it. */
final class Draft implements TableOperations {
    private static final int ICEBERG_FORMAT = 2;
    private static final Map<String, String> PROPERTIES = Map.of(
            TableProperties.MANIFEST_MIN_MERGE_COUNT, "16",
            TableProperties.MANIFEST_TARGET_SIZE_BYTES, "1048576",
            TableProperties.METADATA_PREVIOUS_VERSIONS_MAX, "1");

    private final StoreIo io;
    private final String name;
    private TableMetadata metadata;

    Draft(StoreIo io, String name, TableMetadata metadata) {
        this.io = io;
        this.name = name;
        this.metadata = metadata;
    }

    static Draft create(StoreIo io, Definition table) {
        return new Draft(
                io,
                table.name(),
                TableMetadata.buildFromEmpty(ICEBERG_FORMAT)
                        .assignUUID()
                        .setLocation(io.locationOf(table.name()))
                        .setCurrentSchema(table.schema(), table.schema().highestFieldId())
                        .setDefaultPartitionSpec(specOf(table))
                        .setDefaultSortOrder(SortOrder.unsorted())
                        .setProperties(PROPERTIES)
                        .setProperties(ParquetFiles.metricsOf(table))
                        .build());
    }

    static boolean matches(TableMetadata metadata, Definition table) {
        return metadata.schema().sameSchema(table.schema()) && hasGrain(metadata, table);
    }

    Table table() {
        return new BaseTable(this, name, _ -> {});
    }

    /** Takes on the definition's schema and partitioning. */
    void follow(Definition table) {
        if (!metadata.schema().sameSchema(table.schema())) {
            metadata = metadata.updateSchema(table.schema());
        }
        if (!hasGrain(metadata, table)) {
            String time = requireNonNull(table.time());
            UpdatePartitionSpec update = table().updateSpec();
            metadata.spec().fields().stream().map(PartitionField::name).forEach(update::removeField);
            update.addField(
                            switch (table.grain()) {
                                case GRAIN_HOUR -> Expressions.hour(time);
                                case GRAIN_MONTH -> Expressions.month(time);
                                default -> Expressions.day(time);
                            })
                    .commit();
        }
    }

    /** Writes the metadata, and returns its file's name. Names sort by age, for whoever has only the store. */
    String write(long sequence) {
        String file = "%012d-%s.metadata.json".formatted(sequence, UUID.randomUUID());
        TableMetadataParser.write(metadata, io.newOutputFile(metadataFileLocation(file)));
        return file;
    }

    private static boolean hasGrain(TableMetadata metadata, Definition table) {
        return table.time() == null
                || metadata.spec()
                        .fields()
                        .getFirst()
                        .transform()
                        .toString()
                        .equals(Declarations.nameOf(table.grain()));
    }

    private static PartitionSpec specOf(Definition table) {
        PartitionSpec.Builder spec = PartitionSpec.builderFor(table.schema());
        if (table.time() == null) {
            return spec.build();
        }
        return (switch (table.grain()) {
                    case GRAIN_HOUR -> spec.hour(table.time());
                    case GRAIN_MONTH -> spec.month(table.time());
                    default -> spec.day(table.time());
                })
                .build();
    }

    @Override
    public TableMetadata current() {
        return metadata;
    }

    @Override
    public TableMetadata refresh() {
        return metadata;
    }

    @Override
    public void commit(TableMetadata base, TableMetadata next) {
        metadata = next;
    }

    @Override
    public FileIO io() {
        return io;
    }

    @Override
    public String metadataFileLocation(String file) {
        return io.locationOf(name) + "/metadata/" + file;
    }

    @Override
    public LocationProvider locationProvider() {
        return LocationProviders.locationsFor(io.locationOf(name), metadata.properties());
    }
}
