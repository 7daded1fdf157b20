package dev.sq.internal.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.time.Instant;
import java.util.List;
import java.util.SplittableRandom;

/** The lake's workload: purchases by a million users, spread evenly over 90 days, and the queries that are asked of them. */
record Purchases(long total) {
    static final String SCHEMA = """
            using Metadata = import "sq.metadata.capnp";
            struct Event {
              userId @0 :Text $Metadata.id;
              email @1 :Text $Metadata.hash.sha256;
              name @2 :Text $Metadata.tokenize;
              country @3 :Text;
              product @4 :Int32;
              cents @5 :Int64;
            }
            """;

    /** DuckDB has no tokens, so it hashes both fields and keeps no table of clear values. */
    static final String CONVERSION = """
            COPY (SELECT content.* REPLACE (sha256(content.email) AS email, sha256(content.name) AS name),
                    event, sequence, metadata.published, metadata.domain, metadata.entity, metadata.name AS action,
                    metadata.published::DATE AS day
                  FROM read_json('%s', format = 'newline_delimited', columns = {event: 'VARCHAR', sequence: 'BIGINT',
                    metadata: 'STRUCT(published TIMESTAMP, domain VARCHAR, entity VARCHAR, name VARCHAR)',
                    content: 'STRUCT(userId VARCHAR, email VARCHAR, name VARCHAR, country VARCHAR, product INT, cents BIGINT)'}))
            TO '%s' (FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, PARTITION_BY (day))""";

    static final List<Named> QUERIES = List.of(
            new Named("revenue by day", "SELECT _published::DATE, sum(cents) FROM %s GROUP BY 1"),
            new Named("orders by country and week", "SELECT country, week(_published), count(*) FROM %s GROUP BY 1, 2"),
            new Named("ten best products", "SELECT product, sum(cents) FROM %s GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10"),
            new Named("distinct buyers", "SELECT count(DISTINCT userId) FROM %s"),
            new Named(
                    "ten best buyers in a country",
                    "SELECT userId, sum(cents) FROM %s WHERE country = 'DK' GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10"),
            new Named("one user's history", "SELECT _sequence, cents FROM %s WHERE userId = 'user-4711'"),
            new Named(
                    "the last week by hour",
                    "SELECT date_trunc('hour', _published), count(*) FROM %s WHERE _published >= '2026-03-25' GROUP BY 1"),
            new Named("orders by price band", "SELECT cents // 1000, count(*) FROM %s GROUP BY 1"));

    private static final long FIRST_MILLIS =
            Instant.parse("2026-01-01T00:00:00Z").toEpochMilli();
    private static final long SPAN_MILLIS = 90L * 24 * 3600 * 1000;
    private static final List<String> COUNTRIES = List.of("DK", "SE", "NO", "FI", "DE", "FR", "ES", "IT", "PL", "NL");

    record Named(String name, String select) {}

    byte[] event(long number) {
        SplittableRandom random = new SplittableRandom(number);
        int user = random.nextInt(1_000_000);
        Instant published = Instant.ofEpochMilli(FIRST_MILLIS + (long) ((double) number / total * SPAN_MILLIS));
        return ("{\"event\":\"shop.order.paid\",\"sequence\":" + number + ",\"metadata\":{\"published\":\"" + published
                        + "\",\"domain\":\"shop\",\"entity\":\"order\",\"name\":\"paid\"},\"content\":{\"userId\":\"user-"
                        + user
                        + "\",\"email\":\"user-" + user + "@example.com\",\"name\":\"Customer " + user
                        + "\",\"country\":\""
                        + COUNTRIES.get(user % COUNTRIES.size()) + "\",\"product\":" + random.nextInt(5000)
                        + ",\"cents\":"
                        + random.nextInt(100, 50_000) + "}}")
                .getBytes(UTF_8);
    }
}
