package dev.sq.internal.broker;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.PartitionState;
import dev.sq.internal.cluster.proto.TopicState;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import java.io.IOException;
import java.util.Collections;
import java.util.List;
import org.junit.jupiter.api.Test;

class PartitionReserveTest {
    private final PartitionReserve reserve = new PartitionReserve();
    private final List<TopicState> topics = List.of(TopicState.newBuilder()
            .addAllPartitions(Collections.nCopies(17_999, PartitionState.getDefaultInstance()))
            .build());

    @Test
    void whatIsOnlyProposedCountsUntilItHasFailed() throws RequestException {
        Promise<Done> proposed = reserve.add(topics, "first", 1, Promise::new);
        assertThatThrownBy(() -> reserve.add(topics, "second", 1, Promise::done))
                .hasMessageContaining("beyond 18000");

        proposed.fail(new IOException("no majority"));
        assertThat(reserve.add(topics, "second", 1, Promise::done).isDone()).isTrue();
    }

    @Test
    void sqsOwnTopicsAndChangesOfRetentionPassBeyondIt() throws RequestException {
        assertThat(reserve.add(topics, "_sq.journal.copy", 100, Promise::new).isDone())
                .isFalse();
        assertThat(reserve.add(topics, "orders", 0, Promise::done).isDone()).isTrue();
    }
}
