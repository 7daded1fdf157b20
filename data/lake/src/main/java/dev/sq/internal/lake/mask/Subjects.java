package dev.sq.internal.lake.mask;

import dev.sq.internal.schema.Mask;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Subjects that are forgotten up to a time, known only by the keyed hashes and the tokens of their ids. Thread-safe. */
public final class Subjects {
    private final Map<String, Long> untilMicros = new ConcurrentHashMap<>();

    /** The forms in which an id is kept. */
    public static List<String> mask(Masks masks, String id) {
        return List.of(masks.apply(Mask.HMAC, id), masks.apply(Mask.TOKENIZE, id));
    }

    public void add(List<String> maskedIds, long timeMicros) {
        maskedIds.forEach(id -> untilMicros.merge(id, timeMicros, Math::max));
    }

    public boolean isEmpty() {
        return untilMicros.isEmpty();
    }

    /** Whether an event of this time is forgotten, given its id as it is stored under {@code mask}. */
    public boolean covers(Masks masks, Mask mask, String id, long timeMicros) {
        Long until = untilMicros.get(mask == Mask.TOKENIZE ? id : masks.change(mask, Mask.HMAC, id));
        return until != null && timeMicros <= until;
    }
}
