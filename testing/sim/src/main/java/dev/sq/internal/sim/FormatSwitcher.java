package dev.sq.internal.sim;

import dev.sq.internal.io.Promise;
import dev.sq.proto.v1.UpdateTopicRequest;
import java.time.Duration;

/** Keeps changing a topic's segment format, in both directions. */
final class FormatSwitcher extends Client {
    private final String topic;
    private boolean asksForTwo;

    FormatSwitcher(Simulation simulation, String topic, Duration longestPause) {
        super(simulation, longestPause);
        this.topic = topic;
    }

    @Override
    Promise<?> step() {
        asksForTwo = !asksForTwo;
        UpdateTopicRequest request = UpdateTopicRequest.newBuilder()
                .setName(topic)
                .putConfig(Simulation.SEGMENT_FORMAT, asksForTwo ? "2" : "1")
                .build();
        return simulation.anyNode().call(broker -> broker.topics().update(request));
    }
}
