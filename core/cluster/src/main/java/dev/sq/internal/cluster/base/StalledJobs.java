package dev.sq.internal.cluster.base;

import dev.sq.internal.io.Stalls;
import dev.sq.proto.v1.StalledJob;
import java.util.List;

/** Puts stalls into the form that clients get. */
public final class StalledJobs {
    private static final int MAX_LISTED = 100;

    private StalledJobs() {}

    /** Lists the first hundred. */
    public static List<StalledJob> of(List<Stalls.Stall> stalls) {
        return stalls.stream().limit(MAX_LISTED).map(StalledJobs::of).toList();
    }

    private static StalledJob of(Stalls.Stall stall) {
        StalledJob.Builder job = StalledJob.newBuilder()
                .setKind(stall.job().kind())
                .setTopic(stall.job().topic())
                .setReason(stall.reason())
                .setStalledMs(stall.stalledMillis());
        if (stall.job().partition() != Stalls.Job.NO_PARTITION) {
            job.setPartition(stall.job().partition());
        }
        return job.build();
    }
}
