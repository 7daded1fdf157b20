package dev.sq.client;

import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** See {@link Consumer.Builder}. */
record ConsumerSettings(
        List<String> topics,
        List<Integer> partitions,
        @Nullable String group,
        From start,
        boolean autoCommit,
        Duration autoCommitInterval,
        int maxPollMessages,
        Duration sessionTimeout,
        Duration rebalanceTimeout,
        Duration timeout) {}
