package dev.sq.internal.lake.ingest;

import dev.sq.client.Consumer;
import dev.sq.client.From;
import dev.sq.client.ReceivedMessage;
import dev.sq.client.TopicPartition;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.table.Arrival;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.wire.LakeProgress;
import dev.sq.internal.wire.LakeState;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.workers.CancellationToken;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/**
 * Reads some partitions of one topic into the lake. Rows are committed together with the offsets after them, and only if
 * the catalog still has the offsets before them. So a second worker on the same partitions wastes work and does no harm.
 */
public final class TopicIngest {
    private static final System.Logger LOG = System.getLogger(TopicIngest.class.getName());
    private static final Duration POLL = Duration.ofMillis(100);
    private static final Duration RETRY_PAUSE = Duration.ofSeconds(1);
    private static final int MAX_FILES_PER_COMMIT = 500;
    private static final int MESSAGES_PER_POLL = 500;

    /** What one worker reads of one topic. */
    public record Share(String topic, String topicId, List<Integer> partitions) {}

    private final Cluster cluster;
    private final Lake lake;
    private final Problems problems;
    private final Share share;
    private final Duration commitInterval;
    private final Semaphore turns;
    private final String job;
    private final long[] committed;

    /** The turns bound how many topics of this process gather rows at once. */
    public TopicIngest(
            Cluster cluster, Lake lake, Problems problems, Share share, Duration commitInterval, Semaphore turns) {
        this.turns = turns;
        this.cluster = cluster;
        this.lake = lake;
        this.problems = problems;
        this.share = share;
        this.commitInterval = commitInterval;
        job = "ingest of " + share.topic();
        committed = new long[Collections.max(share.partitions()) + 1];
    }

    public void run(CancellationToken token) throws InterruptedException {
        while (!token.isCancelled()) {
            try (Consumer consumer = subscribe()) {
                while (!token.isCancelled()) {
                    List<ReceivedMessage> first = consumer.poll(POLL);
                    if (!first.isEmpty()) {
                        turns.acquire();
                        try {
                            commitBatch(consumer, first, token);
                        } finally {
                            turns.release();
                        }
                    }
                }
            } catch (Transaction.Outdated again) {
                // It goes on from what the catalog says.
            } catch (RuntimeException failure) {
                if (!token.isCancelled()) {
                    problems.report(job, failure);
                    token.await(RETRY_PAUSE);
                }
            }
        }
    }

    private Consumer subscribe() {
        Consumer consumer = cluster.consumer()
                .topics(share.topic())
                .partitions(share.partitions().stream().mapToInt(each -> each).toArray())
                .startAt(From.latest())
                .maxPollMessages(MESSAGES_PER_POLL)
                .connect();
        try {
            LakeState state = skipWhatIsGone();
            for (int partition : share.partitions()) {
                committed[partition] = Progress.offsetOf(state, share.topicId(), partition);
                consumer.seek(new TopicPartition(share.topic(), partition), From.offset(committed[partition]));
            }
            return consumer;
        } catch (RuntimeException failure) {
            consumer.close();
            throw failure;
        }
    }

    /** Also makes sure that the consumer has found the topic that is meant, and not a later one of its name. */
    private LakeState skipWhatIsGone() {
        DescribeTopicResponse topic = cluster.admin().describeTopic(share.topic());
        if (!topic.getTopic().getId().equals(share.topicId())) {
            throw LakeException.unavailable("the topic has just been created again");
        }
        long[] missed = {0};
        LakeState after = lake.catalog().update(state -> {
            LakeProgress.Builder progress =
                    state.getProgressOrDefault(share.topicId(), LakeProgress.getDefaultInstance()).toBuilder();
            missed[0] = 0;
            for (int partition : share.partitions()) {
                long earliest = topic.getPartitions(partition).getEarliestOffset();
                long next = Progress.offsetOf(state, share.topicId(), partition);
                if (next < earliest) {
                    missed[0] += next == 0 ? 0 : earliest - next;
                    Progress.setOffset(progress, partition, earliest);
                }
            }
            state.putProgress(
                    share.topicId(),
                    progress.setMissed(progress.getMissed() + missed[0]).build());
        });
        if (missed[0] > 0) {
            LOG.log(
                    System.Logger.Level.WARNING,
                    "the lake has missed " + missed[0] + " messages, which " + share.topic() + " no longer keeps");
        }
        if (share.partitions().stream()
                .allMatch(each -> Progress.offsetOf(after, share.topicId(), each)
                        == topic.getPartitions(each).getLatestOffset())) {
            problems.clear(job, after);
        }
        return after;
    }

    /** The transaction begins after its first message has come, so it knows any schema that was registered before that. */
    private void commitBatch(Consumer consumer, List<ReceivedMessage> first, CancellationToken token) {
        long began = System.nanoTime();
        long[] next = committed.clone();
        try (Transaction transaction = lake.begin()) {
            Landing landing = new Landing(transaction);
            for (List<ReceivedMessage> messages = first; ; messages = consumer.poll(POLL)) {
                long nowMicros = TimeUnit.MILLISECONDS.toMicros(System.currentTimeMillis());
                for (ReceivedMessage message : messages) {
                    landing.land(Arrival.of(message), nowMicros);
                    next[message.partition()] = message.offset() + 1;
                }
                if (token.isCancelled()
                        || System.nanoTime() - began > commitInterval.toNanos() / (1 + turns.getQueueLength())
                        || transaction.fileCount() > MAX_FILES_PER_COMMIT) {
                    break;
                }
            }
            transaction.commit(state -> advance(state, next));
            System.arraycopy(next, 0, committed, 0, next.length);
            problems.clear(job, transaction.view().state());
        }
    }

    private void advance(LakeState.Builder state, long[] next) {
        if (!state.containsProgress(share.topicId())) {
            throw new Transaction.Outdated();
        }
        LakeProgress.Builder progress = state.getProgressOrThrow(share.topicId()).toBuilder();
        for (int partition : share.partitions()) {
            if (Progress.offsetOf(state, share.topicId(), partition) != committed[partition]) {
                throw new Transaction.Outdated();
            }
            Progress.setOffset(progress, partition, next[partition]);
        }
        state.putProgress(share.topicId(), progress.build());
    }
}
