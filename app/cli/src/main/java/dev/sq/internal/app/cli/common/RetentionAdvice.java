package dev.sq.internal.app.cli.common;

import dev.sq.internal.protocol.Units;
import dev.sq.internal.storage.log.Retention;

/** Tells an operator that a restored topic has no retention, and how to give it one. */
public final class RetentionAdvice {
    private RetentionAdvice() {}

    /** {@code lastKnown} is what an object or old metadata said, which may have been changed since. */
    public static String of(String topic, Retention lastKnown) {
        if (lastKnown.equals(Retention.FOREVER)) {
            return topic + " keeps its messages for ever; sq topic alter gives it a retention";
        }
        return "%s now keeps its messages for ever. To bring back its last known retention: sq topic alter %<s%s%s"
                .formatted(
                        topic,
                        lastKnown.maxAgeMillis() == 0 ? "" : " --retention " + Units.time(lastKnown.maxAgeMillis()),
                        lastKnown.maxBytes() == 0 ? "" : " --retention-bytes " + lastKnown.maxBytes());
    }
}
