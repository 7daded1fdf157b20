package dev.sq.internal.lake.catalog;

import dev.sq.internal.lake.proto.DerivedTable;
import dev.sq.internal.lake.proto.Grain;
import dev.sq.internal.lake.proto.LakeDeclaration;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.proto.LakeTable;
import java.util.Locale;

/** Changes what the lake is told to do. Its workers follow by themselves. */
public final class Declarations {
    private final Catalog catalog;

    public Declarations(Catalog catalog) {
        this.catalog = catalog;
    }

    /** A derived table that is no longer declared is deleted. */
    public void declare(LakeDeclaration wanted) {
        catalog.declare(state -> {
            for (DerivedTable derived : state.getDeclared().getDerivedList()) {
                if (!isDerived(wanted, derived.getName())) {
                    state.removeTables(derived.getName());
                }
            }
            for (DerivedTable derived : wanted.getDerivedList()) {
                LakeTable table = state.getTablesOrDefault(derived.getName(), LakeTable.getDefaultInstance());
                if (!table.getEvent().isEmpty()) {
                    throw LakeException.invalid(
                            "the table " + derived.getName() + " is taken by the event " + table.getEvent());
                }
                state.putTables(derived.getName(), table);
            }
            Catalog.fence(state.setDeclared(wanted).clearProblems());
        });
    }

    public void partition(String name, Grain grain) {
        catalog.declare(state -> {
            LakeTable table = state.getTablesOrDefault(name, LakeTable.getDefaultInstance());
            if (table.getEvent().isEmpty()) {
                throw LakeException.notFound("no event has the table " + name);
            } else if (grainOf(table) != grain) {
                Catalog.fence(
                        state.putTables(name, table.toBuilder().setGrain(grain).build()));
            }
        });
    }

    /** Starts again with empty tables in a new folder, from the earliest messages. Schemas, key and forgotten subjects stay. */
    public void reset() {
        catalog.update(state -> {
            LakeState before = state.build();
            before.getTablesMap()
                    .forEach((name, table) -> state.putTables(
                            name, table.toBuilder().clearMetadata().build()));
            Catalog.fence(state.clearId()
                    .clearStore()
                    .clearProgress()
                    .clearProblems()
                    .clearHalted()
                    .clearSweepHolds());
        });
    }

    public static boolean isDerived(LakeDeclaration declared, String table) {
        return declared.getDerivedList().stream()
                .anyMatch(each -> each.getName().equals(table));
    }

    public static Grain grainOf(LakeTable table) {
        return table.getGrain() == Grain.GRAIN_UNSPECIFIED ? Grain.GRAIN_DAY : table.getGrain();
    }

    public static String nameOf(Grain grain) {
        return grain.name().substring("GRAIN_".length()).toLowerCase(Locale.ROOT);
    }

    public static Grain grainNamed(String name) {
        if (!name.matches("(?i)hour|day|month")) {
            throw LakeException.invalid("a table is partitioned by hour, day or month");
        }
        return Grain.valueOf("GRAIN_" + name.toUpperCase(Locale.ROOT));
    }
}
