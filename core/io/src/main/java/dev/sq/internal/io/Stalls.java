package dev.sq.internal.io;

import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/**
 * The background jobs of a node that keep failing. Status, metrics and the log all report from here. Only the event
 * loop may use it.
 */
public final class Stalls {
    private static final System.Logger LOG = System.getLogger(Stalls.class.getName());
    private static final int MAX_REASON_CHARS = 1000;

    /** A job that has not been tried for this long has ended without saying so. */
    private static final long LAPSE_MILLIS = Duration.ofMinutes(10).toMillis();

    /**
     * A job that is tried again until it succeeds.
     *
     * @param kind one of a few fixed words, such as {@code ship}, since it is a metric's label
     * @param topic empty for a job of the whole node
     * @param partition {@link #NO_PARTITION} for a job of a whole topic or node
     */
    public record Job(String kind, String topic, int partition) {
        public static final int NO_PARTITION = -1;

        public static Job ofTopic(String kind, String topic) {
            return new Job(kind, topic, NO_PARTITION);
        }

        public static Job ofNode(String kind) {
            return ofTopic(kind, "");
        }

        @Override
        public String toString() {
            return kind + (topic.isEmpty() ? "" : " of " + topic) + (partition == NO_PARTITION ? "" : "/" + partition);
        }
    }

    /** A job, why it last failed, and how long ago it first did. */
    public record Stall(Job job, String reason, long stalledMillis) {}

    private record Failures(String lastReason, long firstMillis, long lastMillis) {}

    private final Clock clock;
    private final NavigableMap<Job, Failures> failing = new TreeMap<>(
            Comparator.comparing(Job::topic).thenComparingInt(Job::partition).thenComparing(Job::kind));

    /** One for each kind, because one cause can stall thousands of partitions. */
    private final Map<String, ThrottledLog> logs = new HashMap<>();

    public Stalls(Clock clock) {
        this.clock = clock;
    }

    /** Records a try that made no progress. Call it at each such try. */
    public void failed(Job job, String reason) {
        long now = clock.monotonicMillis();
        String brief = reason.length() > MAX_REASON_CHARS ? reason.substring(0, MAX_REASON_CHARS) + "…" : reason;
        Failures earlier = failing.get(job);
        failing.put(job, new Failures(brief, earlier == null ? now : earlier.firstMillis(), now));
        logs.computeIfAbsent(job.kind(), _ -> new ThrottledLog(LOG, clock))
                .log(Level.WARNING, "the job " + job + " failed, and is tried again: " + brief);
    }

    /** Records that a job has made progress, or is no longer needed. */
    public void cleared(Job job) {
        failing.remove(job);
    }

    /** Forgets the jobs of a replica that has closed. */
    public void clearPartition(String topic, int partition) {
        jobsOf(topic, partition).clear();
    }

    public int count() {
        dropLapsed();
        return failing.size();
    }

    /** Returns all stalls, by topic and partition. */
    public List<Stall> all() {
        dropLapsed();
        return describe(failing);
    }

    public List<Stall> of(String topic, int partition) {
        return describe(jobsOf(topic, partition));
    }

    private Map<Job, Failures> jobsOf(String topic, int partition) {
        return failing.subMap(new Job("", topic, partition), new Job("", topic, partition + 1));
    }

    private void dropLapsed() {
        long now = clock.monotonicMillis();
        failing.values().removeIf(failures -> now - failures.lastMillis() >= LAPSE_MILLIS);
    }

    private List<Stall> describe(Map<Job, Failures> jobs) {
        long now = clock.monotonicMillis();
        return jobs.entrySet().stream()
                .map(job -> new Stall(
                        job.getKey(),
                        job.getValue().lastReason(),
                        now - job.getValue().firstMillis()))
                .toList();
    }
}
