package dev.sq.internal.pipeline;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.pipeline.proto.NatsSourceDefinition;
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
import io.nats.client.api.ConsumerInfo;
import io.nats.client.api.MessageInfo;
import io.nats.client.impl.Headers;
import io.nats.client.impl.NatsJetStreamMetaData;
import java.io.IOException;
import java.time.Duration;
import java.time.ZonedDateTime;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HexFormat;
import java.util.List;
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
    private static final Duration ACK_WAIT = Duration.ofSeconds(5);

    private final Lane lane;
    private final NatsSourceDefinition source;

    NatsJob(Lane lane) {
        this.lane = lane;
        this.source = lane.pipeline().getNatsSource();
    }

    @Override
    public void run(Journal journal) throws Exception {
        // Without reconnecting, so that a restarted server is met by a fresh start from the journal.
        Options options = Options.builder()
                .server(source.getUrl())
                .noReconnect()
                .errorListener(new ErrorListener() {})
                .build();
        try (Connection nats = connect(options)) {
            JetStreamManagement streams = nats.jetStreamManagement();
            String durable = "sq-" + lane.pipeline().getName().replace('.', '_') + "-"
                    + HexFormat.of().toHexDigits(lane.pipeline().getId());
            StreamCursor cursor = new StreamCursor(lane, journal, streams, durable);
            long pullBytes = nats.getMaxPayload() + BYTES_BEYOND_A_PAYLOAD;
            // What NATS hands over, a message that fills a gap, and the batch.
            long turnBytes = 3 * pullBytes + Capacity.bytesToWrite(Batch.FULL_BYTES + pullBytes);
            try (ByteBudget.Reservation _ = lane.reserve(turnBytes)) {
                // This comes first, because a missing consumer is what tells that the stream is new.
                cursor.reconcile();
            }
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
            Copier copier = new Copier(journal, cursor);
            for (Duration pause = Duration.ZERO; lane.goesOn(); lane.token().await(pause)) {
                if (copier.copyWhatWaits(subscription, pullBytes, turnBytes)) {
                    pause = Duration.ZERO;
                } else if (pause.compareTo(Lane.POLL) < 0) {
                    pause = Collections.min(List.of(pause.multipliedBy(2).plusMillis(1), Lane.POLL));
                } else {
                    journal.settle();
                }
                lane.healthy();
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
        private final StreamCursor cursor;
        private final Routes routes = new Routes(lane.resources());
        private Batch batch;
        private long lastDelivery = -1;
        /** The stream has been read directly up to this sequence. */
        private long searchedThrough;

        private boolean mayHaveGap = true;
        private boolean isBehind;

        Copier(Journal journal, StreamCursor cursor) {
            this.journal = journal;
            this.cursor = cursor;
            this.batch = newBatch();
        }

        private Batch newBatch() {
            return new Batch(journal, routes, lane.resources());
        }

        /** Returns whether anything came. It pulls only when messages wait, so that an idle source holds no memory. */
        boolean copyWhatWaits(JetStreamSubscription subscription, long pullBytes, long turnBytes)
                throws IOException, JetStreamApiException, InterruptedException {
            long deliveredThrough = 0;
            if (!isBehind) {
                // This also fails if the consumer or its stream has gone, which a pull may not say.
                ConsumerInfo consumer = subscription.getConsumerInfo();
                deliveredThrough = consumer.getDelivered().getStreamSequence();
                if (consumer.getNumPending() + consumer.getNumAckPending() == 0 && !skips(deliveredThrough)) {
                    return false;
                }
            }
            try (ByteBudget.Reservation _ = lane.reserve(turnBytes)) {
                List<io.nats.client.Message> pulled = pull(subscription, pullBytes);
                isBehind = !pulled.isEmpty() && pulled.getLast().metaData().pendingCount() > 0;
                if (!pulled.isEmpty()) {
                    copy(pulled);
                    pulled.forEach(io.nats.client.Message::ack);
                } else if (skips(deliveredThrough)) {
                    copySkipped(deliveredThrough);
                }
                return !pulled.isEmpty();
            }
        }

        /** Whether the consumer counts as delivered what was not copied, as when its stream has lost its end. */
        private boolean skips(long deliveredThrough) {
            return deliveredThrough >= journal.last().getPosition() && deliveredThrough > searchedThrough;
        }

        private void copySkipped(long deliveredThrough) throws IOException, JetStreamApiException {
            long lastSequence = cursor.streams()
                    .getStreamInfo(source.getStream())
                    .getStreamState()
                    .getLastSequence();
            batch = newBatch();
            fillGapBefore(deliveredThrough + 1);
            if (batch.progress().getPosition() > journal.last().getPosition()) {
                commit();
            }
            searchedThrough = Math.min(deliveredThrough, lastSequence);
        }

        private void copy(List<io.nats.client.Message> pulled) throws IOException, JetStreamApiException {
            batch = newBatch();
            for (io.nats.client.Message message : pulled) {
                NatsJetStreamMetaData meta = message.metaData();
                boolean isInterrupted = meta.consumerSequence() != lastDelivery + 1;
                lastDelivery = meta.consumerSequence();
                if (isInterrupted || isNewDespiteItsSequence(meta)) {
                    // A stream can be restored from a snapshot without the connection being lost.
                    commit();
                    cursor.reconcile();
                    batch = newBatch();
                    mayHaveGap = true;
                }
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
                } else if (isNewDespiteItsSequence(meta)) {
                    throw new PipelineException("message " + meta.streamSequence() + " of the stream "
                            + source.getStream() + " is newer than all that was copied, and yet comes before it");
                }
            }
            commit();
        }

        private boolean isNewDespiteItsSequence(NatsJetStreamMetaData meta) {
            return meta.streamSequence() < batch.progress().getPosition()
                    && meta.timestamp().toInstant().toEpochMilli()
                            > batch.progress().getStreamMark().getNewestMs();
        }

        /** The batch that follows is empty, so no message stays in memory after a turn. */
        private void commit() {
            if (!batch.progress().build().equals(journal.last())) {
                batch.commit();
            }
            batch = newBatch();
        }

        private void fillGapBefore(long sequence) throws IOException, JetStreamApiException {
            while (batch.progress().getPosition() < sequence) {
                MessageInfo missed = cursor.firstFrom(batch.progress().getPosition())
                        .filter(each -> each.getSeq() < sequence)
                        .orElse(null);
                if (missed == null) {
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
                batch.tryAdd(
                        List.of(new Output(Optional.empty(), message.build())),
                        lane.pipeline().getTo(),
                        0,
                        Long.MAX_VALUE);
            } catch (Rejected tooLarge) {
                commit();
                throw new PipelineException(
                        "cannot copy message " + sequence + " of the stream " + source.getStream() + ": "
                                + tooLarge.reason(),
                        tooLarge);
            }
            Marks.advance(batch.progress(), sequence, message.getTimestampMs());
            batch.progress().setRead(batch.progress().getRead() + 1);
            if (batch.isFull()) {
                commit();
            }
        }
    }
}
