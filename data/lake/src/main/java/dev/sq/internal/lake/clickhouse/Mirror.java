package dev.sq.internal.lake.clickhouse;

import static dev.sq.internal.lake.clickhouse.ClickHouse.identifier;
import static dev.sq.internal.lake.clickhouse.ClickHouse.literal;
import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.joining;

import dev.sq.internal.lake.table.DataFileName;
import dev.sq.internal.lake.table.Definition;
import dev.sq.internal.lake.table.View;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.apache.iceberg.DataFile;

/**
 * Makes one ClickHouse table equal to one of the lake's. Each row there names the data file that it came from, so the copy
 * itself says what it lacks and what it must lose, and no position is kept that could be replayed. Rows go to a staging table
 * first, and then appear a whole partition or a whole table at a time.
 */
final class Mirror {
    static final String FILE = "_sq_file";
    private static final String PARTITION = "_sq_partition";

    private final Database database;
    private final ClickHouse server;
    private final String staging;
    private final View view;
    private final Definition table;
    private final Columns columns;

    Mirror(Database database, String staging, View view, Definition table) {
        this.database = database;
        server = database.server();
        this.staging = staging;
        this.view = view;
        this.table = table;
        columns = new Columns(table.schema());
    }

    /** How many rows there are of each file, by partition. */
    record Contents(Map<String, Map<String, Long>> partitions) {
        long rows() {
            return partitions.values().stream().mapToLong(Mirror::rowsOf).sum();
        }
    }

    /** Takes what the last call returned, which saves a scan if the copy still has as many rows. */
    Contents follow(Contents known) throws IOException {
        Map<String, List<DataFile>> wanted = new TreeMap<>(view.files(table.name()).stream()
                .collect(groupingBy(file -> DataFileName.of(file).partition())));
        Contents after = new Contents(new HashMap<>());
        wanted.forEach((partition, files) -> after.partitions().put(partition, countsOf(files)));
        List<List<String>> present =
                server.select("SELECT name, type FROM system.columns WHERE " + database.isTable(table.name()));
        if (!present.isEmpty()
                && present.stream().noneMatch(column -> column.getFirst().equals(FILE))) {
            throw new IOException(server.nameOf(table.name()) + " is a table that SQ did not make; rename it");
        } else if (!present.equals(wantedColumns())) {
            replaceTable(wanted, new Contents(Map.of()), !present.isEmpty());
            return after;
        }
        long storedRows = database.storedRows(table.name());
        Contents before = known.rows() == storedRows ? known : scan();
        long grains = Stream.concat(before.partitions().keySet().stream(), wanted.keySet().stream())
                .map(partition -> partition.replaceFirst("-.*", ""))
                .distinct()
                .count();
        boolean hidesRows = before.rows() != storedRows;
        if (before.equals(after) && !hidesRows) {
            return after;
        } else if (grains > 1 || hidesRows) {
            // Rows that move between partitions must move at once, and rows that someone's DELETE hides may be erased
            // ones.
            replaceTable(wanted, before, true);
            return after;
        }
        for (String partition : before.partitions().keySet()) {
            if (!wanted.containsKey(partition)) {
                alter("DROP PARTITION " + literal(partition));
            }
        }
        for (Map.Entry<String, List<DataFile>> each : wanted.entrySet()) {
            followPartition(each.getKey(), each.getValue(), before.partitions().getOrDefault(each.getKey(), Map.of()));
        }
        database.drop(staging);
        return after;
    }

    private void followPartition(String partition, List<DataFile> files, Map<String, Long> present) throws IOException {
        Map<String, Long> wanted = countsOf(files);
        if (wanted.equals(present)) {
            return;
        }
        boolean onlyGrows = !present.isEmpty() && wanted.entrySet().containsAll(present.entrySet());
        createStaging();
        stage(partition, files, present, !onlyGrows);
        requireStaged(rowsOf(wanted) - (onlyGrows ? rowsOf(present) : 0));
        alter((onlyGrows ? "ATTACH" : "REPLACE") + " PARTITION " + literal(partition) + " FROM "
                + server.nameOf(staging));
    }

    private void replaceTable(Map<String, List<DataFile>> wanted, Contents before, boolean exists) throws IOException {
        createStaging();
        for (Map.Entry<String, List<DataFile>> each : wanted.entrySet()) {
            stage(each.getKey(), each.getValue(), before.partitions().getOrDefault(each.getKey(), Map.of()), true);
        }
        requireStaged(wanted.values().stream()
                .mapToLong(files -> rowsOf(countsOf(files)))
                .sum());
        if (exists) {
            database.replace(table.name(), staging);
        } else {
            server.execute("RENAME TABLE " + server.nameOf(staging) + " TO " + server.nameOf(table.name()));
        }
    }

    /** An insert can be answered before its rows are stored, or be stored by another server behind the same address. */
    private void requireStaged(long expectedRows) throws IOException {
        long rows = database.storedRows(staging);
        if (rows != expectedRows) {
            throw new IOException("ClickHouse has " + rows + " of the " + expectedRows + " rows that it was sent; its"
                    + " address must lead to one server, on which inserts wait until they are stored");
        }
    }

    /** Files that the copy has whole are not sent again, and with {@code all} they are copied within the server. */
    private void stage(String partition, List<DataFile> files, Map<String, Long> present, boolean all)
            throws IOException {
        List<String> kept = new ArrayList<>();
        List<DataFile> lacking = new ArrayList<>();
        for (DataFile file : files) {
            if (Objects.equals(present.get(idOf(file)), file.recordCount())) {
                kept.add(literal(idOf(file)));
            } else {
                lacking.add(file);
            }
        }
        if (all && !kept.isEmpty()) {
            server.execute("INSERT INTO %s SELECT * FROM %s WHERE %s = %s AND %s IN (%s)"
                    .formatted(
                            server.nameOf(staging),
                            server.nameOf(table.name()),
                            PARTITION,
                            literal(partition),
                            FILE,
                            String.join(", ", kept)));
        }
        if (!lacking.isEmpty()) {
            send(partition, lacking);
        }
    }

    private void send(String partition, List<DataFile> files) throws IOException {
        server.insert(staging, out -> {
            for (DataFile file : files) {
                byte[] ending = (partition + "\t" + idOf(file) + "\n").getBytes(UTF_8);
                view.forEachRow(file, table.schema(), row -> {
                    try {
                        columns.write(row, out);
                        out.write(ending);
                    } catch (IOException failure) {
                        throw new UncheckedIOException(failure);
                    }
                });
            }
        });
    }

    private void createStaging() throws IOException {
        database.drop(staging);
        server.execute("CREATE TABLE %s (%s) ENGINE = MergeTree PARTITION BY %s ORDER BY %s SETTINGS %s"
                .formatted(
                        server.nameOf(staging),
                        wantedColumns().stream()
                                .map(column -> identifier(column.getFirst()) + " " + column.getLast())
                                .collect(joining(", ")),
                        PARTITION,
                        table.time() == null ? FILE : identifier(table.time()),
                        database.tableSettings()));
    }

    private List<List<String>> wantedColumns() {
        return Stream.concat(
                        columns.all().stream().map(column -> List.of(column.name(), column.type())),
                        Stream.of(List.of(PARTITION, "String"), List.of(FILE, "String")))
                .toList();
    }

    private Contents scan() throws IOException {
        Contents contents = new Contents(new HashMap<>());
        String keys = PARTITION + ", " + FILE;
        for (List<String> row : server.select(
                "SELECT " + keys + ", count() FROM " + server.nameOf(table.name()) + " GROUP BY " + keys)) {
            contents.partitions()
                    .computeIfAbsent(row.get(0), _ -> new HashMap<>())
                    .put(row.get(1), Long.parseLong(row.get(2)));
        }
        return contents;
    }

    private void alter(String change) throws IOException {
        database.alter(table.name(), change);
    }

    private static long rowsOf(Map<String, Long> counts) {
        return counts.values().stream().mapToLong(count -> count).sum();
    }

    private static Map<String, Long> countsOf(List<DataFile> files) {
        Map<String, Long> counts = new HashMap<>();
        files.forEach(file -> counts.put(idOf(file), file.recordCount()));
        return counts;
    }

    private static String idOf(DataFile file) {
        return DataFileName.of(file).id();
    }
}
