package dev.sq.internal.apply;

import dev.sq.client.Registry;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.Declarations;
import dev.sq.internal.lake.catalog.Schemas;
import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.proto.DerivedTable;
import dev.sq.internal.lake.proto.Grain;
import dev.sq.internal.lake.proto.LakeDeclaration;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.proto.LakeTable;
import dev.sq.internal.protocol.Units;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;

/** The changes that make the lake match a manifest. A schema and its table are never deleted. */
final class LakePlan {
    final List<Plan.Change> changes = new ArrayList<>();
    final List<String> leftovers = new ArrayList<>();
    final LakeDeclaration wanted;

    private final Schemas schemas;
    private final Declarations declarations;
    private final LakeState state;

    LakePlan(Registry registry, LakeManifest manifest, boolean prune) {
        Catalog catalog = new Catalog(registry);
        schemas = new Schemas(registry);
        declarations = new Declarations(catalog);
        state = catalog.read();
        manifest.events.forEach(this::planEvent);
        List<String> lines = new ArrayList<>();
        LakeDeclaration present = state.getDeclared();
        LakeDeclaration.Builder next = manifest.lake.isPresent() || prune
                ? manifest.declared.clone()
                : present.toBuilder().clearDerived();
        manifest.derived.forEach((table, section) -> {
            next.addDerived(table);
            describe(table, section).ifPresent(lines::add);
        });
        for (DerivedTable table : present.getDerivedList()) {
            if (!Declarations.isDerived(next.build(), table.getName())) {
                if (prune) {
                    lines.add("- table " + table.getName());
                } else {
                    leftovers.add("table " + table.getName());
                    next.addDerived(table);
                }
            }
        }
        wanted = next.build();
        manifest.lake.ifPresent(section -> requireTables(manifest, section));
        if (!wanted.equals(present)) {
            List<String> differences = differences(present, wanted);
            if (!differences.isEmpty() || lines.isEmpty()) {
                lines.add(
                        "~ lake: " + (differences.isEmpty() ? "the order of tables" : String.join(", ", differences)));
            }
            // They are all one change of the catalog, which the first line makes.
            lines.forEach(line -> changes.add(new Plan.Change(
                    line, line.equals(lines.getFirst()) ? () -> declarations.declare(wanted) : () -> {})));
        }
    }

    private void planEvent(LakeManifest.Event event) {
        String name = TableNames.ofEvent(event.name());
        Schemas.Version version = event.section().required("file", _ -> schemas.check(event.name(), event.schema()));
        if (version.isNew()) {
            changes.add(new Plan.Change(
                    version.number() == 1
                            ? "+ schema " + event.name() + ": table " + name
                            : "~ schema " + event.name() + ", version " + version.number(),
                    () -> schemas.register(event.name(), event.schema())));
        }
        Grain present = Declarations.grainOf(state.getTablesOrDefault(name, LakeTable.getDefaultInstance()));
        event.grain()
                .filter(grain -> grain != present)
                .ifPresent(grain -> changes.add(new Plan.Change(
                        "~ table " + name + ": partition_by " + Declarations.nameOf(present) + " -> "
                                + Declarations.nameOf(grain),
                        () -> declarations.partition(name, grain))));
    }

    private Optional<String> describe(DerivedTable table, Section section) {
        String event = state.getTablesOrDefault(table.getName(), LakeTable.getDefaultInstance())
                .getEvent();
        if (!event.isEmpty()) {
            throw section.error("name", "the table " + table.getName() + " is taken by the event " + event);
        }
        String sign = Declarations.isDerived(state.getDeclared(), table.getName()) ? "~" : "+";
        return state.getDeclared().getDerivedList().contains(table)
                ? Optional.empty()
                : Optional.of(
                        sign + " table " + table.getName() + ": refreshed every " + Units.time(table.getRefreshMs()));
    }

    private void requireTables(LakeManifest manifest, Section section) {
        Set<String> tables = new HashSet<>();
        manifest.events.forEach(event -> tables.add(TableNames.ofEvent(event.name())));
        wanted.getDerivedList().forEach(table -> tables.add(table.getName()));
        for (String name : wanted.getClickhouseTablesList()) {
            if (!tables.contains(name)
                    && state.getTablesOrDefault(name, LakeTable.getDefaultInstance())
                            .getEvent()
                            .isEmpty()) {
                throw section.error("clickhouse", "there is no table " + name);
            }
        }
    }

    private static List<String> differences(LakeDeclaration before, LakeDeclaration after) {
        List<String> differences = new ArrayList<>();
        Plan.compare(differences, "topics", before.getTopicsList(), after.getTopicsList());
        Plan.compare(
                differences,
                "errors_retention",
                Plan.limit(before.getErrorsRetentionMs(), Units::time),
                Plan.limit(after.getErrorsRetentionMs(), Units::time));
        Plan.compare(differences, "clickhouse", before.getClickhouseTablesList(), after.getClickhouseTablesList());
        return differences;
    }
}
