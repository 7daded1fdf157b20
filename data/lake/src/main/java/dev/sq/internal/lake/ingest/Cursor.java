package dev.sq.internal.lake.ingest;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.cluster.KeyValues;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.cluster.Topics;
import dev.sq.internal.lake.proto.LakeProgress;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.protocol.RestoreHistory;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.workers.CancellationToken;
import java.time.Duration;
import java.util.Arrays;
import java.util.Collections;
import java.util.Map;
import java.util.OptionalInt;
import java.util.concurrent.Semaphore;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * A place in one worker's share of a topic. It reads on from the catalog's offsets whenever it has been closed. A feed
 * fetches ahead, so it opens one only when it is asked for a message, and waits without.
 */
final class Cursor implements AutoCloseable {
    private static final System.Logger LOG = System.getLogger(TopicIngest.class.getName());

    private final Topics topics;
    private final KeyValues registry;
    private final Catalog catalog;
    private final TopicIngest.Share share;
    private final Semaphore standingFeeds;
    private final long[] committed;
    private final long[] next;
    private Topics.@Nullable Arrivals arrivals;
    private Topics.@Nullable Feed feed;
    private Topics.@Nullable Message pending;
    private boolean isStanding;
    private long lastRestore;

    Cursor(LakeCluster cluster, Catalog catalog, TopicIngest.Share share, Semaphore standingFeeds) {
        topics = cluster.topics();
        registry = cluster.registry();
        this.catalog = catalog;
        this.share = share;
        this.standingFeeds = standingFeeds;
        committed = new long[Collections.max(share.partitions()) + 1];
        next = committed.clone();
    }

    boolean isFetching() {
        return feed != null;
    }

    /** Waits until there may be a message, or the token is cancelled. Returns its size, or 0 if it is yet to be fetched. */
    OptionalInt awaitMessage(Duration wait, CancellationToken token) {
        if (feed != null) {
            return fetch(wait, token) ? OptionalInt.of(requireNonNull(pending).valueBytes()) : OptionalInt.empty();
        }
        if (arrivals == null) {
            if (isBehind(locate())) {
                return OptionalInt.of(0);
            }
            arrivals = topics.watch(share.topic(), offsets());
        }
        try (CancellationToken.Registration _ = token.onCancel(arrivals::close)) {
            if (!arrivals.await(wait)) {
                return OptionalInt.empty();
            }
        }
        close();
        return token.isCancelled() ? OptionalInt.empty() : OptionalInt.of(0);
    }

    /** Returns whether a message has come in time. */
    boolean fetch(Duration wait, CancellationToken token) {
        try (CancellationToken.Registration _ = token.onCancel(feed()::close)) {
            return !token.isCancelled() && peek(wait) != null;
        }
    }

    /** Returns the next message without passing it, or null if none comes in time. */
    Topics.@Nullable Message peek(Duration wait) {
        if (pending == null) {
            pending = feed().next(wait);
        }
        return pending;
    }

    void pass() {
        next[requireNonNull(pending).partition()] = pending.offset() + 1;
        pending = null;
    }

    /** Passes the offsets that the feed has found to hold no message. Returns whether there is progress to commit. */
    boolean passEmptyOffsets() {
        if (feed == null) {
            return false;
        }
        feed.positions().forEach((partition, offset) -> {
            boolean isPending = pending != null && pending.partition() == partition;
            next[partition] = isPending ? requireNonNull(pending).offset() : offset;
        });
        return !Arrays.equals(next, committed);
    }

    /** It is the same whenever a batch starts at the same offsets. */
    long position() {
        return Arrays.stream(committed).sum();
    }

    /** A feed reconnects by itself, and so may have passed over messages that took the offsets of lost ones. */
    void requireNoNewRestore() {
        if (restores().latestId() != lastRestore) {
            throw restoredMeanwhile();
        }
    }

    private RestoreHistory restores() {
        return RestoreHistory.of(registry.list(RestoreHistory.prefixOf(share.topicId())));
    }

    private Transaction.Outdated restoredMeanwhile() {
        return new Transaction.Outdated(share.topic() + " has been restored while it was read");
    }

    /** Moves the catalog's offsets past what has been passed, if they are still where this cursor began. */
    void advance(LakeState.Builder state) {
        if (!state.containsProgress(share.topicId())) {
            throw new Transaction.Outdated();
        }
        LakeProgress.Builder progress = state.getProgressOrThrow(share.topicId()).toBuilder();
        if (progress.getLastRestore() != lastRestore) {
            throw restoredMeanwhile();
        }
        for (int partition : share.partitions()) {
            if (Progress.offsetOf(state, share.topicId(), partition) != committed[partition]) {
                throw new Transaction.Outdated("another worker has committed the same messages");
            }
            Progress.setOffset(progress, partition, next[partition]);
        }
        state.putProgress(share.topicId(), progress.build());
    }

    /** Only a few topics may keep their feeds, with what those have fetched, until their next turn. */
    void markCommitted() {
        System.arraycopy(next, 0, committed, 0, next.length);
        isStanding = isStanding || standingFeeds.tryAcquire();
        if (!isStanding) {
            close();
        }
    }

    @Override
    public void close() {
        pending = null;
        if (arrivals != null) {
            arrivals.close();
            arrivals = null;
        }
        if (feed != null) {
            feed.close();
            feed = null;
        }
        if (isStanding) {
            standingFeeds.release();
            isStanding = false;
        }
    }

    private Topics.Feed feed() {
        if (feed == null) {
            locate();
            feed = topics.follow(share.topic(), offsets());
            // The feed has found a topic by its name, which must not be a later one than is meant.
            describe();
        }
        return feed;
    }

    private Map<Integer, Long> offsets() {
        return share.partitions().stream().collect(Collectors.toMap(each -> each, each -> committed[each]));
    }

    private boolean isBehind(DescribeTopicResponse topic) {
        return share.partitions().stream()
                .anyMatch(each -> topic.getPartitions(each).getLatestOffset() > committed[each]);
    }

    /** Takes its offsets from the catalog, once those lie within what the topic holds. */
    private DescribeTopicResponse locate() {
        LakeState before = catalog.read();
        DescribeTopicResponse topic = describe();
        long[] missed = {0};
        long[] lost = {0};
        LakeState after = catalog.update(state -> {
            // They are listed after the catalog was read, so they include any that another worker has followed.
            lost[0] = Progress.followRestores(state, topic.getTopic(), restores())
                    + Progress.returnToEnd(state, before, topic, share.partitions());
            missed[0] = Progress.skipWhatIsGone(state, topic, share.partitions());
        });
        if (missed[0] > 0) {
            LOG.log(
                    System.Logger.Level.WARNING,
                    "the lake has missed " + missed[0] + " messages, which " + share.topic() + " no longer keeps");
        }
        if (lost[0] > 0) {
            LOG.log(
                    System.Logger.Level.WARNING,
                    share.topic() + " has lost its last " + lost[0]
                            + " messages; the lake keeps their rows, and reads on from the new end");
        }
        for (int partition : share.partitions()) {
            committed[partition] = Progress.offsetOf(after, share.topicId(), partition);
            next[partition] = committed[partition];
        }
        lastRestore = after.getProgressOrThrow(share.topicId()).getLastRestore();
        return topic;
    }

    private DescribeTopicResponse describe() {
        DescribeTopicResponse topic = topics.describe(share.topic());
        if (!topic.getTopic().getId().equals(share.topicId())) {
            throw LakeException.unavailable("the topic has just been created again");
        }
        return topic;
    }
}
