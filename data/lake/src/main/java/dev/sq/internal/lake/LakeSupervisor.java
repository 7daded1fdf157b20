package dev.sq.internal.lake;

import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.cluster.KeyValues;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.ingest.Progress;
import dev.sq.internal.lake.ingest.TopicIngest;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.serve.LakeService;
import dev.sq.internal.lake.sql.Queries;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.LakeOpener;
import dev.sq.internal.lake.upkeep.StoreLineage;
import dev.sq.internal.lake.upkeep.Wakeup;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.workers.CancellationToken;
import java.io.IOException;
import java.util.List;
import java.util.OptionalInt;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/** Follows the catalog, and starts and stops this process's writers to match it. A lake that is idle costs it a few reads a minute. */
public final class LakeSupervisor implements AutoCloseable {
    /** The registry tells of changes, but the topics must be asked. One that is awaited is asked for after every pause. */
    private static final int PAUSES_BETWEEN_LOOKS = 5;

    private final LakeCluster cluster;
    private final LakeSettings settings;
    private final Queries queries;
    private final Catalog catalog;
    private final LakeOpener opener;
    private final Problems problems;
    private final TopicIngest.Context ingest;
    private final Wakeup changes = new Wakeup();
    private @Nullable LakeWriters writers;
    private volatile LakeState followed = LakeState.getDefaultInstance();
    private List<TopicInfo> topics = List.of();

    public LakeSupervisor(LakeCluster cluster, String id, LakeSettings settings, Queries queries, PoisonGuard guard) {
        this.cluster = cluster;
        this.settings = settings;
        this.queries = queries;
        catalog = new Catalog(cluster.registry());
        opener = new LakeOpener(cluster, catalog, settings.site(), settings.memory(), settings.writes());
        problems = new Problems(catalog);
        ingest = new TopicIngest.Context(
                id,
                problems,
                new ByteBudget("the lake", settings.memory().ingestBytes()),
                new Semaphore(settings.memory().standingFeeds()),
                guard,
                settings.commitInterval(),
                settings.upkeep().retryPause());
    }

    public LakeService service() {
        return new LakeService(cluster, catalog, opener, queries, settings.site(), problems);
    }

    /** The held-up jobs of this process that the catalog does not show. Nothing while there is no lake. */
    public OptionalInt localProblemCount() {
        int count = problems.local().size();
        return count == 0 && followed.getSequence() == 0 ? OptionalInt.empty() : OptionalInt.of(count);
    }

    public void run(CancellationToken token) throws InterruptedException {
        try (KeyValues.Watch _ = catalog.watch(changes::wake);
                KeyValues.Watch _ = cluster.registry().watch(Stored.WORKERS, changes::wake)) {
            while (!token.isCancelled()) {
                try {
                    follow(catalog.read());
                    problems.clearLocally(Problems.WRITING);
                    awaitChange(token);
                } catch (IOException | RuntimeException failure) {
                    if (!token.isCancelled()) {
                        problems.reportLocally(Problems.WRITING, failure);
                        token.await(ingest.retryPause());
                    }
                }
            }
        } finally {
            dismissWriters();
        }
    }

    @Override
    public void close() {
        opener.close();
    }

    private void awaitChange(CancellationToken token) throws InterruptedException {
        boolean awaitsTopic =
                settings.writes() && topics.size() < followed.getDeclared().getTopicsCount();
        for (int pauses = 0; pauses < PAUSES_BETWEEN_LOOKS; pauses++) {
            if (changes.await(ingest.retryPause(), token)
                    || (awaitsTopic && !Progress.topicsOf(cluster, followed).equals(topics))) {
                return;
            }
        }
    }

    private void follow(LakeState state) throws IOException, InterruptedException {
        LakeState before = followed;
        followed = state;
        if (state.getPurges() != before.getPurges()) {
            queries.localFiles().clear();
        }
        // A catalog that has been restored, or has gone back, must be compared with the store again.
        if (writers != null
                && (!writers.lake().id().equals(state.getId())
                        || !state.getHalted().isEmpty()
                        || state.getRestores() != before.getRestores()
                        || state.getSequence() < before.getSequence())) {
            dismissWriters();
        }
        if (!settings.writes()) {
            return;
        }
        Catalog.requireWritable(state);
        topics = Progress.topicsOf(cluster, state);
        if (writers == null && (!topics.isEmpty() || state.getSequence() > 0)) {
            Lake lake = opener.viewOf(state).lake();
            StoreLineage.requireCurrent(lake);
            writers = new LakeWriters(cluster, lake, queries, settings, ingest);
        }
        if (writers != null) {
            if (state.getSequence() != before.getSequence()) {
                writers.catalogChanged();
            }
            writers.read(topics);
            clearProblemsOfUnreadTopics(state);
        }
    }

    private void clearProblemsOfUnreadTopics(LakeState state) {
        state.getProblemsMap().keySet().stream()
                .filter(job -> job.startsWith(TopicIngest.JOB))
                .filter(job -> topics.stream().noneMatch(topic -> job.equals(TopicIngest.JOB + topic.getName())))
                .forEach(job -> problems.clear(job, state));
    }

    private void dismissWriters() throws InterruptedException {
        if (writers != null) {
            writers.dismiss();
            writers = null;
        }
    }
}
