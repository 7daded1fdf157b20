package dev.sq.internal.pipeline;

import dev.sq.internal.pipeline.proto.PipelineDefinition;
import dev.sq.proto.v1.TopicInfo;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;

/** Which worker runs which lane. Each worker works it out alone, and the journals settle any disagreement. */
final class Assignment {
    private Assignment() {}

    /** The replays count only once one has been asked for. */
    static List<Integer> lanes(PipelineDefinition pipeline, Map<String, TopicInfo> topics) {
        if (!pipeline.hasTransform()) {
            return List.of(Layout.FIRST_LANE);
        }
        // A missing source gets a lane all the same, which says that it is missing.
        TopicInfo source = topics.get(pipeline.getTransform().getFrom());
        int first = pipeline.getReplayBefore() > 0 ? Layout.FIRST_LANE : Layout.laneOf(0);
        return IntStream.range(first, Layout.laneOf(source == null ? 1 : source.getPartitions()))
                .boxed()
                .toList();
    }

    /** The workers are sorted by id. */
    static Optional<String> workerOf(PipelineDefinition pipeline, int lane, List<String> workers) {
        return workers.isEmpty() || pipeline.getPaused()
                ? Optional.empty()
                : Optional.of(workers.get((Math.floorMod(pipeline.getId(), workers.size()) + lane) % workers.size()));
    }
}
