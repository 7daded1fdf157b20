package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.LakeUser.USER;
import static dev.sq.system.LakeUser.user;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

@Tag("interop")
class ClickHouseTest {
    private static final String COUNTS = "SELECT count(), uniqExact(assumeNotNull(userId)) FROM analytics.u";
    private static final String ROWS = "SELECT userId, email, name, city, _published FROM analytics.u ORDER BY _offset";

    private ClickHouseServer clickHouse;
    private EmbeddedSq node;
    private LakeUser lake;

    @BeforeEach
    void start(@TempDir Path folder) throws IOException {
        clickHouse = new ClickHouseServer(folder.resolve("clickhouse"));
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

    @Test
    void copiesFollowTheLakeThroughEverythingThatChangesIt() throws Exception {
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

    @Test
    void everyTypeArrivesAndAStrangersTableIsLeftAlone() throws Exception {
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
