package dev.sq.internal.lake;

import dev.sq.internal.client.Cluster;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.clickhouse.Sink;
import dev.sq.internal.lake.ingest.TopicIngest;
import dev.sq.internal.lake.sql.Queries;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.upkeep.Upkeep;
import dev.sq.leader.Candidate;
import dev.sq.leader.LeaderWork;
import dev.sq.leases.RegistryLeaseStore;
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
import java.util.concurrent.Semaphore;
import java.util.stream.IntStream;

/** The threads with which one worker writes to one lake: its share of ingest, and whatever it is elected for. */
final class Crew {
    private static final System.Logger LOG = System.getLogger(LakeWorker.class.getName());
    private static final Duration TTL = Duration.ofSeconds(5);
    private static final Duration RETRY_PAUSE = Duration.ofSeconds(1);
    private static final Duration TIME_TO_FINISH = Duration.ofSeconds(3);

    private final Cluster cluster;
    private final Lake lake;
    private final LakeSettings settings;
    private final String id;
    private final Problems problems;
    private final CancellationToken dismissed = new CancellationToken();
    /** A batch may take a fifth of a small heap, and under half a GiB of a large one. */
    private final Semaphore turns =
            new Semaphore(Math.clamp(Runtime.getRuntime().maxMemory() >> 30, 1, 8), true);

    private final List<Candidate> candidates = new ArrayList<>();
    private final List<Thread> threads = new ArrayList<>();
    private final Map<TopicIngest.Share, CancellationToken> reading = new HashMap<>();

    Crew(Cluster cluster, Lake lake, Queries queries, LakeSettings settings, String id) {
        this.cluster = cluster;
        this.lake = lake;
        this.settings = settings;
        this.id = id;
        problems = new Problems(lake.catalog());
        campaign(Stored.WORKERS + id);
        whileElected(
                Stored.UPKEEP_LEADER,
                (_, token) -> new Upkeep(cluster, lake, queries, problems, settings.upkeep()).run(token));
        settings.clickHouse()
                .ifPresent(url -> whileElected(
                        Stored.CLICKHOUSE_LEADER,
                        (term, token) -> new Sink(url, lake, problems, term.token())
                                .run(settings.commitInterval().multipliedBy(2), token)));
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
                            new TopicIngest(cluster, lake, problems, share, settings.commitInterval(), turns)::run));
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
    }

    private Candidate campaign(String key) {
        Candidate candidate = Candidate.join(new RegistryLeaseStore(cluster.registry(), TTL), key, id);
        candidates.add(candidate);
        return candidate;
    }

    private void whileElected(String key, LeaderWork work) {
        Candidate candidate = campaign(key);
        String name = key.substring(key.lastIndexOf('/') + 1);
        start(name, token -> {
            do {
                try {
                    candidate.doWhileLeader(token, work);
                } catch (ExecutionException failed) {
                    if (!token.isCancelled() && failed.getCause() instanceof Exception cause) {
                        problems.log(name, cause);
                    }
                }
            } while (!token.await(RETRY_PAUSE));
        });
    }

    /** Not on a virtual thread, where busy work would keep a broker in this process from feeding its subscribers. */
    private CancellationToken start(String name, Worker work) {
        CancellationToken token = dismissed.child();
        threads.add(Thread.ofPlatform().daemon().name("sq-lake-" + name).start(() -> {
            try {
                work.run(token);
            } catch (Exception failure) {
                if (!token.isCancelled()) {
                    LOG.log(System.Logger.Level.ERROR, "the lake's " + name + " has stopped", failure);
                }
            } finally {
                token.cancel();
            }
        }));
        return token;
    }
}
