package dev.sq.internal.lake.table;

import dev.sq.internal.lake.cluster.Topics;
import dev.sq.internal.lake.mask.Origin;
import java.time.Instant;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** As much of a message as the lake uses. */
@SuppressWarnings("ArrayRecordComponent") // It is never compared.
public record Arrival(
        String topic,
        int partition,
        long offset,
        long timestampMicros,
        byte @Nullable [] value,
        @Nullable String eventHeader) {

    /** A producer can give any number, and engines take only years of four digits. */
    private static final long FIRST_MILLIS =
            Instant.parse("0001-01-01T00:00:00Z").toEpochMilli();

    private static final long LAST_MILLIS =
            Instant.parse("9999-12-31T23:59:59Z").toEpochMilli();

    public Origin origin() {
        return new Origin(topic, partition, offset, timestampMicros);
    }

    public static Arrival of(String topic, Topics.Message message) {
        long millis = Math.clamp(message.timestampMillis(), FIRST_MILLIS, LAST_MILLIS);
        return new Arrival(
                topic,
                message.partition(),
                message.offset(),
                TimeUnit.MILLISECONDS.toMicros(millis),
                message.value(),
                message.eventHeader());
    }
}
