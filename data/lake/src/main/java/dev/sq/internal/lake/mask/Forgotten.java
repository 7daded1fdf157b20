package dev.sq.internal.lake.mask;

import dev.sq.client.SqException;
import dev.sq.client.TopicPartition;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.wire.ForgottenSubjects;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PublishRequest;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;

/** Who has been forgotten. It is a topic and not a table, so that it outlasts the loss of the lake's files. Thread-safe. */
public final class Forgotten {
    private static final TopicPartition LOG = new TopicPartition(Stored.FORGOTTEN_TOPIC, 0);
    private static final int MESSAGES_PER_READ = 100;

    private final Cluster cluster;
    private final List<ForgottenSubjects> erasures = new ArrayList<>();
    private final Map<String, List<ForgottenSubjects>> byMaskedId = new ConcurrentHashMap<>();

    public Forgotten(Cluster cluster) {
        this.cluster = cluster;
    }

    /** Returns at least those in the topic's first {@code count} messages. */
    public synchronized Subjects subjects(long count) {
        readUpTo(count);
        Map<String, String> topicIds = new HashMap<>();
        if (count > 0) {
            cluster.topics().forEach((name, topic) -> topicIds.put(name, topic.getId()));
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
            for (ConsumedMessage message : cluster.partitions().read(LOG, erasures.size(), wanted)) {
                learn(Stored.parse(
                        ForgottenSubjects.parser(),
                        message.getValue().toByteArray(),
                        ForgottenSubjects::getFormatVersion));
            }
        }
    }

    /** Returns how many messages the topic now has. */
    public long add(ForgottenSubjects erasure) {
        try {
            cluster.admin()
                    .createTopic(CreateTopicRequest.newBuilder()
                            .setName(LOG.topic())
                            .setRetentionMs(0)
                            .setRetentionBytes(0)
                            .build());
        } catch (SqException refused) {
            if (refused.reason() != ErrorReason.ERROR_REASON_ALREADY_EXISTS) {
                throw refused;
            }
        }
        PublishRequest request = PublishRequest.newBuilder()
                .setTopic(LOG.topic())
                .setPartition(LOG.partition())
                .addMessages(Message.newBuilder().setValue(erasure.toByteString()))
                .build();
        return cluster.partitions().publish(request).getRuns(0).getFirstOffset() + 1;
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
