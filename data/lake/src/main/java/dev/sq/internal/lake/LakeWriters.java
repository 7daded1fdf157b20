package dev.sq.internal.lake;

import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.clickhouse.Sink;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.ingest.TopicIngest;
import dev.sq.internal.lake.sql.Queries;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.upkeep.Upkeep;
import dev.sq.internal.lake.upkeep.Wakeup;
import dev.sq.leader.Candidate;
import dev.sq.leader.LeaderWork;
import dev.sq.proto.v1.RegistryEntry;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Worker;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutionException;
import java.util.stream.IntStream;

/** The threads with which one worker writes to one lake: its share of ingest, and whatever it is elected for. */
final class LakeWriters {

    private static final Duration TTL = Duration.ofSeconds(5);
    private static final String LEASE = "joining the workers";
    private static final Duration TIME_TO_FINISH = Duration.ofSeconds(3);

    private final LakeCluster cluster;
    private final Lake lake;
    private final Duration retryPause;
    private final String id;
    private final Problems problems;
    private final CancellationToken dismissed = new CancellationToken();
    private final TopicIngest.Context ingest;
    private final Wakeup catalogChanges = new Wakeup();
    private long leasedNanos = System.nanoTime();

    private final List<Candidate> candidates = new ArrayList<>();
    private final List<Thread> threads = new ArrayList<>();
    private final Map<TopicIngest.Share, CancellationToken> reading = new HashMap<>();

    LakeWriters(LakeCluster cluster, Lake lake, Queries queries, LakeSettings settings, TopicIngest.Context ingest) {
        this.cluster = cluster;
        this.lake = lake;
        this.ingest = ingest;
        id = ingest.worker();
        problems = ingest.problems();
        retryPause = ingest.retryPause();
        campaign(Stored.WORKERS + id);
        whileElected(Stored.UPKEEP_LEADER, Upkeep.JOB, (_, token) -> {
            cluster.share(ingest.guard());
            new Upkeep(cluster, lake, queries, problems, ingest.guard(), settings.upkeep()).run(catalogChanges, token);
        });
        settings.clickHouse()
                .ifPresent(url -> whileElected(Stored.CLICKHOUSE_LEADER, Sink.JOB, (term, token) -> {
                    cluster.share(ingest.guard());
                    new Sink(url, lake, problems, ingest.guard(), term.token())
                            .run(settings.commitInterval().multipliedBy(2), token);
                }));
    }

    void catalogChanged() {
        catalogChanges.wake();
    }

    Lake lake() {
        return lake;
    }

    /** Partitions are dealt out among the workers that hold a lease. Each works that out alone. */
    void read(List<TopicInfo> topics) {
        List<String> workers = cluster.registry().list(Stored.WORKERS).stream()
                .map(RegistryEntry::getKey)
                .toList();
        int place = workers.indexOf(Stored.WORKERS + id);
        if (place >= 0) {
            leasedNanos = System.nanoTime();
            problems.clearLocally(LEASE);
        } else if (System.nanoTime() - leasedNanos > 2 * TTL.toNanos()) {
            problems.reportLocally(
                    LEASE,
                    LakeException.unavailable(
                            "the registry gives this worker no lease, so it reads nothing; see whether the registry is full"));
        }
        List<TopicIngest.Share> shares = new ArrayList<>();
        for (TopicInfo topic : place < 0 ? List.<TopicInfo>of() : topics) {
            List<Integer> partitions = IntStream.range(0, topic.getPartitions())
                    .filter(each -> Math.floorMod((long) topic.getId().hashCode() + each, workers.size()) == place)
                    .boxed()
                    .toList();
            if (!partitions.isEmpty()) {
                shares.add(new TopicIngest.Share(topic.getName(), topic.getId(), partitions));
            }
        }
        reading.forEach((share, token) -> {
            if (!shares.contains(share)) {
                token.cancel();
            }
        });
        reading.values().removeIf(CancellationToken::isCancelled);
        threads.removeIf(thread -> !thread.isAlive());
        for (TopicIngest.Share share : shares) {
            reading.computeIfAbsent(
                    share,
                    _ -> start(
                            "ingest",
                            TopicIngest.JOB + share.topic(),
                            new TopicIngest(cluster, lake, ingest, share)::run));
        }
    }

    /** Work gets a moment to commit. Cutting it short is safe, and only leaves it for the next worker. */
    void dismiss() throws InterruptedException {
        dismissed.cancel();
        long deadline = System.nanoTime() + TIME_TO_FINISH.toNanos();
        for (Thread thread : threads) {
            if (!thread.join(Duration.ofNanos(deadline - System.nanoTime()))) {
                thread.interrupt();
            }
        }
        candidates.forEach(Candidate::close);
        List.of(LEASE, Upkeep.JOB, Sink.JOB).forEach(problems::clearLocally);
    }

    private Candidate campaign(String key) {
        Candidate candidate = Candidate.join(cluster.leases(TTL), key, id);
        candidates.add(candidate);
        return candidate;
    }

    private void whileElected(String key, String job, LeaderWork work) {
        Candidate candidate = campaign(key);
        String name = key.substring(key.lastIndexOf('/') + 1);
        start(name, job, token -> {
            do {
                try {
                    candidate.doWhileLeader(token, work);
                } catch (ExecutionException failed) {
                    if (!token.isCancelled() && failed.getCause() instanceof Exception cause) {
                        problems.reportLocally(job, cause);
                    }
                } catch (Error error) {
                    // The lease outlasts this thread, so no other worker would take the job over.
                    problems.reportLocally(job, error);
                }
            } while (!token.await(retryPause));
        });
    }

    /** Not on a virtual thread, where busy work would keep a broker in this process from feeding its subscribers. */
    private CancellationToken start(String name, String job, Worker work) {
        CancellationToken token = dismissed.child();
        threads.add(Thread.ofPlatform().daemon().name("sq-lake-" + name).start(() -> {
            try {
                work.run(token);
            } catch (Exception failure) {
                if (!token.isCancelled()) {
                    problems.reportLocally(job, failure);
                }
            } finally {
                token.cancel();
            }
        }));
        return token;
    }
}
