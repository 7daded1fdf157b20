package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.LakeUser.USER;
import static dev.sq.system.LakeUser.user;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.system.ClickHouseServer.Version;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

@Tag("interop")
class ClickHouseTest {
    private static final String COUNTS = "SELECT count(), uniqExact(assumeNotNull(userId)) FROM analytics.u";
    private static final String ROWS = "SELECT userId, email, name, city, _published FROM analytics.u ORDER BY _offset";

    private static final String SECRET = "Zq8#Kw3@Xv";
    private static final long ANY_SIZE = 1L << 40;

    private ClickHouseServer clickHouse;
    private EmbeddedSq node;
    private LakeUser lake;

    @TempDir
    Path folder;

    private void start(Version version, long maxDropBytes) throws IOException {
        clickHouse = new ClickHouseServer(version, folder.resolve("clickhouse"), maxDropBytes);
        node = LakeTest.quickNode().with("SQ_CLICKHOUSE_URL", clickHouse.url()).start();
        lake = new LakeUser(folder, node.address());
    }

    @AfterEach
    void stop() {
        node.close();
        clickHouse.close();
    }

    private void publish(int from, int to) {
        lake.publish(IntStream.range(from, to).mapToObj(number -> user("u", number)));
    }

    @ParameterizedTest
    @EnumSource
    void copiesFollowTheLakeThroughEverythingThatChangesIt(Version version) throws Exception {
        start(version, ANY_SIZE);
        lake.register("u", "u.capnp", USER).succeeded();
        lake.apply("""
                        tables: [{name: totals, select: 'SELECT count(*) AS n, sum(_offset) AS s FROM u', refresh: 1s}]
                        lake: {clickhouse: [u, totals]}
                        """).succeeded();
        for (int from = 0; from < 60; from += 10) {
            publish(from, from + 10);
            String expected = (from + 10) + "\t" + (from + 10);
            await().untilAsserted(() -> {
                List<String> counts = List.of(clickHouse.rows(COUNTS).getFirst().split("\t"));
                if (!counts.get(0).equals(counts.get(1))) {
                    throw new IllegalStateException("rows were counted twice: " + counts);
                }
                assertThat(String.join("\t", counts)).isEqualTo(expected);
            });
        }
        clickHouse.awaitRows("SELECT n, s FROM analytics.totals", "60\t1770");

        clickHouse.close();
        publish(60, 70);
        await().until(() -> lake.status().getAsJsonObject("problems").has("ClickHouse"));
        assertThat(lake.status().toString()).doesNotContain("p@ss", "p%40ss");
        node.restart();
        clickHouse.start();
        lake.sq("lake", "repartition", "u", "--by", "month").succeeded();
        clickHouse.awaitRows(
                "SELECT count(), uniqExact(userId), uniqExact(_sq_partition) FROM analytics.u", "70\t70\t1");

        lake.register("u", "u.capnp", USER.replace("city @3 :Text", "city @3 :Text $Metadata.tokenize"))
                .succeeded();
        lake.sq("lake", "forget", "subject-7").succeeded();
        clickHouse.awaitRows(
                "SELECT count(), countIf(city LIKE 'tok%'), countIf(userId = 'subject-7') FROM analytics.u",
                "69\t69\t0");
        clickHouse.awaitRows("SELECT n FROM analytics.totals", "69");
        List<String> before = clickHouse.rows(ROWS);

        await().untilAsserted(() -> clickHouse.rows("DROP DATABASE IF EXISTS analytics"));
        lake.sq("lake", "backfill").succeeded();
        assertThat(clickHouse.rows(ROWS)).isEqualTo(before);

        lake.sq("lake", "reset", "--yes").succeeded();
        lake.awaitCaughtUp();
        lake.sq("lake", "backfill").succeeded();
        assertThat(clickHouse.rows(ROWS)).isEqualTo(before);

        lake.apply("lake: {clickhouse: [totals]}").succeeded();
        clickHouse.awaitRows("SHOW TABLES FROM analytics", "totals");
    }

    /** Everything is over the limit, so that every drop meets it. */
    @Test
    void nothingBringsAForgottenRowBack() throws Exception {
        start(Version.CURRENT, 1);
        lake.register("u", "u.capnp", USER).succeeded();
        lake.register("v", "u.capnp", USER).succeeded();
        lake.apply("lake: {clickhouse: [u, v]}").succeeded();
        for (String table : List.of("u", "v")) {
            lake.publish(user(table, 0).replace("City-0", SECRET), user(table, 1));
            clickHouse.awaitRows("SELECT count() FROM analytics." + table, "2");
        }
        clickHouse.rows(
                "ALTER TABLE analytics.u DETACH PARTITION 'day-2026-03-01' SETTINGS max_partition_size_to_drop = 0");
        clickHouse.awaitRows(COUNTS, "2\t2");
        node.stop();
        clickHouse.rows("DELETE FROM analytics.v WHERE userId = 'subject-0'");
        assertThat(clickHouse.partsOnDisk()).contains(SECRET);
        lake = new LakeUser(folder, node.start().address());

        lake.sq("lake", "forget", "subject-0").succeeded();

        assertThat(clickHouse.rows("SELECT table FROM system.dropped_tables")).isEmpty();
        assertThat(clickHouse.rows("SELECT name FROM system.detached_parts")).isEmpty();
        assertThat(clickHouse.partsOnDisk().contains(SECRET)).isFalse();
        assertThat(clickHouse.rows("SELECT userId FROM merge('analytics', '^[uv]$')"))
                .containsExactly("subject-1", "subject-1");
    }

    @Test
    void aCopyThatCannotBeDroppedIsReportedAndHoldsUpNoOther() throws Exception {
        start(Version.OLDEST, 30_000);
        for (String table : List.of("large", "spread", "u")) {
            lake.register(table, "u.capnp", USER).succeeded();
        }
        lake.apply("lake: {clickhouse: [large, spread, u]}").succeeded();
        lake.publish(IntStream.range(0, 1000).mapToObj(number -> user("large", 3 * number)));
        lake.publish(IntStream.range(0, 450).mapToObj(number -> user("spread", number)));
        publish(0, 1);
        clickHouse.awaitRows(COUNTS, "1\t1");
        clickHouse.awaitRows(
                "SELECT table, sum(bytes_on_disk) > 30000 FROM system.parts WHERE active AND table IN ('large', 'spread')"
                        + " GROUP BY table ORDER BY table",
                "large\t1",
                "spread\t1");

        lake.apply("lake: {clickhouse: [u]}").succeeded();

        await().untilAsserted(() -> assertThat(lake.sq("lake", "status").succeeded())
                .containsPattern("ClickHouse table large.*Code: 359.*max_table_size_to_drop"));
        publish(1, 2);
        clickHouse.awaitRows(COUNTS, "2\t2");
        clickHouse.awaitRows("SHOW TABLES FROM analytics LIKE 'spread'");

        clickHouse.close();
        clickHouse.raiseDropLimit();
        clickHouse.start();
        clickHouse.awaitRows("SHOW TABLES FROM analytics", "u");
        await().untilAsserted(() ->
                assertThat(lake.status().getAsJsonObject("problems").keySet()).isEmpty());
    }

    @ParameterizedTest
    @EnumSource
    void everyTypeArrivesAndAStrangersTableIsLeftAlone(Version version) throws Exception {
        start(version, ANY_SIZE);
        clickHouse.rows("CREATE DATABASE analytics");
        clickHouse.rows("CREATE TABLE analytics.u (mine UInt8) ENGINE = Memory");
        lake.register("u", "u.capnp", USER).succeeded();
        lake.register(
                        "t",
                        "t.json",
                        LakeTest.EVERY_TYPE.replace("\"flag\"", "\"it's `odd`\\\\\": {\"type\": \"string\"}, \"flag\""))
                .succeeded();
        lake.apply("lake: {clickhouse: [u, t]}").succeeded();
        lake.publish(
                LakeUser.envelope("t", "2026-03-01T00:00:00Z", LakeTest.EVERY_VALUE),
                LakeUser.envelope("t", "1950-01-01T00:00:00Z", "{}"));

        clickHouse.awaitRows(
                "SELECT id, flag, ratio, text, born, seen, seen_micros, hex(photo), phones, scores, homes, _published_micros"
                        + " FROM analytics.t ORDER BY _offset",
                "7\t1\t0.25\ttab\\t \\\\ æ\t1950-02-03\t2026-03-01 01:02:03\t1772326923000004\t000102\t[\"555-0100\"]"
                        + "\t{\"a\":1}\t[{\"street\":\"Hidden Lane\",\"zip\":8000}]\t1772323200000000",
                "\\N\t".repeat(11) + "-631152000000000");
        assertThat(lake.sq("lake", "status").succeeded()).contains("is a table that SQ did not make");
        assertThat(clickHouse.rows("DESCRIBE analytics.u"))
                .singleElement()
                .asString()
                .startsWith("mine");
    }
}
