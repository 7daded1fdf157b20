package dev.sq.internal.lake.clickhouse;

import static dev.sq.internal.lake.clickhouse.ClickHouse.literal;

import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Set;

/** Removes data from a database so that none of it stays behind, in the statements that this server and database engine have. */
final class Database {
    private static final int UNSUPPORTED_METHOD = 1;
    private static final int NOT_IMPLEMENTED = 48;
    private static final int TOO_LARGE_TO_DROP = 359;

    private final ClickHouse server;

    /** Every engine since {@code Ordinary} exchanges tables, and keeps a dropped one for {@code UNDROP} unless told not to. */
    private final boolean isAtomic;

    private Database(ClickHouse server, boolean isAtomic) {
        this.server = server;
        this.isAtomic = isAtomic;
    }

    /** The result is good for one pass, since the database can be made again with another engine. */
    static Database inspect(ClickHouse server) throws IOException {
        List<List<String>> engine =
                server.select("SELECT engine FROM system.databases WHERE name = " + literal(server.database()));
        return new Database(server, !engine.isEmpty() && !engine.getFirst().contains("Ordinary"));
    }

    ClickHouse server() {
        return server;
    }

    void drop(String table) throws IOException {
        String statement = "DROP TABLE IF EXISTS " + server.nameOf(table) + (isAtomic ? " SYNC" : "");
        try {
            executeAtAnySize(statement);
        } catch (ClickHouse.Refusal refusal) {
            if (refusal.code() != TOO_LARGE_TO_DROP) {
                throw refusal;
            }
            // The limit cannot be lifted here, but it applies to each partition on its own.
            for (List<String> partition : server.select(
                    "SELECT DISTINCT partition_id FROM system.parts WHERE active AND " + isTable(table))) {
                alter(table, "DROP PARTITION ID " + literal(partition.getFirst()));
            }
            server.execute(statement);
        }
    }

    void alter(String table, String change) throws IOException {
        executeAtAnySize("ALTER TABLE " + server.nameOf(table) + " " + change);
    }

    /** Puts {@code staging} in the place of {@code table}, whose rows are deleted. */
    void replace(String table, String staging) throws IOException {
        if (isAtomic && exchange(table, staging)) {
            drop(staging);
            return;
        }
        String replaced = staging + "-replaced";
        drop(replaced);
        server.execute("RENAME TABLE %1$s TO %2$s, %3$s TO %1$s"
                .formatted(server.nameOf(table), server.nameOf(replaced), server.nameOf(staging)));
        drop(replaced);
    }

    /** As they are stored, so with those that a lightweight {@code DELETE} only hides. */
    long storedRows(String table) throws IOException {
        List<List<String>> sum = server.select("SELECT sum(rows) FROM system.parts WHERE active AND " + isTable(table));
        return sum.isEmpty() ? 0 : Long.parseLong(sum.getFirst().getFirst());
    }

    /** The parts that a replacement, a merge or a mutation has outdated, and that the server has yet to delete. */
    Set<String> outdatedParts(String table) throws IOException {
        Set<String> parts = new HashSet<>();
        for (List<String> part :
                server.select("SELECT name FROM system.parts WHERE NOT active AND rows > 0 AND " + isTable(table))) {
            parts.add(table + "/" + part.getFirst());
        }
        return parts;
    }

    /** A part that was detached, by hand or because it was damaged, stays for good. The oldest servers cannot list them. */
    void dropDetachedParts(String table) throws IOException {
        if (!hasSetting("allow_drop_detached")) {
            return;
        }
        for (List<String> part : server.select("SELECT name FROM system.detached_parts WHERE " + isTable(table))) {
            server.execute("ALTER TABLE %s DROP DETACHED PART %s SETTINGS allow_drop_detached = 1"
                    .formatted(server.nameOf(table), literal(part.getFirst())));
        }
    }

    /** For a new table. Outdated parts hold erased rows, so they go in seconds and not in the default of eight minutes. */
    String tableSettings() throws IOException {
        boolean pausesCleaning = !server.select(
                        "SELECT name FROM system.merge_tree_settings WHERE name = 'max_cleanup_delay_period'")
                .isEmpty();
        return "old_parts_lifetime = 10"
                + (pausesCleaning
                        ? ", cleanup_delay_period = 5, max_cleanup_delay_period = 10, cleanup_delay_period_random_add = 1"
                        : "");
    }

    /** A condition for the tables of the database {@code system}. */
    String isTable(String table) {
        return "database = " + literal(server.database()) + " AND table = " + literal(table);
    }

    /** Returns false on a system whose files cannot be exchanged. */
    private boolean exchange(String table, String staging) throws IOException {
        try {
            server.execute("EXCHANGE TABLES " + server.nameOf(staging) + " AND " + server.nameOf(table));
            return true;
        } catch (ClickHouse.Refusal refusal) {
            if (refusal.code() != NOT_IMPLEMENTED && refusal.code() != UNSUPPORTED_METHOD) {
                throw refusal;
            }
            return false;
        }
    }

    /**
     * The server's limit guards against dropping a large table by mistake, but a copy can be made again, and an erasure must
     * reach it. The limit is lifted only when it is met, since a user's profile may forbid that.
     */
    private void executeAtAnySize(String statement) throws IOException {
        try {
            server.execute(statement);
        } catch (ClickHouse.Refusal tooLarge) {
            if (tooLarge.code() != TOO_LARGE_TO_DROP || !hasSetting("max_partition_size_to_drop")) {
                throw tooLarge;
            }
            try {
                server.execute(statement + " SETTINGS max_table_size_to_drop = 0, max_partition_size_to_drop = 0");
            } catch (ClickHouse.Refusal forbidden) {
                tooLarge.addSuppressed(forbidden);
                throw tooLarge;
            }
        }
    }

    private boolean hasSetting(String name) throws IOException {
        return !server.select("SELECT name FROM system.settings WHERE name = " + literal(name))
                .isEmpty();
    }
}
