package dev.sq.internal.cluster.consensus;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.io.Stalls;
import java.time.Duration;

/** Reports one job to the node's {@link Stalls}, once it has failed for longer than a healthy cluster makes it wait. */
public final class StallWatch {
    private static final long NOT_FAILING = Long.MAX_VALUE;

    private final NodeContext node;
    private final Stalls.Job job;
    private final long graceMillis;
    private long failingSinceMillis = NOT_FAILING;

    public StallWatch(NodeContext node, Stalls.Job job, Duration grace) {
        this.node = node;
        this.job = job;
        graceMillis = grace.toMillis();
    }

    public StallWatch(NodeContext node, String kind, PartitionId id, Duration grace) {
        this(node, new Stalls.Job(kind, id.topic(), id.partition()), grace);
    }

    /** For a job whose every failure is worth reporting. */
    public StallWatch(NodeContext node, String kind, PartitionId id) {
        this(node, kind, id, Duration.ZERO);
    }

    public void failed(String reason) {
        failingSinceMillis = Math.min(failingSinceMillis, node.now());
        if (node.now() - failingSinceMillis >= graceMillis) {
            node.stalls().failed(job, reason);
        }
    }

    public void failed(Exception cause) {
        failed(String.valueOf(cause.getMessage()));
    }

    /** Costs nothing while the job is not failing. */
    public void cleared() {
        if (failingSinceMillis != NOT_FAILING) {
            failingSinceMillis = NOT_FAILING;
            node.stalls().cleared(job);
        }
    }
}
