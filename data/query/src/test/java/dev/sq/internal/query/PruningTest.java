package dev.sq.internal.query;

import static org.apache.iceberg.expressions.Expressions.alwaysTrue;
import static org.apache.iceberg.expressions.Expressions.and;
import static org.apache.iceberg.expressions.Expressions.greaterThanOrEqual;
import static org.apache.iceberg.expressions.Expressions.lessThanOrEqual;
import static org.apache.iceberg.types.Types.NestedField.optional;
import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import org.apache.iceberg.Schema;
import org.apache.iceberg.expressions.Expression;
import org.apache.iceberg.expressions.UnboundPredicate;
import org.apache.iceberg.types.Types;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PruningTest {
    private static final Schema SCHEMA = new Schema(
            optional(1, "ts", Types.TimestampType.withZone()),
            optional(2, "seen", Types.TimestampType.withZone()),
            optional(3, "name", Types.StringType.get()));

    private static final long JANUARY = micros(Instant.parse("2026-01-01T00:00:00Z"));
    private static final long FEBRUARY = micros(Instant.parse("2026-02-01T00:00:00Z"));

    private final Lake lake = new Lake().with("t", SCHEMA).with("u", SCHEMA);

    @ParameterizedTest
    @ValueSource(
            strings = {
                "FROM t WHERE ts >= '2026-01-01' AND name = 'x' AND TS < DATE '2026-02-01'",
                "FROM t WHERE '2026-01-01 01:00:00+01' < ts AND TIMESTAMP '2026-01-01' + INTERVAL 1 MONTH >= t.ts",
                "FROM u LEFT JOIN t x USING (name) WHERE x.ts BETWEEN '2026-01-01' AND '2026-02-01'",
                "WITH a AS (FROM t WHERE ts BETWEEN '2026-01-01' AND '2026-02-01') FROM a, a b"
            })
    void boundsATable(String sql) throws Exception {
        lake.rows(sql);
        assertThat(lake.filters.get("t")).hasToString(inJanuary().toString());
    }

    @Test
    void boundsByParameters() throws Exception {
        lake.rows(
                "FROM t WHERE name = $name AND ts >= $from AND ts < $to::DATE",
                "{\"name\": \"x\", \"from\": \"2026-01-01T00:00:00Z\", \"to\": \"2026-02-01\"}");
        assertThat(lake.filters.get("t")).hasToString(inJanuary().toString());
    }

    @Test
    void leavesADayForTheClock() throws Exception {
        Instant before = Instant.now().minusSeconds(1);
        lake.rows("FROM t WHERE ts > now() - INTERVAL 7 DAY");

        long bound =
                (Long) ((UnboundPredicate<?>) lake.filters.get("t")).literal().value();
        assertThat(bound + Duration.ofDays(8).toNanos() / 1000).isBetween(micros(before), micros(Instant.now()));
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "FROM t WHERE ts > '2026-01-01' OR name = 'x'",
                "FROM t WHERE NOT (ts > '2026-01-01' AND name = 'x')",
                "FROM t WHERE ts NOT BETWEEN '2026-01-01' AND '2026-02-01'",
                "FROM t WHERE ts > seen AND name > '2026-01-01'",
                "FROM t WHERE ts < 'infinity' AND ts > NULL",
                "FROM t WHERE ts > to_timestamp(random())",
                "FROM t, t b WHERE t.ts > '2026-01-01'",
                "FROM t, u WHERE u.ts > '2026-01-01'",
                "FROM t u, u t WHERE t.ts > '2026-01-01'",
                "FROM t x(seen, ts) WHERE ts > '2026-01-01'",
                "FROM t FULL JOIN u USING (ts) WHERE ts > '2026-01-01'",
                "FROM u ASOF JOIN t USING (ts) WHERE t.ts < '2026-01-01'",
                "FROM u POSITIONAL JOIN t WHERE t.ts < '2026-01-01'",
                "FROM (FROM t LIMIT 1) t WHERE ts > '2026-01-01'",
                "FROM t WHERE ts > '2026-01-01' USING SAMPLE 1",
                "FROM u WHERE ts > '2026-01-01' AND EXISTS (FROM t)",
                "WITH t AS (FROM t LIMIT 1) FROM t WHERE ts > '2026-01-01'"
            })
    void readsAllInDoubt(String sql) throws Exception {
        lake.rows(sql);
        assertThat(lake.filters.get("t")).isSameAs(alwaysTrue());
    }

    private static Expression inJanuary() {
        return and(greaterThanOrEqual("ts", JANUARY), lessThanOrEqual("ts", FEBRUARY));
    }

    private static long micros(Instant instant) {
        return ChronoUnit.MICROS.between(Instant.EPOCH, instant);
    }
}
