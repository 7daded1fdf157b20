package dev.sq.internal.lake.mask;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.cluster.Topics;
import dev.sq.internal.lake.proto.ForgottenSubjects;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;

/** Who has been forgotten. It is a topic and not a table, so that it outlasts the loss of the lake's files. Thread-safe. */
public final class Forgotten {

    private static final int MESSAGES_PER_READ = 100;

    private final Topics topics;
    private final List<ForgottenSubjects> erasures = new ArrayList<>();
    private final Map<String, List<ForgottenSubjects>> byMaskedId = new ConcurrentHashMap<>();

    public Forgotten(Topics topics) {
        this.topics = topics;
    }

    /** Returns at least those in the topic's first {@code count} messages. */
    public synchronized Subjects subjects(long count) {
        readUpTo(count);
        Map<String, String> topicIds = new HashMap<>();
        if (count > 0) {
            topics.list().forEach(topic -> topicIds.put(topic.getName(), topic.getId()));
        }
        return new Subjects(byMaskedId, topicIds);
    }

    /** Returns these messages of the topic. */
    public synchronized List<ForgottenSubjects> between(long from, long to) {
        readUpTo(to);
        return List.copyOf(erasures.subList((int) from, (int) to));
    }

    private void readUpTo(long to) {
        while (erasures.size() < to) {
            int wanted = (int) Math.min(to - erasures.size(), MESSAGES_PER_READ);
            for (Topics.Message message : topics.read(Stored.FORGOTTEN_TOPIC, 0, erasures.size(), wanted)) {
                learn(Stored.parse(
                        ForgottenSubjects.parser(),
                        requireNonNull(message.value()),
                        ForgottenSubjects::getFormatVersion));
            }
        }
    }

    /** Returns how many messages the topic now has. */
    public long add(ForgottenSubjects erasure) {
        return topics.append(Stored.FORGOTTEN_TOPIC, erasure.toByteArray()) + 1;
    }

    private void learn(ForgottenSubjects erasure) {
        erasures.add(erasure);
        for (String id : erasure.getMaskedIdsList()) {
            byMaskedId.merge(
                    id,
                    List.of(erasure),
                    (one, other) -> Stream.concat(one.stream(), other.stream()).toList());
        }
    }
}
