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
    /** A job that fails rests this many times as long as it ran, or a slow failure would leave no time for the rest. */
    private static final int REST_AFTER_FAILURE = 10;

    private record Last(Object basis, long endedNanos, Duration rest) {}

    private final Lake lake;
    private final Problems problems;
    private final Map<String, Last> byName = new HashMap<>();

    Schedule(Lake lake, Problems problems) {
        this.lake = lake;
        this.problems = problems;
    }

    /** Returns whether any job has more to do now. */
    boolean runWhatIsDue(Function<View, List<Job>> plan, CancellationToken token) throws InterruptedException {
        View planned = lake.view();
        List<Job> jobs = plan.apply(planned);
        byName.keySet().retainAll(jobs.stream().map(Job::name).toList());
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
            problems.clear(job.name(), view.state());
            return hasMore ? Duration.ZERO : job.interval();
        } catch (Transaction.Outdated again) {
            return Duration.ZERO;
        } catch (QueryException | IOException | RuntimeException failure) {
            if (Thread.interrupted()) {
                throw new InterruptedException();
            }
            problems.report(job.name(), failure);
            return SHORTEST_RETRY.plusNanos(REST_AFTER_FAILURE * (System.nanoTime() - began));
        }
    }
}
