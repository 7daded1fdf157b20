package dev.sq.internal.lake.upkeep;

import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.catalog.Requests;
import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.ingest.Progress;
import dev.sq.internal.lake.ingest.TopicIngest;
import dev.sq.internal.lake.proto.DerivedTable;
import dev.sq.internal.lake.proto.LakeRequest;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.sql.Queries;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.View;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.workers.CancellationToken;
import java.io.IOException;
import java.time.Duration;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;

/** One term as the worker that keeps the lake up: which jobs there are, and how often each is due. */
public final class Upkeep {
    public static final String JOB = "upkeep";

    private static final Duration RARELY = Duration.ofHours(1);

    /**
     * How often things are done.
     *
     * @param interval between passes of compaction, retention and the sweep
     * @param retryPause before a job that has failed, or must wait, is first tried again
     */
    public record Timing(Duration interval, Duration snapshotRetention, Duration retryPause) {}

    private final LakeCluster cluster;
    private final Lake lake;
    private final Lake urgent;
    private final Problems problems;
    private final Timing timing;
    private final Schedule schedule;
    private final Sweep sweep;
    private final Derivation derivation;
    private final Purge purge;
    private final Compaction compaction = new Compaction();

    public Upkeep(
            LakeCluster cluster, Lake lake, Queries queries, Problems problems, PoisonGuard guard, Timing timing) {
        this.cluster = cluster;
        this.lake = lake;
        this.problems = problems;
        this.timing = timing;
        urgent = lake.urgent();
        schedule = new Schedule(lake, problems, guard, timing.retryPause());
        sweep = new Sweep(urgent, cluster.registry(), timing.snapshotRetention(), InstantSource.system());
        derivation = new Derivation(lake, queries, problems, guard);
        purge = new Purge(urgent, new Derivation(urgent, queries, problems, guard), sweep);
    }

    /** Between jobs it sleeps, unless {@code changes} says that the catalog has changed. */
    public void run(Wakeup changes, CancellationToken token) throws InterruptedException {
        try {
            while (!token.isCancelled()) {
                Duration rest = schedule.runWhatIsDue(this::jobsOf, token);
                problems.clearLocally(JOB);
                changes.await(rest, token);
            }
        } finally {
            schedule.endTerm();
        }
    }

    private List<Job> jobsOf(View view) {
        LakeState state = view.state();
        List<Job> jobs = new ArrayList<>();
        for (String name : view.names()) {
            if (view.isMasking(name)) {
                jobs.add(new Job(
                        "masking of " + name,
                        view.stored(name).getSchemasCount(),
                        Optional.empty(),
                        timing.retryPause(),
                        now -> {
                            new Remasking(lake, purge)
                                    .step(now, now.eventTable(name).orElseThrow());
                            return true;
                        }));
            }
        }
        for (LakeRequest request : state.getRequestsList()) {
            if (request.getDoneMs() == 0) {
                // One that waits is due again as soon as it may begin.
                boolean mayBegin = mayBegin(view, request);
                jobs.add(Job.every(timing.retryPause(), Requests.jobOf(request), _ -> {
                            if (mayBegin) {
                                carryOut(request);
                            }
                        })
                        .dependingOn(mayBegin, Optional.empty()));
            }
        }
        for (DerivedTable table : state.getDeclared().getDerivedList()) {
            jobs.add(derivation.jobFor(view, table));
        }
        for (String name : view.names()) {
            jobs.add(new Job(
                    "compaction of " + name,
                    view.stored(name).getGrain(),
                    Optional.of(view.stored(name)),
                    timing.interval(),
                    now -> compaction.step(now, name) > 0));
        }
        jobs.add(Job.every(
                timing.interval(),
                "retention of " + TableNames.ERRORS,
                now -> ErrorRetention.apply(urgent.viewOf(now.state()))));
        jobs.add(Job.every(RARELY, "clean-up after crashes", now -> {
            forgetDeletedTopics(now.state());
            sweep.abandonUploads();
        }));
        jobs.add(Job.every(timing.interval(), "sweep", _ -> sweep.pass()));
        if (state.getRestores() > 0) {
            jobs.add(Job.every(RARELY, UnclaimedFiles.JOB, _ -> UnclaimedFiles.requireNone(lake))
                    .dependingOn(state.getRestores(), Optional.empty()));
        }
        return jobs;
    }

    /** An erasure does not wait for ingest that is held up, which leaves its subjects out when it goes on. */
    private boolean mayBegin(View view, LakeRequest request) {
        return view.names().stream().noneMatch(view::isMasking)
                && (Progress.hasReached(cluster, view.state(), request.getEndsMap())
                        || (request.hasForget()
                                && (request.getForget().getRecorded() || isIngestHeldUp(view.state()))));
    }

    private boolean isIngestHeldUp(LakeState state) {
        return problems.all(state).keySet().stream().anyMatch(job -> job.startsWith(TopicIngest.JOB));
    }

    private void carryOut(LakeRequest request) throws IOException, InterruptedException {
        switch (request.getKindCase()) {
            case FORGET -> Erasure.run(urgent, request, purge);
            case BACKFILL -> new Backfill(lake, cluster.topics(), request).run();
            case COMPACT -> compactThoroughly(request);
            case KIND_NOT_SET -> throw new IllegalStateException("this request needs a later version of SQ");
        }
    }

    private void compactThoroughly(LakeRequest request) {
        Failures failures = new Failures();
        for (String name : lake.view().names()) {
            failures.attempt("compact " + name, () -> {
                Map<String, Long> counts = Map.of("files", (long) compaction.thoroughly(lake, name));
                lake.catalog().update(state -> Requests.count(state, request, counts));
            });
        }
        failures.throwIfAny();
        lake.catalog().update(state -> Requests.finish(state, request));
    }

    /** The topics are listed after {@code before} was read, so one that it has and they lack is gone for good. */
    private void forgetDeletedTopics(LakeState before) {
        Set<String> existing =
                cluster.topics().list().stream().map(TopicInfo::getId).collect(Collectors.toSet());
        lake.catalog()
                .update(state -> before.getProgressMap().keySet().stream()
                        .filter(id -> !existing.contains(id))
                        .forEach(id -> state.removeProgress(id)));
    }
}
