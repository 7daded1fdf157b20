package dev.sq.internal.apply;

import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.Declarations;
import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.proto.DerivedTable;
import dev.sq.internal.lake.proto.Grain;
import dev.sq.internal.lake.proto.LakeDeclaration;
import dev.sq.internal.pipeline.PipelineException;
import dev.sq.internal.protocol.Units;
import dev.sq.internal.schema.Schema;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** What a folder declares of the lake. */
public final class LakeManifest {
    private static final int MAX_SELECT_LENGTH = 16 * 1024;
    private static final int MAX_TOPICS = 100;
    private static final long DEFAULT_REFRESH_MILLIS = 30_000;

    /** Reads a schema from its file. */
    public interface SchemaFiles {
        Schema read(Path file, String root) throws IOException;
    }

    record Event(String name, Schema schema, Optional<Grain> grain, Section section) {}

    final List<Event> events = new ArrayList<>();
    final Map<DerivedTable, Section> derived = new LinkedHashMap<>();
    /** All but the derived tables. */
    final LakeDeclaration.Builder declared = Catalog.DEFAULTS.toBuilder();

    final Optional<Section> lake;

    LakeManifest(Section root, Path folder, SchemaFiles files) {
        Set<String> tables = new HashSet<>();
        for (Section each : root.list("schemas", "a schema", "event", "file", "root", "partition_by")) {
            Manifest.distinct(each, "event", each.required("event", TableNames::ofEvent), tables);
            Optional<Grain> grain = each.optional("partition_by", Declarations::grainNamed);
            events.add(new Event(each.text("event"), schemaOf(each, folder, files), grain, each));
        }
        for (Section each : root.list("tables", "a derived table", "name", "select", "refresh")) {
            derived.put(
                    derivedOf(each, Manifest.distinct(each, "name", each.required("name", TableNames::check), tables)),
                    each);
        }
        lake = root.section("lake", "the lake", "topics", "errors_retention", "clickhouse");
        lake.ifPresent(this::readLake);
    }

    private void readLake(Section section) {
        section.texts("topics", Manifest::topicName).ifPresent(topics -> {
            if (topics.size() > MAX_TOPICS) {
                throw section.error("topics", "the lake reads at most " + MAX_TOPICS + " topics");
            }
            declared.clearTopics().addAllTopics(topics);
        });
        section.optional("errors_retention", Units::parseTime)
                .ifPresent(time -> declared.setErrorsRetentionMs(time.toMillis()));
        section.texts("clickhouse", TableNames::check).ifPresent(declared::addAllClickhouseTables);
    }

    private static Schema schemaOf(Section section, Path folder, SchemaFiles files) {
        String root = section.optional("root", text -> text).orElse("");
        return section.required("file", file -> {
            try {
                return files.read(folder.resolve(file.replace('\\', '/')), root);
            } catch (IOException unreadable) {
                throw new PipelineException(String.valueOf(unreadable.getMessage()), unreadable);
            }
        });
    }

    private static DerivedTable derivedOf(Section section, String name) {
        String select = section.text("select");
        long millis = section.optional(
                        "refresh", time -> Units.parsePositiveTime(time).toMillis())
                .orElse(DEFAULT_REFRESH_MILLIS);
        if (select.length() > MAX_SELECT_LENGTH
                || !select.replaceAll("--[^\\n]*+", "").matches("(?is)[\\s(]*+(select|with|from|values)\\b.*")) {
            throw section.error("select", "'select' must be a SELECT of at most " + MAX_SELECT_LENGTH + " characters");
        } else if (millis < 1000) {
            throw section.error("refresh", "'refresh' must be at least 1s");
        }
        return DerivedTable.newBuilder()
                .setName(name)
                .setSelect(select)
                .setRefreshMs(millis)
                .build();
    }
}
