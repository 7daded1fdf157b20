package dev.sq.internal.lake.mask;

import dev.sq.internal.lake.proto.ForgottenSubjects;
import dev.sq.internal.lake.proto.TopicEnd;
import dev.sq.internal.schema.Mask;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;

/**
 * Subjects that are forgotten, known only by the keyed hashes and the tokens of their ids.
 *
 * @param topicIds of the topics that exist now, by name
 */
public record Subjects(Map<String, List<ForgottenSubjects>> byMaskedId, Map<String, String> topicIds) {
    /** The forms in which an id is kept. */
    public static List<String> mask(Masks masks, String id) {
        return List.of(masks.apply(Mask.HMAC, id), masks.apply(Mask.TOKENIZE, id));
    }

    public boolean isEmpty() {
        return byMaskedId.isEmpty();
    }

    /** Tests an id as it is stored under {@code mask}, against the erasures that {@code counts} accepts. */
    public boolean has(Masks masks, Mask mask, String id, Predicate<ForgottenSubjects> counts) {
        return byMaskedId
                .getOrDefault(mask == Mask.TOKENIZE ? id : masks.change(mask, Mask.HMAC, id), List.of())
                .stream()
                .anyMatch(counts);
    }

    /** Offsets decide, since a producer can give any timestamp. That counts only if the topic is no longer the same. */
    public boolean isBefore(Origin origin, ForgottenSubjects erasure) {
        TopicEnd end = erasure.getEndsMap().get(origin.topic());
        if (end == null || !end.getTopicId().equals(topicIds.getOrDefault(origin.topic(), end.getTopicId()))) {
            return origin.timestampMicros() <= TimeUnit.MILLISECONDS.toMicros(erasure.getTimeMs());
        }
        return origin.partition() < end.getOffsetsCount() && origin.offset() < end.getOffsets(origin.partition());
    }
}
