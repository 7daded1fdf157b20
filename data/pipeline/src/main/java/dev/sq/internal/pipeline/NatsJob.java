package dev.sq.internal.pipeline;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.sq.internal.wire.NatsSourceDefinition;
import dev.sq.proto.v1.Message;
import io.nats.client.Connection;
import io.nats.client.ErrorListener;
import io.nats.client.JetStreamApiException;
import io.nats.client.JetStreamManagement;
import io.nats.client.JetStreamSubscription;
import io.nats.client.Nats;
import io.nats.client.Options;
import io.nats.client.PullRequestOptions;
import io.nats.client.PullSubscribeOptions;
import io.nats.client.api.AckPolicy;
import io.nats.client.api.ConsumerConfiguration;
import io.nats.client.api.MessageInfo;
import io.nats.client.impl.Headers;
import io.nats.client.impl.NatsJetStreamMetaData;
import java.io.IOException;
import java.time.Duration;
import java.time.ZonedDateTime;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Copies the messages of a JetStream subject into a topic, through a durable consumer.
 *
 * <p>The journal's position is a stream sequence, so a message that comes again is only acknowledged. NATS hands out what a
 * dead worker had taken only after newer messages. To keep the order, such a gap is filled by reading the stream directly.
 */
final class NatsJob implements Lane.Job {
    private static final int MESSAGES_PER_PULL = 256;
    private static final int BYTES_BEYOND_A_PAYLOAD = 64 * 1024;
    private static final int NO_MESSAGE_FOUND = 10037;
    private static final Duration ACK_WAIT = Duration.ofSeconds(5);

    private final Lane lane;
    private final NatsSourceDefinition source;

    NatsJob(Lane lane) {
        this.lane = lane;
        this.source = lane.pipeline().getNatsSource();
    }

    @Override
    public void run(Journal journal, Runnable healthy) throws Exception {
        // Without reconnecting, so that a restarted server is met by a fresh start from the journal.
        Options options = Options.builder()
                .server(source.getUrl())
                .noReconnect()
                .errorListener(new ErrorListener() {})
                .build();
        try (Connection nats = connect(options)) {
            JetStreamManagement streams = nats.jetStreamManagement();
            String sourceId = source.getStream() + "@"
                    + streams.getStreamInfo(source.getStream()).getCreateTime().toInstant();
            if (!journal.last().getSourceId().equals(sourceId)) {
                journal.commit(journal.last().toBuilder().setSourceId(sourceId).setPosition(1), Map.of());
            }
            String durable = "sq-" + lane.pipeline().getName().replace('.', '_') + "-"
                    + HexFormat.of().toHexDigits(lane.pipeline().getId());
            streams.addOrUpdateConsumer(
                    source.getStream(),
                    ConsumerConfiguration.builder()
                            .durable(durable)
                            .filterSubject(source.getSubject())
                            .ackPolicy(AckPolicy.Explicit)
                            .ackWait(ACK_WAIT)
                            .build());
            JetStreamSubscription subscription =
                    nats.jetStream().subscribe(null, PullSubscribeOptions.bind(source.getStream(), durable));
            Copier copier = new Copier(journal, streams);
            while (lane.goesOn()) {
                List<io.nats.client.Message> pulled = pull(subscription, nats.getMaxPayload() + BYTES_BEYOND_A_PAYLOAD);
                if (pulled.isEmpty()) {
                    // This fails if the consumer or its stream has gone, which a pull may not say.
                    subscription.getConsumerInfo();
                    journal.settle();
                } else {
                    Capacity.with(lane.capacity().batches(), () -> copier.copy(pulled));
                    pulled.forEach(io.nats.client.Message::ack);
                }
                healthy.run();
            }
            nats.flushBuffer();
        }
    }

    /** The client's own message would show a password in the URL. */
    private static Connection connect(Options options) throws InterruptedException {
        try {
            return Nats.connect(options);
        } catch (IOException failure) {
            throw new PipelineException(
                    "cannot connect to NATS: "
                            + String.valueOf(failure.getMessage()).replaceAll("//[^/@\\s]*@", "//"),
                    failure);
        }
    }

    /** Waits for one message, and takes those that follow at once. */
    private static List<io.nats.client.Message> pull(JetStreamSubscription subscription, long maxBytes)
            throws InterruptedException {
        subscription.pull(PullRequestOptions.builder(MESSAGES_PER_PULL)
                .maxBytes(maxBytes)
                .noWait()
                .expiresIn(Lane.POLL)
                .build());
        List<io.nats.client.Message> pulled = new ArrayList<>();
        io.nats.client.Message next = subscription.nextMessage(Lane.POLL.multipliedBy(2));
        while (next != null) {
            pulled.add(next);
            next = pulled.size() < MESSAGES_PER_PULL ? subscription.nextMessage(Duration.ofMillis(1)) : null;
        }
        return pulled;
    }

    private final class Copier {
        private final Journal journal;
        private final JetStreamManagement streams;
        private final Routes routes = new Routes(lane.cluster().partitions());
        private Batch batch;
        private long lastDelivery = -1;
        private boolean mayHaveGap = true;

        Copier(Journal journal, JetStreamManagement streams) {
            this.journal = journal;
            this.streams = streams;
            this.batch = new Batch(journal, routes);
        }

        void copy(List<io.nats.client.Message> pulled) throws IOException, JetStreamApiException {
            batch = new Batch(journal, routes);
            for (io.nats.client.Message message : pulled) {
                NatsJetStreamMetaData meta = message.metaData();
                mayHaveGap |= meta.consumerSequence() != lastDelivery + 1;
                lastDelivery = meta.consumerSequence();
                batch.progress().setSourceBacklog(meta.pendingCount());
                if (meta.streamSequence() >= batch.progress().getPosition()) {
                    if (mayHaveGap) {
                        fillGapBefore(meta.streamSequence());
                    }
                    // Only a first delivery shows that nothing later went to someone else.
                    mayHaveGap &= meta.deliveredCount() > 1;
                    add(
                            meta.streamSequence(),
                            message.getSubject(),
                            message.getData(),
                            message.getHeaders(),
                            meta.timestamp());
                }
            }
            batch.commit();
        }

        private void fillGapBefore(long sequence) throws IOException, JetStreamApiException {
            while (batch.progress().getPosition() < sequence) {
                MessageInfo missed;
                try {
                    missed = streams.getNextMessage(
                            source.getStream(), batch.progress().getPosition(), source.getSubject());
                } catch (JetStreamApiException failure) {
                    if (failure.getApiErrorCode() == NO_MESSAGE_FOUND) {
                        return;
                    }
                    throw failure;
                }
                if (missed.getSeq() >= sequence) {
                    return;
                }
                add(
                        missed.getSeq(),
                        requireNonNull(missed.getSubject()),
                        missed.getData(),
                        missed.getHeaders(),
                        requireNonNull(missed.getTime()));
            }
        }

        private void add(
                long sequence, String subject, byte @Nullable [] data, @Nullable Headers headers, ZonedDateTime time) {
            Message.Builder message = Message.newBuilder()
                    .setKey(ByteString.copyFromUtf8(subject))
                    .setValue(data == null ? ByteString.EMPTY : ByteString.copyFrom(data))
                    .setTimestampMs(time.toInstant().toEpochMilli());
            if (headers != null) {
                headers.forEach(
                        (name, values) -> values.forEach(value -> message.addHeaders(DeadLetter.header(name, value))));
            }
            try {
                batch.add(
                        List.of(new Output(Optional.empty(), message.build())),
                        lane.pipeline().getTo(),
                        0);
            } catch (Rejected tooLarge) {
                batch.commit();
                throw new PipelineException(
                        "cannot copy message " + sequence + " of the stream " + source.getStream() + ": "
                                + tooLarge.reason(),
                        tooLarge);
            }
            batch.progress().setPosition(sequence + 1).setRead(batch.progress().getRead() + 1);
            if (batch.isFull()) {
                batch.commit();
                batch = new Batch(journal, routes);
            }
        }
    }
}
