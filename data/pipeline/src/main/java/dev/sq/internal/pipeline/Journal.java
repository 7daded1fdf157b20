package dev.sq.internal.pipeline;

import com.google.protobuf.ByteString;
import dev.sq.client.SqException;
import dev.sq.client.TopicPartition;
import dev.sq.internal.pipeline.proto.JournalEntry;
import dev.sq.internal.pipeline.proto.JournalProducer;
import dev.sq.internal.pipeline.proto.Outbox;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.ProducerSequence;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.ResolveTopicResponse;
import dev.sq.proto.v1.TopicInfo;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SequencedMap;
import java.util.Set;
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
        Overtaken(String reason, @Nullable SqException cause) {
            super(reason, cause);
        }
    }

    private static final System.Logger LOG = System.getLogger(Journal.class.getName());
    private static final int MAX_PIECE_BYTES = 512 * 1024;
    /** With its longest name a producer takes under 300 bytes of an entry. One that is dropped starts again under a new id. */
    private static final int MAX_PRODUCERS = 1024;

    /** How many entries without output may lie between the last one and the last output that is still found. */
    private static final int MAX_ENTRIES_SEARCHED = 100;

    private static final SecureRandom IDS = new SecureRandom();

    private final Topics topics;
    private final PipelineDefinition pipeline;
    private final TopicPartition place;
    private final ResolveTopicResponse limits;
    private final long producerId = IDS.nextLong() & Long.MAX_VALUE;
    private final long openedAt;
    private long end;
    private JournalEntry last;
    private boolean isDelivered;

    private Journal(Topics topics, PipelineDefinition pipeline, TopicPartition place, ResolveTopicResponse limits) {
        this.pipeline = pipeline;
        this.topics = topics;
        this.place = place;
        this.limits = limits;
        PartitionInfo info = topics.describe(place);
        end = info.getLatestOffset();
        openedAt = end;
        last = lastEntry(topics, place, info);
        isDelivered = last.getOutboxPieces() == 0;
        if (last.getPipelineVersion() > pipeline.getVersion()) {
            throw new Overtaken(
                    Problem.JOURNAL + " was written by version " + last.getPipelineVersion()
                            + " of the pipeline, and the registry has version " + pipeline.getVersion(),
                    null);
        }
    }

    /** Opens a lane's journal. It takes no entry before {@link #redeliver}. */
    static Journal open(Topics topics, PipelineDefinition pipeline, int lane) {
        TopicPartition place = new TopicPartition(Layout.journal(pipeline), lane);
        ResolveTopicResponse limits = topics.resolve(place.topic(), false);
        if (place.partition() >= limits.getLeadersCount()) {
            topics.growTo(place.topic(), place.partition() + 1);
        }
        return new Journal(topics, pipeline, place, limits);
    }

    static JournalEntry lastEntry(Topics topics, TopicPartition place, PartitionInfo info) {
        if (info.getLatestOffset() == 0) {
            return JournalEntry.getDefaultInstance();
        }
        requireKept(info, info.getLatestOffset() - 1);
        JournalEntry entry = entryAt(topics, place, info.getLatestOffset() - 1);
        requireKept(info, info.getLatestOffset() - 1 - entry.getOutboxPieces());
        return entry;
    }

    private static void requireKept(PartitionInfo journal, long offset) {
        if (offset < journal.getEarliestOffset()) {
            throw new PipelineException(Problem.JOURNAL + " has lost its last entry, so its place is not known; prune"
                    + " the pipeline and apply it again, which starts it at the earliest message");
        }
    }

    private static JournalEntry entryAt(Topics topics, TopicPartition place, long offset) {
        try (Topics.Reader reader = topics.read(place, Topics.ANY_ID, offset)) {
            return Layout.entry(reader.next().message().getValue());
        }
    }

    private Outbox outboxBefore(long entryOffset, int pieces) {
        ByteString bytes = ByteString.EMPTY;
        try (Topics.Reader reader = topics.read(place, Topics.ANY_ID, entryOffset - pieces)) {
            for (int piece = 0; piece < pieces; piece++) {
                bytes = bytes.concat(reader.next().message().getValue());
            }
        }
        return Layout.parse(Outbox.parser(), bytes);
    }

    /** The memory that {@link #redeliver} needs. */
    long bytesToRedeliver() {
        return isDelivered
                ? 0
                : Capacity.bytesToRead(MAX_PIECE_BYTES)
                        + Capacity.bytesToWrite((long) last.getOutboxPieces() * MAX_PIECE_BYTES);
    }

    /** Finishes what the last writer may have left undone. */
    void redeliver() {
        if (!isDelivered) {
            deliver(outboxBefore(end - 1, last.getOutboxPieces()));
        }
    }

    /** The messages of the latest entry that had any, or none if that is no longer kept or lies far back. */
    List<Message> lastOutput() {
        long earliest = Math.max(topics.describe(place).getEarliestOffset(), end - MAX_ENTRIES_SEARCHED);
        for (long offset = end - 1; offset >= earliest; offset--) {
            int pieces = entryAt(topics, place, offset).getOutboxPieces();
            if (pieces > 0) {
                return offset - pieces < earliest
                        ? List.of()
                        : outboxBefore(offset, pieces).getRequestsList().stream()
                                .flatMap(request -> request.getMessagesList().stream())
                                .toList();
            }
        }
        return List.of();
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
            JournalProducer producer = producers.get(destination);
            if (producer == null || producer.getNextSequence() + messages.size() > ProducerStamp.MAX_SEQUENCE) {
                producer = newProducer(destination);
            }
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
        if (!isDelivered) {
            throw new IllegalStateException("an entry would hide output that has not been delivered");
        }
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
            topics.publish(request.addMessages(Message.newBuilder().setValue(entry.toByteString()))
                    .build());
        } catch (SqException failure) {
            throw failure.reason() == ErrorReason.ERROR_REASON_OUT_OF_SEQUENCE
                    ? new Overtaken(Problem.JOURNAL + " is written by another worker too", failure)
                    : failure;
        }
        end += request.getMessagesCount();
        last = entry;
        isDelivered = outbox.isEmpty();
    }

    private void deliver(Outbox outbox) {
        List<PublishRequest> refused = new ArrayList<>();
        for (Topics.Failure failure : topics.publishAll(outbox.getRequestsList())) {
            if (needsNewAddress(failure.request(), failure.cause())) {
                refused.add(failure.request());
            }
        }
        isDelivered = true;
        if (!refused.isEmpty()) {
            readdress(refused);
        }
    }

    /** Returns false for output that goes with its deleted topic, and throws a failure that calls for another try. */
    private boolean needsNewAddress(PublishRequest request, SqException failure) {
        if (failure.reason() == ErrorReason.ERROR_REASON_OUT_OF_SEQUENCE) {
            return true;
        } else if (failure.reason() != ErrorReason.ERROR_REASON_TOPIC_NOT_FOUND) {
            throw failure;
        }
        Optional<TopicInfo> topic = topics.find(request.getTopic());
        if (topic.isPresent() && request.getPartition() >= topic.get().getPartitions()) {
            return true;
        } else if (topic.isPresent() || isDeclared(request.getTopic())) {
            throw failure;
        }
        LOG.log(
                System.Logger.Level.WARNING,
                request.getTopic() + " was deleted while the pipeline " + pipeline.getName() + " was writing "
                        + request.getMessagesCount() + " messages to it, which go with it");
        return false;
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
            int partitions = topics.resolve(request.getTopic(), false).getLeadersCount();
            output.computeIfAbsent(
                            new TopicPartition(request.getTopic(), request.getPartition() % partitions),
                            _ -> new ArrayList<>())
                    .addAll(request.getMessagesList());
        }
        Set<String> recreated = refused.stream().map(PublishRequest::getTopic).collect(Collectors.toSet());
        commit(
                last.toBuilder()
                        .clearProducers()
                        .addAllProducers(last.getProducersList().stream()
                                .filter(each -> !recreated.contains(each.getTopic()))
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
