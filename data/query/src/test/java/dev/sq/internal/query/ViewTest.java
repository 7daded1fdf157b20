package dev.sq.internal.query;

import static org.apache.iceberg.types.Types.NestedField.optional;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.query.QueryException.Reason;
import java.nio.file.Files;
import java.nio.file.Path;
import org.apache.iceberg.Schema;
import org.apache.iceberg.types.Types;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class ViewTest {
    private static final Types.LongType LONG = Types.LongType.get();
    private static final Types.StringType STRING = Types.StringType.get();
    private static final Schema IDS = new Schema(optional(1, "id", LONG));

    @TempDir
    Path folder;

    @Test
    void readsEveryTypeAndATableWithNoFiles() throws Exception {
        Schema schema = new Schema(
                optional(1, "a", Types.BooleanType.get()),
                optional(2, "b", Types.IntegerType.get()),
                optional(3, "c", Types.FloatType.get()),
                optional(4, "d", Types.DecimalType.of(20, 2)),
                optional(5, "e", Types.BinaryType.get()),
                optional(6, "f", Types.DateType.get()),
                optional(7, "g", Types.TimestampType.withZone()),
                optional(8, "h", Types.MapType.ofOptional(9, 10, STRING, Types.ListType.ofOptional(11, LONG))));
        Path file = Lake.write(folder.resolve("a.parquet"), """
                SELECT true a, 1 b, 0.1::FLOAT c, 1.5::DECIMAL(20, 2) d, 'hi'::BLOB e, DATE '2026-01-31' f,
                       TIMESTAMPTZ '2026-01-31 13:00:00.25+01' g, MAP {'k': [1]} h""", """
                {a: 1, b: 2, c: 3, d: 4, e: 5, f: 6, g: 7,
                 h: {__duckdb_field_id: 8, key: 9, value: {__duckdb_field_id: 10, element: 11}}}""");
        Lake lake = new Lake().with("t", schema, file).with("none", schema);

        assertThat(lake.rows("FROM t UNION ALL FROM none"))
                .isEqualTo("[[true,1,0.1,1.50,'aGk=','2026-01-31','2026-01-31T12:00:00.250Z',{'k':[1]}]]");
        assertThat(lake.rows("SELECT column_type FROM (DESCRIBE none)"))
                .isEqualTo(
                        lake.rows(
                                "SELECT unnest([typeof(a), typeof(b), typeof(c), typeof(d), typeof(e), typeof(f), typeof(g), typeof(h)]) FROM t"));
    }

    @Test
    void matchesByIdSoADroppedFieldStaysGone() throws Exception {
        Path old = Lake.write(
                folder.resolve("old.parquet"),
                "SELECT 1 n, 1.5::FLOAT f, 'secret' email, {email: 'secret', x: 2} s, [{email: 'secret'}] l",
                """
                {n: 1, f: 2, email: 3, s: {__duckdb_field_id: 4, email: 5, x: 6},
                 l: {__duckdb_field_id: 7, element: {__duckdb_field_id: 8, email: 9}}}""");
        Path recent =
                Lake.write(folder.resolve("new.parquet"), "SELECT 5000000000 id, 'new' email", "{id: 1, email: 13}");
        Schema schema = new Schema(
                optional(1, "id", LONG),
                optional(2, "f", Types.DoubleType.get()),
                optional(13, "email", STRING),
                optional(4, "s", Types.StructType.of(optional(15, "email", STRING), optional(6, "y", LONG))),
                optional(7, "l", Types.ListType.ofOptional(8, Types.StructType.of(optional(19, "email", STRING)))));
        Lake lake = new Lake().with("t", schema, old, recent);

        assertThat(lake.rows("FROM t ORDER BY id"))
                .isEqualTo("[[1,1.5,null,{'email':null,'y':2},[{'email':null}]],[5000000000,null,'new',null,null]]");
        assertThat(lake.rows("SELECT s.email, s.y, l[1].email FROM t ORDER BY id"))
                .isEqualTo("[[null,2,null],[null,null,null]]");
        assertThat(lake.rows("SELECT id FROM t WHERE email = 'secret'")).isEqualTo("[]");
        assertThat(lake.rows("SELECT id FROM t WHERE s.email = 'secret'")).isEqualTo("[]");
        assertThat(lake.rows("SELECT id FROM t WHERE s.y = 2")).isEqualTo("[[1]]");
        assertThat(lake.rows("SELECT id FROM t WHERE s.y IS NULL")).isEqualTo("[[5000000000]]");
        assertThat(lake.rows("SELECT id FROM t WHERE id > 4000000000")).isEqualTo("[[5000000000]]");
        assertThat(lake.rows("SELECT min(email), max(email), count(email), max(s.email) FROM t"))
                .isEqualTo("[['new','new',1,null]]");
        assertThat(lake.failure("SELECT filename FROM t").reason()).isEqualTo(Reason.INVALID);
    }

    @Test
    void readsAMemberOfAStructThatChanged() throws Exception {
        Path flat = Lake.write(
                folder.resolve("flat.parquet"),
                "SELECT {z: 'secret', b: 1} s",
                "{s: {__duckdb_field_id: 1, z: 9, b: 2}}");
        Path deep = Lake.write(
                folder.resolve("deep.parquet"),
                "SELECT {t: {c: 'secret', d: 3}, a: 2} s",
                "{s: {__duckdb_field_id: 1, t: {__duckdb_field_id: 3, c: 8, d: 4}, a: 2}}");
        Types.StructType inner = Types.StructType.of(optional(4, "c", LONG), optional(5, "d", STRING));
        Schema schema = new Schema(optional(
                1,
                "s",
                Types.StructType.of(optional(2, "a", LONG), optional(3, "t", inner), optional(6, "z", STRING))));
        Lake lake = new Lake().with("mixed", schema, flat, deep).with("deep", schema, deep, deep);

        assertThat(lake.rows("SELECT s.a, s.t.c, s.t.d, s.z FROM mixed ORDER BY 1"))
                .isEqualTo("[[1,null,null,null],[2,3,null,null]]");
        assertThat(lake.rows("SELECT DISTINCT s.a, s.t.c, s.t.d, s.z FROM deep WHERE s.t.c = 3 AND s.z IS NULL"))
                .isEqualTo("[[2,3,null,null]]");
        assertThat(lake.rows("SELECT s.a FROM deep WHERE s.t.d = 'secret'")).isEqualTo("[]");
        assertThat(lake.rows("SELECT x.t.c FROM mixed m(x) ORDER BY 1")).isEqualTo("[[3],[null]]");
        assertThat(lake.rows("SELECT s.z FROM deep")).isEqualTo("[[null],[null]]");
        assertThat(lake.rows("SELECT max(s.t.d), max(s.t.c) FROM deep")).isEqualTo("[[null,3]]");
    }

    @ParameterizedTest
    @ValueSource(strings = {"it's \"x\"", "a*", "a?", "[ab]", "a\\b*", "id=9", "{a,b} %20"})
    void takesAPathLiterally(String name) throws Exception {
        Path decoy = Lake.write(folder.resolve("ab/f.parquet"), "SELECT 2 id", "{id: 1}");
        Path file = Files.createDirectory(folder.resolve(name)).resolve("f.parquet");
        Files.move(Lake.write(decoy.resolveSibling("g.parquet"), "SELECT 1 id", "{id: 1}"), file);

        assertThat(new Lake().with("t", IDS, file).rows("FROM t")).isEqualTo("[[1]]");
    }

    @ParameterizedTest
    @ValueSource(strings = {"it's", "a\"b", "a, b) --", "a.b*", "filename", "file_row_number", "select", "é\n\\", " "})
    void takesAnyFieldName(String name) throws Exception {
        Path file = Lake.write(
                folder.resolve("f.parquet"), "SELECT 1 a, {b: 2} s", "{a: 1, s: {__duckdb_field_id: 2, b: 3}}");
        Schema schema =
                new Schema(optional(1, name, LONG), optional(2, "s", Types.StructType.of(optional(3, name, LONG))));
        String key = Json.MAPPER.writeValueAsString(name).replace('"', '\'');

        assertThat(new Lake().with("t", schema, file).rows("SELECT " + Sql.identifier(name) + ", s FROM t"))
                .isEqualTo("[[1,{" + key + ":2}]]");
    }

    @Test
    void keepsApartNamesThatDifferOnlyInCase() throws Exception {
        Path file = Lake.write(folder.resolve("f.parquet"), "SELECT 1 a, 2 b", "{a: 1, b: 2}");
        Schema schema = new Schema(optional(1, "id", LONG), optional(2, "ID", LONG));

        assertThat(new Lake().with("t", schema, file).rows("SELECT id, id_ FROM t"))
                .isEqualTo("[[1,2]]");
    }

    @Test
    void remembersNothingOfAFile() throws Exception {
        Path kept = Lake.write(folder.resolve("kept.parquet"), "SELECT 1 id", "{id: 1}");
        Path file = Lake.write(folder.resolve("f.parquet"), "SELECT 2 id", "{id: 1}");
        Lake lake = new Lake().with("t", IDS, kept, file);
        assertThat(lake.rows("SELECT sum(id) FROM t")).isEqualTo("[[3]]");

        Lake.write(file, "SELECT 3 id", "{id: 1}");
        assertThat(lake.rows("SELECT sum(id) FROM t")).isEqualTo("[[4]]");

        Files.writeString(file, "this is not Parquet at all");
        assertThat(lake.failure("FROM t"))
                .hasMessageNotContaining(folder.toString())
                .returns(Reason.UNAVAILABLE, QueryException::reason);

        Files.delete(file);
        assertThat(lake.failure("FROM t"))
                .hasMessageNotContaining(folder.toString())
                .returns(Reason.FILE_GONE, QueryException::reason);
        assertThat(lake.open).hasValue(0);
    }
}
