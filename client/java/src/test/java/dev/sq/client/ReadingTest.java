package dev.sq.client;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.proto.v1.AssignedPartition;
import dev.sq.proto.v1.Assignment;
import java.util.List;
import org.junit.jupiter.api.Test;

class ReadingTest {
    private final Reading reading = new Reading(From.earliest(), true);
    private boolean cancelled;

    @Test
    void closingCancelsTheStreamsSoThatTheirBuffersAreFreed() {
        reading.assign(List.of(Assignment.newBuilder()
                .setTopic("orders")
                .addPartitions(AssignedPartition.getDefaultInstance())
                .build()));
        Reading.Feed feed = new Reading.Feed() {
            @Override
            public void finished(Delivery delivery) {}

            @Override
            public void cancel() {
                cancelled = true;
            }
        };
        assertThat(reading.attach(feed, List.of(new TopicPartition("orders", 0))))
                .isPresent();

        reading.close();

        assertThat(cancelled).isTrue();
    }
}
