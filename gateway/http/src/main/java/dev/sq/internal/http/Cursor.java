package dev.sq.internal.http;

import dev.sq.client.Partitions;
import dev.sq.client.Subscription;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.Position;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.TopicInfo;
import java.time.OffsetDateTime;
import java.time.format.DateTimeParseException;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;

/**
 * A place between messages in each of a topic's partitions. Clients keep its text, which is the version 1, the topic's id
 * and the next offset of each partition, as in {@code v1_541bf54bd7f718f5_0-12_1-40}.
 */
record Cursor(String topic, String topicId, SortedMap<Integer, Long> offsets) {
    /** Every event of a tail carries a cursor, which grows with the partitions. */
    static final int MAX_PARTITIONS = 256;

    private static final String VERSION = "v1_";

    /** Finds a place as a client gives it: earliest, latest, an offset, a time, or a cursor's text. */
    static Cursor locate(Partitions broker, TopicInfo topic, List<PartitionInfo> partitions, String place) {
        SortedMap<Integer, Long> given = place.startsWith(VERSION) ? parse(place, topic) : null;
        Cursor cursor = new Cursor(topic.getName(), topic.getId(), new TreeMap<>());
        for (PartitionInfo each : partitions) {
            long earliest = each.getEarliestOffset();
            long offset = switch (place) {
                case "earliest" -> earliest;
                case "latest" -> each.getLatestOffset();
                case String _ when given != null -> given.getOrDefault(each.getPartition(), earliest);
                case String _
                when place.matches("\\d{1,18}") -> Math.clamp(Long.parseLong(place), earliest, each.getLatestOffset());
                default -> cursor.offsetAt(broker, each.getPartition(), place);
            };
            cursor.offsets.put(each.getPartition(), offset);
        }
        return cursor;
    }

    private static SortedMap<Integer, Long> parse(String text, TopicInfo topic) {
        List<String> parts = List.of(text.split("_", MAX_PARTITIONS + 2));
        if (parts.size() < 3 || !parts.stream().skip(2).allMatch(part -> part.matches("\\d{1,5}-\\d{1,18}"))) {
            throw new Refusal(400, "the cursor is not one that SQ gave out");
        } else if (!parts.get(1).equals(topic.getId())) {
            throw new Refusal(410, "the cursor is of another topic, or of a deleted one of this name");
        }
        SortedMap<Integer, Long> offsets = new TreeMap<>();
        for (String part : parts.subList(2, parts.size())) {
            int dash = part.indexOf('-');
            offsets.put(Integer.valueOf(part.substring(0, dash)), Long.valueOf(part.substring(dash + 1)));
        }
        return offsets;
    }

    private long offsetAt(Partitions broker, int partition, String time) {
        long millis;
        try {
            // The plus of a zone becomes a space in a query that was typed without escapes.
            millis = OffsetDateTime.parse(time.replace(' ', '+')).toInstant().toEpochMilli();
        } catch (DateTimeParseException | ArithmeticException malformed) {
            throw new Refusal(
                    400, "a place is earliest, latest, an offset, a time such as 2026-01-31T12:00:00Z, or a cursor");
        }
        SubscribeRequest request = request()
                .setPartition(partition)
                .setDefaultStart(Position.newBuilder().setTimestampMs(Math.max(0, millis)))
                .build();
        try (Subscription subscription = broker.subscribe(request)) {
            return subscription.next().getStart().getOffsets(0).getOffset();
        }
    }

    /** It fails if the topic has been deleted and made again. */
    SubscribeRequest.Builder request() {
        return SubscribeRequest.newBuilder().setTopic(topic).setTopicId(topicId);
    }

    Cursor copy() {
        return new Cursor(topic, topicId, new TreeMap<>(offsets));
    }

    String text() {
        StringBuilder text = new StringBuilder(VERSION).append(topicId);
        offsets.forEach((partition, offset) ->
                text.append('_').append(partition).append('-').append(offset));
        return text.toString();
    }
}
