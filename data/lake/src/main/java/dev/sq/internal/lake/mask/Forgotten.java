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
import java.util.List;
import java.util.concurrent.TimeUnit;

/** Who has been forgotten. It is a topic and not a table, so that it outlasts the loss of the lake's files. Thread-safe. */
public final class Forgotten {
    private static final TopicPartition LOG = new TopicPartition(Stored.FORGOTTEN_TOPIC, 0);
    private static final int MESSAGES_PER_READ = 100;

    private final Cluster cluster;
    private final Subjects subjects = new Subjects();
    private long read;

    public Forgotten(Cluster cluster) {
        this.cluster = cluster;
    }

    /** Returns at least those in the topic's first {@code count} messages. */
    public synchronized Subjects upTo(long count) {
        while (read < count) {
            int wanted = (int) Math.min(count - read, MESSAGES_PER_READ);
            for (ConsumedMessage message : cluster.partitions().read(LOG, read, wanted)) {
                ForgottenSubjects entry = Stored.parse(
                        ForgottenSubjects.parser(),
                        message.getValue().toByteArray(),
                        ForgottenSubjects::getFormatVersion);
                subjects.add(entry.getMaskedIdsList(), TimeUnit.MILLISECONDS.toMicros(entry.getTimeMs()));
            }
            read += wanted;
        }
        return subjects;
    }

    /** Returns how many messages the topic now has. */
    public long add(List<String> maskedIds) {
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
        ForgottenSubjects entry = ForgottenSubjects.newBuilder()
                .setFormatVersion(Stored.FORMAT_VERSION)
                .setTimeMs(System.currentTimeMillis())
                .addAllMaskedIds(maskedIds)
                .build();
        return 1
                + cluster.partitions()
                        .publish(PublishRequest.newBuilder()
                                .setTopic(LOG.topic())
                                .setPartition(LOG.partition())
                                .addMessages(Message.newBuilder().setValue(entry.toByteString()))
                                .build())
                        .getRuns(0)
                        .getFirstOffset();
    }
}
