package dev.sq.internal.lake.upkeep;

import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.catalog.Retries;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import dev.sq.workers.CancellationToken;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;

/** Gives each job that is due one step, in turn. One that fails is reported and tried again, and the others go on. */
final class Schedule {
    private static final int MAX_DOUBLINGS = 6;
    private static final Duration NEVER = Duration.ofDays(1);

    private record Last(Job job, long endedNanos, Duration rest, boolean isDone) {}

    private final Lake lake;
    private final Problems problems;
    private final PoisonGuard guard;
    private final Duration retryPause;
    private final Map<String, Last> byName = new HashMap<>();
    private final Map<String, Retries> retries = new HashMap<>();

    Schedule(Lake lake, Problems problems, PoisonGuard guard, Duration retryPause) {
        this.lake = lake;
        this.problems = problems;
        this.guard = guard;
        this.retryPause = retryPause;
    }

    /** Returns how long it is until a job is due, unless the catalog changes. */
    Duration runWhatIsDue(Function<View, List<Job>> plan, CancellationToken token) throws InterruptedException {
        View planned = lake.view();
        List<Job> jobs = plan.apply(planned);
        forgetAllBut(jobs, planned.state());
        for (Job job : jobs) {
            if (!timeUntil(job).isPositive() && !token.isCancelled()) {
                View view = lake.view();
                if (!view.state().getDeclared().equals(planned.state().getDeclared())) {
                    return Duration.ZERO;
                }
                byName.put(job.name(), run(job, view));
            }
        }
        return jobs.stream().map(this::timeUntil).min(Comparator.naturalOrder()).orElse(NEVER);
    }

    /** What fails for the next leader is for it to report. */
    void endTerm() {
        byName.keySet().forEach(problems::clearLocally);
    }

    private void forgetAllBut(List<Job> jobs, LakeState state) {
        Set<String> gone = new HashSet<>(byName.keySet());
        jobs.forEach(job -> gone.remove(job.name()));
        for (String name : gone) {
            byName.remove(name);
            retries.remove(name);
            problems.clear(name, state);
        }
    }

    private Duration timeUntil(Job job) {
        Last last = byName.get(job.name());
        if (last == null || !last.job().basis().equals(job.basis())) {
            return Duration.ZERO;
        } else if (last.isDone()
                && job.input().isPresent()
                && job.input().equals(last.job().input())) {
            return NEVER;
        }
        return last.rest().minusNanos(System.nanoTime() - last.endedNanos());
    }

    private Last run(Job job, View view) throws InterruptedException {
        long began = System.nanoTime();
        Retries attempts = retries.computeIfAbsent(job.name(), _ -> new Retries(retryPause, MAX_DOUBLINGS));
        Exception failure;
        try {
            boolean hasMore = job.runUnder(guard, view);
            attempts.succeeded();
            problems.clear(job.name(), view.state());
            return new Last(job, System.nanoTime(), hasMore ? Duration.ZERO : job.interval(), !hasMore);
        } catch (Transaction.Outdated conflict) {
            failure = attempts.conflicted(conflict).orElse(null);
        } catch (InterruptedException stopped) {
            throw stopped;
        } catch (Exception other) {
            failure = other;
        }
        if (Thread.interrupted()) {
            throw new InterruptedException();
        } else if (failure == null) {
            return new Last(job, System.nanoTime(), Duration.ZERO, false);
        }
        problems.report(job.name(), failure);
        // A job that keeps failing must leave time for the others, and for ingest, which its fences stop.
        Duration rest = attempts.failed().plusNanos(System.nanoTime() - began);
        return new Last(job, System.nanoTime(), rest, false);
    }
}
