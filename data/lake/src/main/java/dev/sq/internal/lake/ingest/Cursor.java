package dev.sq.internal.lake.ingest;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.cluster.Topics;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.wire.LakeProgress;
import dev.sq.internal.wire.LakeState;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.workers.CancellationToken;
import java.time.Duration;
import java.util.Arrays;
import java.util.Collections;
import java.util.Map;
import java.util.OptionalInt;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** A place in one worker's share of a topic. It reads on from the catalog's offsets whenever it has been closed. */
final class Cursor implements AutoCloseable {
    private static final System.Logger LOG = System.getLogger(TopicIngest.class.getName());

    private final Topics topics;
    private final Catalog catalog;
    private final TopicIngest.Share share;
    private final long[] committed;
    private final long[] next;
    private Topics.@Nullable Feed feed;
    private Topics.@Nullable Message pending;

    Cursor(Topics topics, Catalog catalog, TopicIngest.Share share) {
        this.topics = topics;
        this.catalog = catalog;
        this.share = share;
        committed = new long[Collections.max(share.partitions()) + 1];
        next = committed.clone();
    }

    /** Returns the next message without passing it, or null if none comes in time. */
    Topics.@Nullable Message peek(Duration wait) {
        if (pending == null) {
            pending = feed().next(wait);
        }
        return pending;
    }

    /** Waits for a message, or until the token is cancelled, and returns its size. */
    OptionalInt awaitMessage(Duration wait, CancellationToken token) {
        try (CancellationToken.Registration _ = token.onCancel(feed()::close)) {
            Topics.Message message = peek(wait);
            return message == null ? OptionalInt.empty() : OptionalInt.of(message.valueBytes());
        }
    }

    void pass() {
        next[requireNonNull(pending).partition()] = pending.offset() + 1;
        pending = null;
    }

    /** It is the same whenever a batch starts at the same offsets. */
    long position() {
        return Arrays.stream(committed).sum();
    }

    /** Moves the catalog's offsets past what has been passed, if they are still where this cursor began. */
    void advance(LakeState.Builder state) {
        if (!state.containsProgress(share.topicId())) {
            throw new Transaction.Outdated();
        }
        LakeProgress.Builder progress = state.getProgressOrThrow(share.topicId()).toBuilder();
        for (int partition : share.partitions()) {
            if (Progress.offsetOf(state, share.topicId(), partition) != committed[partition]) {
                throw new Transaction.Outdated("another worker has committed the same messages");
            }
            Progress.setOffset(progress, partition, next[partition]);
        }
        state.putProgress(share.topicId(), progress.build());
    }

    void markCommitted() {
        System.arraycopy(next, 0, committed, 0, next.length);
    }

    @Override
    public void close() {
        pending = null;
        if (feed != null) {
            feed.close();
            feed = null;
        }
    }

    private Topics.Feed feed() {
        if (feed == null) {
            LakeState state = skipWhatIsGone();
            Map<Integer, Long> offsets = new TreeMap<>();
            for (int partition : share.partitions()) {
                committed[partition] = Progress.offsetOf(state, share.topicId(), partition);
                next[partition] = committed[partition];
                offsets.put(partition, committed[partition]);
            }
            feed = topics.follow(share.topic(), offsets);
            // The feed has found a topic by its name, which must not be a later one than is meant.
            describe();
        }
        return feed;
    }

    private LakeState skipWhatIsGone() {
        LakeState before = catalog.read();
        DescribeTopicResponse topic = describe();
        for (int partition : share.partitions()) {
            long end = topic.getPartitions(partition).getLatestOffset();
            long read = Progress.offsetOf(before, share.topicId(), partition);
            if (end >= 0 && read > end) {
                throw LakeException.unavailable(
                        "the lake has read " + read + " messages of partition " + partition + ", which now ends at "
                                + end + "; if the topic has lost its end for good, run sq lake key | sq lake restore");
            }
        }
        long[] missed = {0};
        LakeState after =
                catalog.update(state -> missed[0] = Progress.skipWhatIsGone(state, topic, share.partitions()));
        if (missed[0] > 0) {
            LOG.log(
                    System.Logger.Level.WARNING,
                    "the lake has missed " + missed[0] + " messages, which " + share.topic() + " no longer keeps");
        }
        return after;
    }

    private DescribeTopicResponse describe() {
        DescribeTopicResponse topic = topics.describe(share.topic());
        if (!topic.getTopic().getId().equals(share.topicId())) {
            throw LakeException.unavailable("the topic has just been created again");
        }
        return topic;
    }
}
