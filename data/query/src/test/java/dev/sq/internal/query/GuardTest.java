package dev.sq.internal.query;

import static org.apache.iceberg.types.Types.NestedField.optional;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.query.QueryException.Reason;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.Statement;
import java.util.ArrayList;
import java.util.List;
import org.apache.iceberg.Schema;
import org.apache.iceberg.types.Types;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class GuardTest {
    private static final Schema SCHEMA = new Schema(optional(1, "id", Types.LongType.get()));

    @TempDir
    static Path folder;

    private static Path file;
    private static byte[] contents;

    private final Lake lake = new Lake().with("orders", SCHEMA, file).with("shop.refunds", SCHEMA);

    @BeforeAll
    static void writeOrders() throws Exception {
        file = Lake.write(folder.resolve("orders.parquet"), "SELECT 7 AS id, 'x' AS dropped", "{id: 1, dropped: 2}");
        contents = Files.readAllBytes(file);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "",
                "-- nothing",
                "SELECT 1; SELECT 2",
                "COPY (SELECT 1) TO 'FILE' (USE_TMP_FILE false)",
                "COPY (SELECT 1) TO 'FILE' (USE_TMP_FILE false); SELECT * FROM orders",
                "FROM orders; COPY orders TO 'FOLDER/copy.csv'",
                "FROM orders\0; COPY orders TO 'FOLDER/copy.csv'",
                "WITH c AS (COPY orders TO 'FOLDER/copy.csv') SELECT 1",
                "WITH gone AS (DELETE FROM orders RETURNING *) FROM gone",
                "WITH added AS (INSERT INTO orders VALUES (1) RETURNING *) FROM added",
                "INSERT INTO orders VALUES (1)",
                "UPDATE orders SET id = 1",
                "DELETE FROM orders",
                "CREATE TABLE t AS SELECT 1",
                "DROP VIEW orders",
                "ATTACH 'FOLDER/other.db'",
                "EXPORT DATABASE 'FOLDER/export'",
                "IMPORT DATABASE 'FOLDER'",
                "LOAD 'FOLDER/none.duckdb_extension'",
                "SET memory_limit = '1TB'",
                "PRAGMA database_list",
                "CALL range(1)",
                "BEGIN",
                "PREPARE p AS SELECT 1",
                "EXPLAIN FROM orders",
                "PIVOT orders ON id",
                "SHOW ALL TABLES",
                "SHOW DATABASES",
                "SHOW temp_directory",
                "SHOW TABLES FROM system",
                "DESCRIBE 'FILE'",
                "SUMMARIZE 'FILE'",
                "FROM 'FILE'",
                "FROM orders, \"FILE\"",
                "FROM orders, read_parquet('FILE')",
                "FROM orders, main.\"READ_PARQUET\"('FILE')",
                "FROM orders, read_blob('FILE')",
                "FROM glob('FOLDER/*')",
                "FROM query('SELECT 1')",
                "FROM query_table('orders')",
                "FROM duckdb_settings()",
                "FROM duckdb_views",
                "FROM information_schema.views",
                "FROM main.orders",
                "FROM shop.refunds",
                "FROM orders AT (VERSION => 1)",
                "FROM range((SELECT count(*) FROM 'FILE'))",
                "FROM orders ORDER BY (SELECT 1 FROM 'FILE')",
                "FROM orders LIMIT (SELECT count(*) FROM 'FILE')",
                "SELECT * REPLACE ((SELECT dropped FROM 'FILE') AS id) FROM orders",
                "SELECT sum(id) OVER (ORDER BY (FROM duckdb_views SELECT 1)) FROM orders",
                "WITH \"FILE\" AS (FROM \"FILE\") FROM orders, \"FILE\"",
                "WITH a AS (FROM duckdb_views), duckdb_views AS (SELECT 1) FROM a",
                "WITH RECURSIVE duckdb_views AS (FROM duckdb_views UNION FROM duckdb_views) FROM duckdb_views",
                "FROM (WITH duckdb_views AS (SELECT 1) SELECT 1), duckdb_views",
                "(WITH duckdb_views AS (SELECT 1) SELECT 1) UNION SELECT 1 FROM duckdb_views",
                "WITH \"duc\u212Adb_views\" AS (SELECT 1) FROM duckdb_views",
                "WITH \"information_schema.views\" AS (SELECT 1) FROM information_schema.views",
                "SELECT current_setting('allowed_paths')",
                "SELECT ('allowed_paths').\"Current_Setting\"()",
                "SELECT [system.main.current_setting('temp_directory') FOR x IN [1]]",
                "SELECT pg_get_viewdef(1)",
                "SELECT json_serialize_plan('FROM orders')",
                "SELECT write_log('x')",
                "SELECT sleep_ms(1)"
            })
    void refusesBeforeItOpensAnything(String sql) throws Exception {
        QueryException failure = lake.failure(
                sql.replace("FILE'", file + "'").replace("FILE\"", file + "\"").replace("FOLDER", folder.toString()));

        assertThat(failure.reason()).isEqualTo(Reason.INVALID);
        assertThat(lake.filters).isEmpty();
        assertThat(file).hasBinaryContent(contents);
        assertThat(folder.toFile().list()).containsExactly("orders.parquet");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            SELECT id FROM ORDERS; -- done                                                      | [[7]]
            FROM "Shop.Refunds"                                                                 | []
            VALUES (1), (2)                                                                     | [[1],[2]]
            WITH A AS (FROM orders), b AS (FROM a) FROM B                                       | [[7]]
            WITH orders AS (SELECT id + 1 FROM orders) FROM orders                              | [[8]]
            WITH a AS (SELECT 1) FROM a UNION ALL FROM orders EXCEPT SELECT 2 ORDER BY 1 DESC   | [[7],[1]]
            WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2) FROM n  | [[1],[2]]
            SELECT DISTINCT ON (id) rank() OVER (ORDER BY id ASC) FROM orders LIMIT 100%        | [[1]]
            FROM range(1), generate_series(2, 2), unnest([3])                                   | [[0,2,3]]
            SELECT key FROM json_each('{"a": 1}')                                               | [['a']]
            FROM orders PIVOT (count(*) FOR id IN (7, 8))                                       | [[1,0]]
            SELECT id FROM orders GROUP BY ROLLUP (id) ORDER BY ALL OFFSET 1                    | [[null]]
            SELECT current_date <= current_timestamp, CASE WHEN 1 IN (1) THEN ';' END           | [[true,';']]
            SELECT max FROM (SUMMARIZE orders)                                                  | [['7']]
            """)
    void passes(String sql, String rows) throws Exception {
        assertThat(lake.rows(sql)).isEqualTo(rows);
        assertThat(lake.open).hasValue(0);
    }

    @Test
    void opensOnlyTheTablesWhoseRowsItNeeds() throws Exception {
        assertThat(lake.rows("SHOW TABLES")).isEqualTo("[['orders'],['shop.refunds']]");
        assertThat(lake.rows("DESCRIBE orders")).startsWith("[['id','BIGINT',");
        lake.rows("WITH orders AS (SELECT 1) FROM orders");
        assertThat(lake.filters).isEmpty();

        lake.rows("FROM orders");
        assertThat(lake.filters).containsOnlyKeys("orders");
    }

    @Test
    void saysWhatIsWrongAndWhere() throws Exception {
        assertThat(lake.failure("FROM ordrs"))
                .hasMessage("there is no table \"ordrs\"; the tables are orders, shop.refunds");
        assertThat(lake.failure("SELECT 1\nFROM FROM")).hasMessageStartingWith("line 2:6: syntax error");
        assertThat(lake.failure("SELECT idd FROM orders"))
                .hasMessageStartingWith("line 1:8: Referenced column \"idd\"");
    }

    @Test
    void boundsTheText() throws Exception {
        assertThat(lake.failure("SELECT 1" + " ".repeat(256 << 10))).hasMessageContaining("256 KiB");
        assertThat(lake.failure("SELECT " + "abs(".repeat(400) + 1 + ")".repeat(400))
                        .reason())
                .isEqualTo(Reason.INVALID);
        assertThat(lake.failure("SELECT 1" + "+1".repeat(5000)).reason()).isEqualTo(Reason.INVALID);
        assertThat(lake.rows("SELECT 0 IN (1" + ",1".repeat(10_000) + ")")).isEqualTo("[[false]]");
    }

    /** If this fails after an upgrade, read what the new functions do before you add them. */
    @Test
    void everyImpureFunctionThatPassesIsKnown() throws Exception {
        List<String> impure = new ArrayList<>();
        try (Connection connection = DriverManager.getConnection("jdbc:duckdb:");
                Statement statement = connection.createStatement();
                ResultSet names = statement.executeQuery("""
                        SELECT DISTINCT function_name FROM duckdb_functions()
                        WHERE function_type = 'scalar' AND (has_side_effects OR stability <> 'CONSISTENT')
                           OR function_type = 'macro' AND regexp_matches(macro_definition, '(?i)select|setting|sleep')
                        """)) {
            while (names.next()) {
                impure.add(names.getString(1));
            }
        }
        assertThat(impure.stream().filter(Functions::isAllowed))
                .containsExactlyInAnyOrder(
                        "current_date",
                        "error",
                        "gen_random_uuid",
                        "get_current_time",
                        "get_current_timestamp",
                        "now",
                        "random",
                        "today",
                        "transaction_timestamp",
                        "uuid",
                        "uuidv4",
                        "uuidv7");
    }
}
