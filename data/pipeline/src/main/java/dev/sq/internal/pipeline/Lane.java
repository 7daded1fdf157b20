package dev.sq.internal.pipeline;

import dev.sq.internal.client.Cluster;
import dev.sq.internal.wire.PipelineDefinition;
import dev.sq.leader.Term;
import dev.sq.workers.CancellationToken;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Objects;

/** One ordered share of a pipeline's work, and what running it needs. */
record Lane(
        Cluster cluster,
        PipelineDefinition pipeline,
        int number,
        Term term,
        CancellationToken token,
        Capacity capacity) {
    private static final System.Logger LOG = System.getLogger(Lane.class.getName());
    private static final Duration SHORTEST_PAUSE = Duration.ofMillis(50);
    private static final Duration LONGEST_PAUSE = Duration.ofSeconds(2);

    /** How long a job waits for input before it looks whether it should stop. */
    static final Duration POLL = Duration.ofMillis(200);

    /** What a lane does. It calls {@code healthy} whenever it has committed a batch or found nothing to do. */
    interface Job {
        void run(Journal journal, Runnable healthy) throws Exception;
    }

    boolean goesOn() {
        return !token.isCancelled() && term.isCurrent();
    }

    /** Runs the job until it is done or cancelled. After any failure it starts again from the journal. */
    void run() throws InterruptedException {
        Problem problem = new Problem(cluster.registry(), Layout.problems(pipeline) + number);
        Job job = pipeline.hasTransform() ? new TransformJob(this) : new NatsJob(this);
        for (Duration pause = SHORTEST_PAUSE; goesOn(); token.await(pause)) {
            try {
                runOnce(job, problem);
                return;
            } catch (InterruptedException interrupted) {
                throw interrupted;
            } catch (Journal.Overtaken overtaken) {
                pause = SHORTEST_PAUSE;
            } catch (Exception failure) {
                pause = problem.isNoted()
                        ? Collections.min(List.of(pause.multipliedBy(2), LONGEST_PAUSE))
                        : SHORTEST_PAUSE;
                String reason = Objects.requireNonNullElse(failure.getMessage(), failure.toString());
                if (goesOn() && problem.note(reason)) {
                    LOG.log(System.Logger.Level.WARNING, this + " is held up: " + reason);
                }
            }
        }
    }

    private void runOnce(Job job, Problem problem) throws Exception {
        if (!capacity.lanes().tryAcquire()) {
            throw new PipelineException(
                    "its worker has no room for more partitions; add workers, or give them more heap");
        }
        try {
            Journal journal = Journal.open(cluster, pipeline, number);
            job.run(journal, problem::clear);
            journal.settle();
        } finally {
            capacity.lanes().release();
        }
    }

    @Override
    public String toString() {
        return "the pipeline " + pipeline.getName()
                + (number == Layout.FIRST_LANE ? "" : ", partition " + (number - 1) + ",");
    }
}
