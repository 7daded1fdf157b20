package dev.sq.internal.access;

import com.google.protobuf.InvalidProtocolBufferException;
import dev.sq.client.Registry;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import dev.sq.internal.pipeline.proto.TransformDefinition;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.RegistryEntry;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;

/**
 * The topics to which transforms now send their dead letters, each with the topics that those transforms read. It lets a
 * reader be refused before it reads. {@link DeadLetterFilter} covers the letters of transforms that are not known here.
 */
record DeadLetterTopics(Map<String, Set<String>> inputs) {
    static final DeadLetterTopics NONE = new DeadLetterTopics(Map.of());

    static DeadLetterTopics read(Registry registry) {
        List<TransformDefinition> transforms = new ArrayList<>();
        for (RegistryEntry entry : registry.list(Protocol.PIPELINE_DEFINITIONS)) {
            try {
                PipelineDefinition pipeline = PipelineDefinition.parseFrom(entry.getValue());
                if (pipeline.hasTransform()) {
                    transforms.add(pipeline.getTransform());
                }
            } catch (InvalidProtocolBufferException foreign) {
                // No worker runs such a definition, and it must not keep the tokens from being read.
            }
        }
        Map<String, Set<String>> inputs = new HashMap<>();
        transforms.forEach(each -> inputs.computeIfAbsent(each.getDeadLetters(), _ -> new TreeSet<>())
                .add(each.getFrom()));
        return new DeadLetterTopics(inputs);
    }

    Set<String> inputsOf(String topic) {
        return inputs.getOrDefault(topic, Set.of());
    }
}
