package dev.sq.internal.pipeline;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.sq.client.SqException;
import dev.sq.client.TopicPartition;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.wire.JournalEntry;
import dev.sq.internal.wire.JournalProducer;
import dev.sq.internal.wire.Outbox;
import dev.sq.internal.wire.PipelineDefinition;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.ProducerSequence;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.ResolveTopicResponse;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.proto.v1.UpdateTopicRequest;
import dev.sq.workers.Workers;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.SequencedMap;
import java.util.Set;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutionException;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Makes one lane's output appear exactly once.
 *
 * <p>A batch's output and the position after its input go into the journal as one atomic write, and only at the offset that
 * this worker believes is next. So of two workers that run a lane, one is refused, and what was decided is never computed
 * again. The output is then delivered under producer sequences that the entry fixes. Whoever opens the journal next
 * delivers its last entry once more, and the destinations drop what they already have.
 */
final class Journal {
    /** Another worker has written to the journal, or may have. */
    static final class Overtaken extends RuntimeException {
        Overtaken(@Nullable SqException cause) {
            super("another worker has run this lane", cause);
        }
    }

    private static final System.Logger LOG = System.getLogger(Journal.class.getName());
    private static final int MAX_PIECE_BYTES = 512 * 1024;
    /** With its longest name a producer takes under 300 bytes of an entry. One that is dropped starts again under a new id. */
    private static final int MAX_PRODUCERS = 1024;

    private static final int MAX_PARALLEL_DELIVERIES = 64;
    private static final SecureRandom IDS = new SecureRandom();

    private final Cluster cluster;
    private final PipelineDefinition pipeline;
    private final TopicPartition place;
    private final ResolveTopicResponse limits;
    private final long producerId = IDS.nextLong() & Long.MAX_VALUE;
    private final long openedAt;
    private long end;
    private JournalEntry last;

    private Journal(Cluster cluster, PipelineDefinition pipeline, TopicPartition place, ResolveTopicResponse limits) {
        this.pipeline = pipeline;
        this.cluster = cluster;
        this.place = place;
        this.limits = limits;
        PartitionInfo info = cluster.describe(place).orElseThrow(() -> PipelineException.noLeader(place));
        end = info.getLatestOffset();
        openedAt = end;
        last = lastEntry(cluster, place, info);
        if (last.getPipelineVersion() > pipeline.getVersion()) {
            throw new Overtaken(null);
        }
    }

    /** Opens a lane's journal, and finishes what its last writer may have left undone. */
    static Journal open(Cluster cluster, PipelineDefinition pipeline, int lane) {
        TopicPartition place = new TopicPartition(Layout.journal(pipeline), lane);
        ResolveTopicResponse limits = cluster.partitions().resolve(place.topic(), false);
        if (place.partition() >= limits.getLeadersCount()) {
            cluster.admin()
                    .updateTopic(UpdateTopicRequest.newBuilder()
                            .setName(place.topic())
                            .setPartitions(place.partition() + 1)
                            .build());
        }
        Journal journal = new Journal(cluster, pipeline, place, limits);
        int pieces = journal.last.getOutboxPieces();
        if (pieces > 0) {
            List<ConsumedMessage> stored = cluster.partitions().read(place, journal.end - 1 - pieces, pieces);
            journal.deliver(Layout.parse(
                    Outbox.parser(),
                    ByteString.copyFrom(
                            stored.stream().map(ConsumedMessage::getValue).toList())));
        }
        return journal;
    }

    static JournalEntry lastEntry(Cluster cluster, TopicPartition place, PartitionInfo info) {
        return info.getLatestOffset() == 0
                ? JournalEntry.getDefaultInstance()
                : Layout.entry(cluster.partitions()
                        .read(place, info.getLatestOffset() - 1, 1)
                        .getFirst()
                        .getValue());
    }

    ResolveTopicResponse limits() {
        return limits;
    }

    JournalEntry last() {
        return last;
    }

    /** Records progress with its output, and returns once every destination has its part. */
    void commit(JournalEntry.Builder progress, Map<TopicPartition, List<Message>> output) {
        SequencedMap<TopicPartition, JournalProducer> producers = new LinkedHashMap<>();
        progress.getProducersList()
                .forEach(each -> producers.put(new TopicPartition(each.getTopic(), each.getPartition()), each));
        Outbox.Builder outbox = Outbox.newBuilder();
        output.forEach((destination, messages) -> {
            JournalProducer producer =
                    Objects.requireNonNullElseGet(producers.get(destination), () -> newProducer(destination));
            outbox.addRequests(request(destination, producer.getId(), producer.getNextSequence())
                    .addAllMessages(messages));
            producers.putLast(
                    destination,
                    producer.toBuilder()
                            .setNextSequence(producer.getNextSequence() + messages.size())
                            .build());
        });
        while (producers.size() > MAX_PRODUCERS) {
            producers.pollFirstEntry();
        }
        Outbox decided = outbox.build();
        append(progress.clearProducers().addAllProducers(producers.values()), decided.toByteString());
        deliver(decided);
    }

    /** Notes that all has been delivered, so that the next worker need not reach those destinations. */
    void settle() {
        if (last.getOutboxPieces() > 0) {
            append(last.toBuilder(), ByteString.EMPTY);
        }
    }

    private void append(JournalEntry.Builder progress, ByteString outbox) {
        PublishRequest.Builder request =
                request(place, producerId, end - openedAt).setExpectedOffset(end);
        int pieceBytes = Math.min(MAX_PIECE_BYTES, limits.getMaxMessageBytes());
        for (int from = 0; from < outbox.size(); from += pieceBytes) {
            request.addMessages(
                    Message.newBuilder().setValue(outbox.substring(from, Math.min(outbox.size(), from + pieceBytes))));
        }
        JournalEntry entry = progress.setFormatVersion(Layout.FORMAT_VERSION)
                .setPipelineVersion(pipeline.getVersion())
                .setOutboxPieces(request.getMessagesCount())
                .build();
        try {
            cluster.partitions()
                    .publish(request.addMessages(Message.newBuilder().setValue(entry.toByteString()))
                            .build());
        } catch (SqException failure) {
            throw failure.reason() == ErrorReason.ERROR_REASON_OUT_OF_SEQUENCE ? new Overtaken(failure) : failure;
        }
        end += request.getMessagesCount();
        last = entry;
    }

    private void deliver(Outbox outbox) {
        List<PublishRequest> refused = new CopyOnWriteArrayList<>();
        if (outbox.getRequestsCount() == 1) {
            send(outbox.getRequests(0), refused);
        } else {
            sendTogether(outbox.getRequestsList(), refused);
        }
        if (!refused.isEmpty()) {
            readdress(refused);
        }
    }

    private void sendTogether(List<PublishRequest> requests, List<PublishRequest> refused) {
        try (Workers senders = Workers.withLimit(MAX_PARALLEL_DELIVERIES)) {
            for (PublishRequest request : requests) {
                senders.add(_ -> send(request, refused));
            }
            senders.await();
        } catch (InterruptedException interrupted) {
            Thread.currentThread().interrupt();
            throw new CancellationException("interrupted");
        } catch (ExecutionException failure) {
            throw new PipelineException(
                    String.valueOf(requireNonNull(failure.getCause()).getMessage()), failure);
        }
    }

    private void send(PublishRequest request, List<PublishRequest> refused) {
        try {
            cluster.partitions().publish(request);
        } catch (SqException failure) {
            if (failure.reason() == ErrorReason.ERROR_REASON_OUT_OF_SEQUENCE) {
                refused.add(request);
                return;
            } else if (failure.reason() != ErrorReason.ERROR_REASON_TOPIC_NOT_FOUND) {
                throw failure;
            }
            // One node may only be behind, so this asks for what the cluster has agreed.
            TopicInfo topic = cluster.topics().get(request.getTopic());
            if (topic != null && request.getPartition() >= topic.getPartitions()) {
                refused.add(request);
            } else if (topic == null && !isDeclared(request.getTopic())) {
                LOG.log(
                        System.Logger.Level.WARNING,
                        request.getTopic() + " was deleted while the pipeline " + pipeline.getName() + " was writing "
                                + request.getMessagesCount() + " messages to it, which go with it");
            } else {
                throw failure;
            }
        }
    }

    /** A lane waits for these to come back. */
    private boolean isDeclared(String topic) {
        return topic.equals(pipeline.getTo())
                || topic.equals(pipeline.getTransform().getDeadLetters());
    }

    /**
     * A destination that does not know its producer has been deleted and created again, so its messages get a new one. A
     * worker that is merely far behind is refused too, but then so is its new entry.
     */
    private void readdress(List<PublishRequest> refused) {
        Map<TopicPartition, List<Message>> output = new LinkedHashMap<>();
        for (PublishRequest request : refused) {
            int partitions =
                    cluster.partitions().resolve(request.getTopic(), false).getLeadersCount();
            output.computeIfAbsent(
                            new TopicPartition(request.getTopic(), request.getPartition() % partitions),
                            _ -> new ArrayList<>())
                    .addAll(request.getMessagesList());
        }
        Set<String> topics = refused.stream().map(PublishRequest::getTopic).collect(Collectors.toSet());
        commit(
                last.toBuilder()
                        .clearProducers()
                        .addAllProducers(last.getProducersList().stream()
                                .filter(each -> !topics.contains(each.getTopic()))
                                .toList()),
                output);
    }

    private static JournalProducer newProducer(TopicPartition destination) {
        return JournalProducer.newBuilder()
                .setTopic(destination.topic())
                .setPartition(destination.partition())
                .setId(IDS.nextLong() | Protocol.LASTING_PRODUCER_BITS)
                .build();
    }

    private static PublishRequest.Builder request(TopicPartition destination, long producer, long sequence) {
        return PublishRequest.newBuilder()
                .setTopic(destination.topic())
                .setPartition(destination.partition())
                .setProducer(
                        ProducerSequence.newBuilder().setProducerId(producer).setFirstSequence(sequence));
    }
}
