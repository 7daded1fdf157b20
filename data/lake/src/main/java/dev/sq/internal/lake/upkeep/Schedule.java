package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.query.QueryException;
import dev.sq.workers.CancellationToken;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;

/** Gives each job that is due one step, in turn. One that fails is reported and tried again, and the others go on. */
final class Schedule {
    private static final Duration SHORTEST_RETRY = Duration.ofSeconds(1);
    private static final int MAX_DOUBLINGS = 6;

    private record Last(Object basis, long endedNanos, Duration rest) {}

    private final Lake lake;
    private final Problems problems;
    private final Map<String, Last> byName = new HashMap<>();
    private final Map<String, Integer> failures = new HashMap<>();

    Schedule(Lake lake, Problems problems) {
        this.lake = lake;
        this.problems = problems;
    }

    /** Returns whether any job has more to do now. */
    boolean runWhatIsDue(Function<View, List<Job>> plan, CancellationToken token) throws InterruptedException {
        View planned = lake.view();
        List<Job> jobs = plan.apply(planned);
        byName.keySet().retainAll(jobs.stream().map(Job::name).toList());
        failures.keySet().retainAll(byName.keySet());
        boolean hasMore = false;
        for (Job job : jobs) {
            if (isDue(job) && !token.isCancelled()) {
                View view = lake.view();
                if (!view.state().getDeclared().equals(planned.state().getDeclared())) {
                    return true;
                }
                Duration rest = run(job, view);
                byName.put(job.name(), new Last(job.basis(), System.nanoTime(), rest));
                hasMore |= rest.isZero();
            }
        }
        return hasMore;
    }

    private boolean isDue(Job job) {
        Last last = byName.get(job.name());
        return last == null
                || !last.basis().equals(job.basis())
                || Duration.ofNanos(System.nanoTime() - last.endedNanos()).compareTo(last.rest()) >= 0;
    }

    /** Returns how long the job rests. */
    private Duration run(Job job, View view) throws InterruptedException {
        long began = System.nanoTime();
        try {
            boolean hasMore = job.step().run(view);
            failures.remove(job.name());
            problems.clear(job.name(), view.state());
            return hasMore ? Duration.ZERO : job.interval();
        } catch (Transaction.Outdated again) {
            return Duration.ZERO;
        } catch (QueryException | IOException | RuntimeException failure) {
            if (Thread.interrupted()) {
                throw new InterruptedException();
            }
            problems.report(job.name(), failure);
            // A job that keeps failing must leave time for the others, and for ingest, which its fences stop.
            int doublings = Math.min(failures.merge(job.name(), 1, Integer::sum) - 1, MAX_DOUBLINGS);
            return SHORTEST_RETRY.multipliedBy(1L << doublings).plusNanos(System.nanoTime() - began);
        }
    }
}
