package dev.sq.internal.lake.upkeep;

import dev.sq.internal.client.Cluster;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.catalog.Requests;
import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.ingest.Progress;
import dev.sq.internal.lake.sql.Queries;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.wire.DerivedTable;
import dev.sq.internal.wire.LakeRequest;
import dev.sq.internal.wire.LakeState;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.workers.CancellationToken;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;

/** One term as the worker that keeps the lake up: which jobs there are, and how often each is due. */
public final class Upkeep {
    private static final Duration SOON = Duration.ofMillis(200);
    private static final Duration RARELY = Duration.ofHours(1);

    /**
     * How often things are done.
     *
     * @param interval between passes of compaction, retention and the sweep
     */
    public record Timing(Duration interval, Duration snapshotRetention) {}

    private final Cluster cluster;
    private final Lake lake;
    private final Timing timing;
    private final Schedule schedule;
    private final Sweep sweep;
    private final Derivation derivation;
    private final Purge purge;

    public Upkeep(Cluster cluster, Lake lake, Queries queries, Problems problems, Timing timing) {
        this.cluster = cluster;
        this.lake = lake;
        this.timing = timing;
        schedule = new Schedule(lake, problems);
        sweep = new Sweep(lake);
        derivation = new Derivation(lake, queries, problems);
        purge = new Purge(lake, derivation, sweep);
    }

    public void run(CancellationToken token) throws InterruptedException {
        while (!token.isCancelled()) {
            if (!schedule.runWhatIsDue(this::jobsOf, token)) {
                token.await(SOON);
            }
        }
    }

    private List<Job> jobsOf(View view) {
        LakeState state = view.state();
        List<Job> jobs = new ArrayList<>();
        for (String name : view.names()) {
            if (view.isMasking(name)) {
                jobs.add(new Job("masking of " + name, "", SOON, now -> {
                    new Remasking(lake, purge).step(now, now.eventTable(name).orElseThrow());
                    return true;
                }));
            }
        }
        for (LakeRequest request : state.getRequestsList()) {
            if (request.getDoneMs() == 0) {
                jobs.add(Job.once(Requests.jobOf(request), "", SOON, now -> carryOut(now, request)));
            }
        }
        for (DerivedTable table : state.getDeclared().getDerivedList()) {
            jobs.add(Job.once(
                    Derivation.jobOf(table),
                    table,
                    Duration.ofMillis(table.getRefreshMs()),
                    now -> derivation.refresh(now, table)));
        }
        for (String name : view.names()) {
            jobs.add(new Job(
                    "compaction of " + name,
                    view.stored(name).getGrain(),
                    timing.interval(),
                    now -> Compaction.step(now, name) > 0));
        }
        jobs.add(Job.once("retention of " + TableNames.ERRORS, "", timing.interval(), ErrorRetention::apply));
        jobs.add(Job.once("sweep", "", timing.interval(), _ -> {
            sweep.expireSnapshotsBefore(
                    System.currentTimeMillis() - timing.snapshotRetention().toMillis());
            sweep.deleteUnusedSinceLastTime();
        }));
        jobs.add(Job.once("clean-up after crashes", "", RARELY, now -> {
            forgetDeletedTopics(now.state());
            sweep.startAfresh();
        }));
        return jobs;
    }

    /** A request that must wait is left as it is. */
    private void carryOut(View view, LakeRequest request) throws InterruptedException {
        if (view.names().stream().anyMatch(view::isMasking)
                || !Progress.hasReached(cluster, view.state(), request.getEndsMap())) {
            return;
        }
        switch (request.getKindCase()) {
            case FORGET -> Erasure.run(lake, request, purge);
            case BACKFILL -> Backfill.run(lake, request);
            case COMPACT -> compactThoroughly(view, request);
            case KIND_NOT_SET -> throw new IllegalStateException("this request needs a later version of SQ");
        }
    }

    private void compactThoroughly(View view, LakeRequest request) {
        long replaced = view.names().stream()
                .mapToLong(name -> Compaction.thoroughly(lake, name))
                .sum();
        Map<String, Long> counts = Map.of("files", replaced);
        lake.catalog().update(state -> {
            Requests.count(state, request, counts);
            Requests.finish(state, request);
        });
    }

    /** The topics are listed after {@code before} was read, so one that it has and they lack is gone for good. */
    private void forgetDeletedTopics(LakeState before) {
        Set<String> existing =
                cluster.topics().values().stream().map(TopicInfo::getId).collect(Collectors.toSet());
        lake.catalog()
                .update(state -> before.getProgressMap().keySet().stream()
                        .filter(id -> !existing.contains(id))
                        .forEach(id -> state.removeProgress(id).clearProblems()));
    }
}
