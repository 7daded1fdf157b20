package dev.sq.internal.pipeline;

import static java.util.Objects.requireNonNull;

import dev.sq.client.SqException;
import dev.sq.client.Subscription;
import dev.sq.client.TopicPartition;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.protocol.RestoreHistory;
import dev.sq.internal.record.Format1Cursor;
import dev.sq.internal.record.RecordCursor;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.proto.v1.Position;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.ResolveTopicResponse;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import dev.sq.proto.v1.TopicInfo;
import dev.sq.proto.v1.UpdateTopicRequest;
import dev.sq.workers.Workers;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CancellationException;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutionException;
import org.jspecify.annotations.Nullable;

/** The topics of a real cluster. All lanes share its connections, and none needs a thread to read. */
final class ClusterTopics implements Topics {
    private static final int MAX_PARALLEL_PUBLISHES = 64;

    private final Cluster cluster;
    private final WatchConnections watches;

    /** From the latest look-up of any topic. A lane that writes makes one every few seconds, and after each failure. */
    private volatile boolean acceptsRecordBatches;

    ClusterTopics(Cluster cluster, WatchConnections watches) {
        this.cluster = cluster;
        this.watches = watches;
    }

    /** For a caller with few watches, or none. */
    ClusterTopics(Cluster cluster) {
        this(cluster, new WatchConnections(cluster));
    }

    @Override
    public ResolveTopicResponse resolve(String topic, boolean create) {
        ResolveTopicResponse route = cluster.partitions().resolve(topic, create);
        acceptsRecordBatches = route.getAcceptsRecordBatches();
        return route;
    }

    @Override
    public Optional<TopicInfo> find(String topic) {
        return Optional.ofNullable(cluster.topics().get(topic));
    }

    @Override
    public PartitionInfo describe(TopicPartition partition) {
        return cluster.describe(partition).orElseThrow(() -> PipelineException.noLeader(partition));
    }

    @Override
    public long offsetForTime(TopicPartition partition, long millis) {
        try (Subscription subscription = cluster.partitions()
                .subscribe(request(partition, ANY_ID, 0)
                        .clearStartOffset()
                        .setDefaultStart(Position.newBuilder().setTimestampMs(millis))
                        .setOffsetsOnly(true)
                        .build())) {
            return subscription.next().getStart().getOffsets(0).getOffset();
        }
    }

    @Override
    public RestoreHistory restoresOf(String topicId) {
        return RestoreHistory.of(cluster.registry().list(RestoreHistory.prefixOf(topicId)));
    }

    @Override
    public void growTo(String topic, int partitions) {
        cluster.admin()
                .updateTopic(UpdateTopicRequest.newBuilder()
                        .setName(topic)
                        .setPartitions(partitions)
                        .build());
    }

    /** Only journals are compressed. Other topics may have readers that lack the codec, as kafkajs does. */
    @Override
    public void publish(PublishRequest request) {
        boolean compresses = acceptsRecordBatches && request.getTopic().startsWith(Layout.JOURNALS);
        cluster.partitions().publish(compresses ? CompressedRequests.of(request) : request);
    }

    @Override
    public List<Failure> publishAll(List<PublishRequest> requests) {
        List<Failure> failures = new CopyOnWriteArrayList<>();
        if (requests.size() <= 1) {
            requests.forEach(request -> publish(request, failures));
            return failures;
        }
        try (Workers senders = Workers.withLimit(MAX_PARALLEL_PUBLISHES)) {
            for (PublishRequest request : requests) {
                senders.add(_ -> publish(request, failures));
            }
            senders.await();
            return failures;
        } catch (InterruptedException interrupted) {
            Thread.currentThread().interrupt();
            throw new CancellationException("interrupted");
        } catch (ExecutionException failure) {
            throw new PipelineException(
                    String.valueOf(requireNonNull(failure.getCause()).getMessage()), failure);
        }
    }

    /** After one unknown outcome the rest are not sent, since each might take as long to fail. */
    private void publish(PublishRequest request, List<Failure> failures) {
        try {
            failures.stream()
                    .map(Failure::cause)
                    .filter(cause -> cause.reason() == ErrorReason.ERROR_REASON_OUTCOME_UNKNOWN)
                    .findAny()
                    .ifPresentOrElse(cause -> failures.add(new Failure(request, cause)), () -> publish(request));
        } catch (SqException failure) {
            failures.add(new Failure(request, failure));
        }
    }

    /** The node expands batches and sends small pieces, since one batch could be many times what a lane has reserved. */
    @Override
    public Reader read(TopicPartition partition, String topicId, long offset) {
        return new RecordReader(
                partition,
                cluster.partitions()
                        .subscribe(request(partition, topicId, offset)
                                .setAsRecords(true)
                                .build()));
    }

    @Override
    public Watch watch(TopicPartition partition, String topicId, long offset) {
        WatchConnections.Slot slot = watches.take();
        return new OffsetWatch(
                slot,
                slot.client()
                        .subscribe(request(partition, topicId, offset)
                                .setOffsetsOnly(true)
                                .build()),
                offset);
    }

    private static SubscribeRequest.Builder request(TopicPartition partition, String topicId, long offset) {
        return SubscribeRequest.newBuilder()
                .setTopic(partition.topic())
                .setTopicId(topicId)
                .setPartition(partition.partition())
                .setStartOffset(offset);
    }

    private static final class RecordReader implements Reader {
        private final TopicPartition partition;
        private @Nullable Subscription subscription;

        /** It stands at the next message, and is null until that has come. */
        private @Nullable RecordCursor piece;

        private long receivedUpTo;
        private long latestOffset;

        RecordReader(TopicPartition partition, Subscription subscription) {
            this.partition = partition;
            this.subscription = subscription;
        }

        @Override
        public boolean hasMessageBefore(long offset) {
            while (piece == null && receivedUpTo < offset) {
                take(requireNonNull(subscription).next());
            }
            return piece != null && piece.offset() < offset;
        }

        @Override
        public boolean arrivesWithin(Duration patience) {
            if (piece == null) {
                requireNonNull(subscription).poll(patience).ifPresent(this::take);
            }
            return piece != null;
        }

        private void take(SubscribeResponse response) {
            RecordCursor records =
                    new Format1Cursor(ByteBuffer.wrap(response.getRecords().toByteArray()));
            piece = records.next() ? records : null;
            receivedUpTo = Math.max(receivedUpTo, response.getNextOffset());
            latestOffset = Math.max(latestOffset, Math.max(receivedUpTo, response.getLatestOffset()));
        }

        @Override
        public Input next() {
            hasMessageBefore(Long.MAX_VALUE);
            RecordCursor records = requireNonNull(piece);
            Input input = Input.of(partition, records);
            piece = records.next() ? records : null;
            return input;
        }

        @Override
        public long latestOffset() {
            return latestOffset;
        }

        @Override
        public void close() {
            if (subscription != null) {
                subscription.close();
            }
            subscription = null;
            piece = null;
        }
    }

    private static final class OffsetWatch implements Watch {
        private final WatchConnections.Slot slot;
        private final Subscription subscription;
        private long latestOffset;
        private boolean started;

        OffsetWatch(WatchConnections.Slot slot, Subscription subscription, long offset) {
            this.slot = slot;
            this.subscription = subscription;
            this.latestOffset = offset;
        }

        @Override
        public long awaitLatestOffset(Duration patience) {
            if (!started) {
                // Until the node has taken the subscription, silence does not mean that there is no input.
                subscription.next();
                started = true;
            }
            subscription
                    .poll(patience)
                    .ifPresent(response -> latestOffset = Math.max(latestOffset, response.getLatestOffset()));
            return latestOffset;
        }

        @Override
        public void close() {
            subscription.close();
            slot.close();
        }
    }
}
