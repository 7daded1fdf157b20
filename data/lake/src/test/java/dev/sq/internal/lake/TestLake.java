package dev.sq.internal.lake;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.Declarations;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.catalog.Schemas;
import dev.sq.internal.lake.cluster.KeyValues;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.ingest.Progress;
import dev.sq.internal.lake.ingest.TopicIngest;
import dev.sq.internal.lake.proto.LakeDeclaration;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.serve.Administration;
import dev.sq.internal.lake.serve.LakeService;
import dev.sq.internal.lake.sql.Queries;
import dev.sq.internal.lake.store.Site;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.LakeMemory;
import dev.sq.internal.lake.table.LakeOpener;
import dev.sq.internal.lake.table.Row;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.lake.upkeep.Upkeep;
import dev.sq.internal.schema.Language;
import dev.sq.internal.schema.Schema;
import dev.sq.internal.schema.SchemaSource;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.workers.CancellationToken;
import java.net.URI;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.FutureTask;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.awaitility.core.ConditionFactory;
import org.jspecify.annotations.Nullable;

/** A cluster and a store in memory, and the means to run any part of a worker on them. */
public final class TestLake implements AutoCloseable {
    public static final String TOPIC = "events";

    private static final Duration PAUSE = Duration.ofMillis(10);

    public final MemoryRegistry registry = new MemoryRegistry();
    public final MemoryTopics topics = new MemoryTopics();

    public final Catalog catalog = new Catalog(registry);
    public final Declarations declarations = new Declarations(catalog);
    public final PoisonGuard guard = PoisonGuard.inMemory();

    /** These hold for whatever is opened or started next. */
    public LakeMemory memory = new LakeMemory(256L << 20);

    public MemoryStore store;
    public Optional<String> key = Optional.empty();
    public Optional<URI> clickHouse = Optional.empty();
    public Duration upkeepInterval = Duration.ofMillis(50);
    public KeyValues entries = registry;

    private final Queries queries = Sql.newQueries();
    private final List<Runnable> stops = new ArrayList<>();
    private @Nullable LakeService service;
    private int workers;

    public TestLake() {
        this(new MemoryStore());
    }

    public TestLake(MemoryStore store) {
        this.store = store;
    }

    /** Another cluster with what this one's topics hold now, as after a restore. */
    public TestLake withSameTopics(MemoryStore itsStore) {
        TestLake other = new TestLake(itsStore);
        topics.copyTo(other.topics);
        return other;
    }

    /** Another cluster with this one's registry too, as from a copy of its disk. */
    public TestLake withSameDisk(MemoryStore itsStore) {
        TestLake other = withSameTopics(itsStore);
        registry.list("").stream()
                .filter(entry -> !entry.getKey().matches(".*/(workers|leaders)/.*"))
                .forEach(entry ->
                        other.registry.put(entry.getKey(), entry.getValue().toByteArray()));
        return other;
    }

    public static ConditionFactory eventually() {
        return await().pollInterval(PAUSE).pollDelay(Duration.ZERO).atMost(Duration.ofMinutes(1));
    }

    public LakeCluster cluster(Faults faults) {
        return new MemoryClient(entries, registry, topics, faults);
    }

    public Queries queries() {
        return queries;
    }

    /** As a process that has just started sees it. */
    public Lake open(Faults faults) {
        LakeCluster cluster = cluster(faults);
        return new LakeOpener(cluster, new Catalog(cluster.registry()), site(faults), memory, true)
                .view()
                .lake();
    }

    public Lake open() {
        return open(Faults.NONE);
    }

    /** Reads every partition of {@link #TOPIC}. */
    public TopicIngest ingest(Faults faults, Lake lake, Duration commitInterval) {
        TopicInfo topic = topics.describe(TOPIC).getTopic();
        return new TopicIngest(
                cluster(faults),
                lake,
                new TopicIngest.Context(
                        "by-hand",
                        new Problems(lake.catalog()),
                        new ByteBudget("ingest", memory.ingestBytes()),
                        new Semaphore(1),
                        guard,
                        commitInterval,
                        Duration.ZERO),
                new TopicIngest.Share(
                        TOPIC,
                        topic.getId(),
                        IntStream.range(0, topic.getPartitions()).boxed().toList()));
    }

    /** Commits all that has been published, on this thread. */
    public void ingestAll() throws InterruptedException {
        try (TopicIngest ingest = ingest(Faults.NONE, open(), PAUSE)) {
            for (int step = 0; !isCaughtUp(); step++) {
                assertThat(step)
                        .as("steps, with %s", catalog.read().getProblemsMap())
                        .isLessThan(100);
                ingest.step(Duration.ZERO, new CancellationToken());
            }
        }
    }

    /** Starts a whole worker, which then answers for {@link #service}. */
    public LakeSupervisor start(Faults faults) {
        LakeSupervisor worker = supervisor(faults, true);
        CancellationToken token = new CancellationToken();
        FutureTask<Boolean> running = new FutureTask<>(() -> {
            worker.run(token);
            return true;
        });
        Thread.ofPlatform().daemon().start(running);
        stops.add(() -> {
            token.cancel();
            assertThat(running).succeedsWithin(Duration.ofMinutes(1));
        });
        service = worker.service();
        return worker;
    }

    public TestLake start() {
        start(Faults.NONE);
        return this;
    }

    /** That of the latest worker, or else of a process that only answers queries. */
    public LakeService service() {
        return service != null ? service : supervisor(Faults.NONE, false).service();
    }

    public Administration admin() {
        return service().administration();
    }

    public Map<String, String> problems() {
        return service().status().problems();
    }

    /** The text's first sign tells its language. */
    public Schemas.Version register(String event, String text) {
        Language language = text.startsWith("{")
                ? Language.JSON_SCHEMA
                : text.startsWith("syntax") ? Language.PROTOBUF : Language.CAPNP;
        return new Schemas(registry).register(event, Schema.parse(event, new SchemaSource(language, text, "")));
    }

    public void declare(Consumer<LakeDeclaration.Builder> change) {
        LakeDeclaration.Builder declared = catalog.read().getDeclared().toBuilder();
        change.accept(declared);
        declarations.declare(declared.build());
    }

    public void derive(String name, String select, Duration refresh) {
        declare(declared ->
                declared.addDerivedBuilder().setName(name).setSelect(select).setRefreshMs(refresh.toMillis()));
    }

    public void publish(String... events) {
        Stream.of(events).forEach(event -> publishTo(TOPIC, 0, event));
    }

    public long publishTo(String topic, int partition, String event) {
        return topics.publish(topic, partition, System.currentTimeMillis(), event.getBytes(UTF_8), null);
    }

    public void publishBare(String event, byte[] value) {
        topics.publish(TOPIC, 0, System.currentTimeMillis(), value, event);
    }

    public boolean isCaughtUp() {
        LakeState state = catalog.read();
        LakeCluster cluster = cluster(Faults.NONE);
        return Progress.hasReached(
                cluster,
                state,
                topics.list().stream()
                        .collect(Collectors.toMap(
                                TopicInfo::getName, topic -> Progress.endOf(cluster, topic.getName()))));
    }

    public void awaitCaughtUp() {
        eventually().until(this::isCaughtUp);
    }

    /** Returns a request's counts once it is done. */
    public Map<String, Long> done(String request) {
        return eventually()
                .until(() -> admin().outcomeOf(request), Administration.Outcome::done)
                .counts();
    }

    public Map<String, Long> forget(String id) {
        return done(admin().forget(List.of(id)));
    }

    /** The payloads in {@code _errors}, of one event or of all. */
    public List<String> failedPayloads(String event) {
        List<String> payloads = new ArrayList<>();
        admin().readErrors(
                        event,
                        (_, message) ->
                                payloads.add(new String(requireNonNullElse(message.value(), new byte[0]), UTF_8)));
        return payloads;
    }

    /** One column of each row, read with no engine and no cache. */
    public List<Object> column(String table, String column) {
        View view = open().view();
        List<Object> values = new ArrayList<>();
        org.apache.iceberg.Schema one =
                view.definition(table).orElseThrow().schema().select(column);
        view.files(table).forEach(file -> view.forEachRow(file, one, row -> values.add(Row.valueOf(row, 0))));
        return values;
    }

    /** Stops every worker. More may be started. */
    @Override
    public void close() {
        stops.forEach(Runnable::run);
        stops.clear();
        service = null;
        queries.localFiles().clear();
    }

    private LakeSupervisor supervisor(Faults faults, boolean writes) {
        LakeSettings settings = new LakeSettings(
                writes,
                site(faults),
                PAUSE,
                new Upkeep.Timing(upkeepInterval, upkeepInterval, PAUSE),
                memory,
                Sql.CACHE,
                0,
                _ -> {},
                Sql.LIMITS,
                Optional.empty(),
                clickHouse);
        return new LakeSupervisor(cluster(faults), "worker-" + workers++, settings, queries, guard);
    }

    private Site site(Faults faults) {
        MemoryStore named = store;
        return new Site(MemoryStore.URL, true, (_, _) -> named.client(faults), key);
    }
}
