package dev.sq.internal.app.settings;

import dev.sq.internal.client.HeapShares;
import dev.sq.internal.lake.LakeSettings;
import dev.sq.internal.lake.mask.LakeKey;
import dev.sq.internal.lake.store.DiskRoom;
import dev.sq.internal.lake.store.Site;
import dev.sq.internal.lake.table.LakeMemory;
import dev.sq.internal.lake.upkeep.Upkeep;
import dev.sq.internal.protocol.Units;
import dev.sq.internal.query.QueryLimits;
import dev.sq.internal.query.ScratchRoom;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

/** The settings of the lake and its queries. */
final class LakeOptions {
    /** No topic can have this name. */
    private static final String FOLDER = "@lake";

    private static final Duration LONGEST_RETRY_PAUSE = Duration.ofSeconds(1);

    @Option(
            names = "--lake-store",
            descriptionKey = "SQ_LAKE_STORE",
            paramLabel = "URL",
            converter = StoreSettings.StoreUrl.class,
            description = "Where tables are kept. Default: in the object store, or else in the data folder.")
    private @Nullable String store;

    @Option(
            names = "--lake-key",
            descriptionKey = "SQ_LAKE_KEY",
            paramLabel = "SECRET",
            description = "The secret behind keyed hashes and tokens. Default: a random one, kept in the registry.")
    private @Nullable String key;

    @Option(
            names = "--lake-commit-interval",
            descriptionKey = "SQ_LAKE_COMMIT_INTERVAL",
            paramLabel = "TIME",
            defaultValue = "2s",
            converter = UnitReaders.PositiveTime.class,
            description = "How long events are gathered before they are committed to their tables.")
    private Duration commitInterval;

    @Option(
            names = "--lake-upkeep-interval",
            descriptionKey = "SQ_LAKE_UPKEEP_INTERVAL",
            paramLabel = "TIME",
            defaultValue = "1m",
            converter = UnitReaders.PositiveTime.class,
            description = "The pause between passes of compaction, expiry and clean-up.")
    private Duration upkeepInterval;

    @Option(
            names = "--lake-snapshot-retention",
            descriptionKey = "SQ_LAKE_SNAPSHOT_RETENTION",
            paramLabel = "TIME",
            defaultValue = "10m",
            converter = UnitReaders.PositiveTime.class,
            description = "How long a snapshot of a table is kept once a later one has replaced it.")
    private Duration snapshotRetention;

    @Option(
            names = "--lake-cache-bytes",
            descriptionKey = "SQ_LAKE_CACHE_BYTES",
            paramLabel = "SIZE",
            defaultValue = "10GiB",
            converter = UnitReaders.Size.class,
            description = "Local disk space for the files of tables in S3 that queries read.")
    private long cacheBytes;

    @Option(
            names = "--query-timeout",
            descriptionKey = "SQ_QUERY_TIMEOUT",
            paramLabel = "TIME",
            defaultValue = "60s",
            converter = UnitReaders.PositiveTime.class,
            description = "How long a query may run.")
    private Duration queryTimeout;

    @Option(
            names = "--query-memory",
            descriptionKey = "SQ_QUERY_MEMORY",
            paramLabel = "SIZE",
            converter = UnitReaders.Size.class,
            description = "The memory of one query. Default: half the node's heap, and at least 512MiB.")
    private @Nullable Long queryMemory;

    @Option(
            names = "--query-concurrency",
            descriptionKey = "SQ_QUERY_CONCURRENCY",
            paramLabel = "COUNT",
            defaultValue = "2",
            description = "How many queries run at once.")
    private int queryConcurrency;

    @Option(
            names = "--trino-url",
            descriptionKey = "SQ_TRINO_URL",
            paramLabel = "URL",
            converter = ServerUrl.class,
            description = "Run queries on this Trino: http://[user[:password]@]host:port[/catalog[/schema]].")
    private @Nullable URI trino;

    @Option(
            names = "--clickhouse-url",
            descriptionKey = "SQ_CLICKHOUSE_URL",
            paramLabel = "URL",
            converter = ServerUrl.class,
            description = "Copy the chosen tables here: http://[user[:password]@]host:8123[/database].")
    private @Nullable URI clickHouse;

    /** Its message never repeats the text, which may hold a password. */
    static final class ServerUrl implements ITypeConverter<URI> {
        @Override
        public URI convert(String text) {
            try {
                if (text.matches("https?://([^/@]+@)?[\\w.\\[\\]:-]+(/\\w+){0,2}/?")) {
                    return new URI(text.replaceFirst("/$", ""));
                }
            } catch (URISyntaxException malformed) {
                // It gets the same advice.
            }
            throw new TypeConversionException(
                    "write http://[user[:password]@]host:port[/name], with a password percent-encoded");
        }
    }

    void check(ServeSettings.Rules rules) {
        rules.require(
                "--lake-key",
                key == null || key.length() >= LakeKey.MIN_LENGTH,
                "it must have at least " + LakeKey.MIN_LENGTH + " characters");
        rules.require(
                "--lake-commit-interval",
                commitInterval.toMillis() >= 10 && commitInterval.toMinutes() < 60,
                "it must be from 10ms to under 1h");
        rules.require(
                "--lake-upkeep-interval",
                upkeepInterval.compareTo(commitInterval.multipliedBy(2)) >= 0,
                "it must be at least twice SQ_LAKE_COMMIT_INTERVAL");
        rules.require("--query-timeout", queryTimeout.toHours() < 24, "it must be under 1d");
        rules.require(
                "--query-memory",
                queryMemory == null || queryMemory >= QueryLimits.MIN_MEMORY_BYTES,
                "it must be at least " + Units.size(QueryLimits.MIN_MEMORY_BYTES));
        rules.require(
                "--query-concurrency", queryConcurrency >= 1 && queryConcurrency <= 256, "it must be from 1 to 256");
    }

    LakeSettings settings(
            boolean writes,
            DiskReserve reserve,
            Path cacheFolder,
            StoreSettings objects,
            Map<String, String> environment) {
        String url = store != null
                ? store
                : (objects.isSet() ? objects.url().replaceFirst("/+$", "") : "file://" + reserve.dataFolder()) + "/"
                        + FOLDER;
        long memory = queryMemory != null
                ? queryMemory
                : Math.max(Runtime.getRuntime().maxMemory() / 2, 2 * QueryLimits.MIN_MEMORY_BYTES);
        return new LakeSettings(
                writes,
                new Site(
                        url,
                        store != null || objects.isSet(),
                        (where, create) ->
                                new LakeStore(where, objects.open(where, environment, !create), reserve, false),
                        Optional.ofNullable(key)),
                commitInterval,
                new Upkeep.Timing(
                        upkeepInterval,
                        snapshotRetention,
                        Collections.min(List.of(commitInterval, LONGEST_RETRY_PAUSE))),
                new LakeMemory(HeapShares.ofThisProcess().lakeBytes()),
                cacheFolder,
                cacheBytes,
                reserve.roomIn(cacheFolder, false),
                new QueryLimits(
                        queryTimeout,
                        memory,
                        queryConcurrency,
                        HeapShares.ofThisProcess().queryBytes(),
                        scratchRoom(reserve)),
                Optional.ofNullable(trino),
                Optional.ofNullable(clickHouse));
    }

    private static ScratchRoom scratchRoom(DiskReserve reserve) {
        Path temporary = Path.of(System.getProperty("java.io.tmpdir"));
        DiskRoom essential = reserve.roomIn(temporary, true);
        DiskRoom spill = reserve.roomIn(temporary, false);
        return (bytes, isEssential) -> (isEssential ? essential : spill).require(bytes);
    }
}
