package dev.sq.internal.pipeline;

import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import dev.sq.workers.CancellationToken;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.BooleanSupplier;

/** One ordered share of a pipeline's work, and what running it needs. */
final class Lane {
    private static final Duration SHORTEST_PAUSE = Duration.ofMillis(50);
    private static final Duration LONGEST_PAUSE = Duration.ofSeconds(2);
    /** A takeover makes two workers collide a few times. More than this in a row is a problem. */
    private static final int MAX_QUIET_COLLISIONS = 20;

    /** How long a job waits for input before it counts as idle. */
    static final Duration POLL = Duration.ofMillis(200);

    /** What a lane does. It calls {@link #healthy} whenever it has committed a batch or found nothing to do. */
    interface Job {
        void run(Journal journal) throws Exception;
    }

    private final Resources resources;
    private final PipelineDefinition pipeline;
    private final int number;
    private final BooleanSupplier hasLease;
    private final CancellationToken token;
    private final Problem problem;
    private int collisions;

    Lane(
            Resources resources,
            PipelineDefinition pipeline,
            int number,
            BooleanSupplier hasLease,
            CancellationToken token) {
        this.resources = resources;
        this.pipeline = pipeline;
        this.number = number;
        this.hasLease = hasLease;
        this.token = token;
        problem = new Problem(resources.problems(), Layout.problems(pipeline) + number, subject(pipeline, number));
    }

    Resources resources() {
        return resources;
    }

    PipelineDefinition pipeline() {
        return pipeline;
    }

    int number() {
        return number;
    }

    CancellationToken token() {
        return token;
    }

    /** Once false this stays false, so a lane never goes on past a batch that it has dropped. */
    boolean goesOn() {
        return !token.isCancelled() && hasLease.getAsBoolean();
    }

    void healthy() {
        collisions = 0;
        problem.clear();
    }

    /** Runs the job until it is done or cancelled. After any failure it starts again from the journal. */
    void run() throws InterruptedException {
        Job job = newJob();
        for (Duration pause = SHORTEST_PAUSE; goesOn(); token.await(pause)) {
            try {
                runOnce(job);
                return;
            } catch (InterruptedException interrupted) {
                throw interrupted;
            } catch (Exception | Error failure) {
                // An exhausted heap is for the process to judge. After anything else, a lane must not end in silence.
                if (PoisonGuard.isHeapExhaustion(failure)) {
                    throw new IllegalStateException(this + " has run out of heap", failure);
                }
                pause = problem.isNoted()
                        ? Collections.min(List.of(pause.multipliedBy(2), LONGEST_PAUSE))
                        : SHORTEST_PAUSE;
                boolean isQuiet = failure instanceof Journal.Overtaken && ++collisions <= MAX_QUIET_COLLISIONS;
                if (goesOn() && !isQuiet) {
                    problem.note(Objects.requireNonNullElse(failure.getMessage(), failure.toString()));
                }
            }
        }
    }

    Job newJob() {
        return pipeline.hasTransform() ? new TransformJob(this) : new NatsJob(this);
    }

    void runOnce(Job job) throws Exception {
        if (!resources.capacity().lanes().tryAcquire()) {
            throw new PipelineException(Problem.MEMORY + " for more partitions; add workers, or give them more heap");
        }
        try {
            Journal journal = Journal.open(resources.topics(), pipeline, number);
            try (ByteBudget.Reservation _ = reserve(journal.bytesToRedeliver())) {
                journal.redeliver();
            }
            job.run(journal);
            journal.settle();
        } finally {
            resources.capacity().lanes().release();
        }
    }

    /**
     * Waits its turn for memory, and takes the whole budget if that is less than it asks for. The lane must hold no other
     * reservation. Throws {@link CancellationException} if the lane is stopped meanwhile.
     */
    ByteBudget.Reservation reserve(long bytes) throws InterruptedException {
        ByteBudget budget = resources.capacity().messages();
        CompletableFuture<ByteBudget.Reservation> request = budget.request(Math.min(bytes, budget.capacityBytes()));
        boolean taken = false;
        try (CancellationToken.Registration _ = token.onCancel(() -> request.cancel(false))) {
            while (true) {
                try {
                    ByteBudget.Reservation granted =
                            request.get(resources.capacity().patience().toNanos(), TimeUnit.NANOSECONDS);
                    taken = true;
                    return granted;
                } catch (TimeoutException late) {
                    problem.note(Problem.MEMORY + " for its messages, and it waits for memory; add workers, or give"
                            + " them more heap");
                }
            }
        } catch (ExecutionException impossible) {
            throw new IllegalStateException(impossible);
        } finally {
            if (!taken && !request.cancel(false)) {
                request.join().close();
            }
        }
    }

    private static String subject(PipelineDefinition pipeline, int number) {
        return "the pipeline " + pipeline.getName()
                + (number == Layout.FIRST_LANE ? "" : ", partition " + (number - 1) + ",");
    }

    @Override
    public String toString() {
        return subject(pipeline, number);
    }
}
