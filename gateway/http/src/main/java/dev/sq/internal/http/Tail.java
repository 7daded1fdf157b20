package dev.sq.internal.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.client.Partitions;
import dev.sq.client.SqException;
import dev.sq.client.Subscription;
import dev.sq.internal.access.DeadLetterFilter;
import dev.sq.internal.access.Denied;
import dev.sq.internal.client.MessageJson;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.PartitionStart;
import dev.sq.proto.v1.Position;
import dev.sq.proto.v1.SubscribeRequest;
import dev.sq.proto.v1.SubscribeResponse;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.time.Duration;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * Sends a topic's messages as server-sent events until the client leaves or its token is revoked. Each event's id is the
 * cursor after its message. It takes the next piece from the broker only when the last has been written.
 */
final class Tail {
    private static final Duration POLL = Duration.ofMillis(250);

    /** Writing is the only way to learn that a client has left. */
    private static final Duration HEARTBEAT = Duration.ofSeconds(2);

    /** Long enough for an election. */
    private static final Duration LONGEST_OUTAGE = Duration.ofSeconds(20);

    private static final int UNCOUNTED_BYTES = 64 * 1024;

    private final Partitions broker;
    private final Cursor cursor;
    private final boolean takesNewPartitions;
    private final HttpCall call;
    private final DeadLetterFilter filter;
    private final OutputStream out;
    private long subscribedNanos;
    private long beatNanos = System.nanoTime();

    Tail(Partitions broker, Cursor cursor, boolean takesNewPartitions, HttpCall call) {
        this.broker = broker;
        this.cursor = cursor;
        this.takesNewPartitions = takesNewPartitions;
        this.call = call;
        this.filter = new DeadLetterFilter(call.caller(), cursor.topic());
        this.out = new BufferedOutputStream(call.stream("text/event-stream"));
    }

    void run() throws IOException, InterruptedException {
        // Without this, nginx holds events back.
        call.exchange().getResponseHeaders().set("X-Accel-Buffering", "no");
        try {
            while (true) {
                followOrPause();
            }
        } catch (SqException | Denied | Refusal failure) {
            if (!call.isAnswered()) {
                throw failure;
            }
            send("event: error\n", Map.of("error", String.valueOf(failure.getMessage())));
            out.flush();
        } catch (IOException left) {
            // That is how most tails end.
        }
    }

    private void followOrPause() throws IOException, InterruptedException {
        try {
            follow();
            while (!call.memory().hasRoomForAnswer()) {
                pause();
            }
        } catch (SqException failure) {
            boolean isPassing = failure.reason() == ErrorReason.ERROR_REASON_UNAVAILABLE
                    || failure.reason() == ErrorReason.ERROR_REASON_NO_LEADER;
            if (!isPassing || !call.isAnswered() || System.nanoTime() - subscribedNanos > LONGEST_OUTAGE.toNanos()) {
                throw failure;
            }
            pause();
        }
    }

    private void pause() throws IOException, InterruptedException {
        Thread.sleep(POLL);
        call.caller().requireValid();
        beatIfDue();
    }

    /** Returns when the topic has grown, or when there is no memory for a piece, which is then read again. */
    private void follow() throws IOException {
        SubscribeRequest.Builder request = cursor.request();
        cursor.offsets()
                .forEach((partition, offset) -> request.addPartitions(PartitionStart.newBuilder()
                        .setPartition(partition)
                        .setStart(Position.newBuilder().setOffset(offset))));
        try (Subscription subscription = broker.subscribe(request.build())) {
            subscription.next();
            // An id without data is no event, and lets a client that has had none resume from here.
            write("id: " + cursor.text() + "\n\n");
            do {
                out.flush();
                subscribedNanos = System.nanoTime();
                SubscribeResponse response = subscription.poll(POLL).orElse(SubscribeResponse.getDefaultInstance());
                call.caller().requireValid();
                long bytes = PageReader.heapBytesOf(response.getMessagesList());
                // The subscription has the next piece too.
                if (bytes > UNCOUNTED_BYTES && !call.memory().tryHoldAnswer(2 * bytes)) {
                    return;
                }
                for (ConsumedMessage message : response.getMessagesList()) {
                    call.memory().requireShowable(message.getOffset(), message.getSerializedSize());
                    ConsumedMessage shown = filter.apply(message);
                    cursor.offsets().put(response.getPartition(), message.getOffset() + 1);
                    send("id: " + cursor.text() + "\n", MessageJson.of(cursor.topic(), response.getPartition(), shown));
                }
                if (response.getNextOffset() > 0) {
                    cursor.offsets().put(response.getPartition(), response.getNextOffset());
                }
                call.memory().releaseAnswer();
            } while (!(beatIfDue() && takesNewPartitions && addNewPartitions()));
        }
    }

    private boolean addNewPartitions() {
        int known = cursor.offsets().size();
        int count = broker.resolve(cursor.topic(), false).getLeadersCount();
        MessageRoutes.requireFew(count);
        IntStream.range(known, count).forEach(partition -> cursor.offsets().put(partition, 0L));
        return count > known;
    }

    private boolean beatIfDue() throws IOException {
        boolean isDue = System.nanoTime() - beatNanos > HEARTBEAT.toNanos();
        if (isDue) {
            beatNanos = System.nanoTime();
            write(":\n\n");
            out.flush();
        }
        return isDue;
    }

    /** JSON escapes line ends, so no message can end its event early. */
    private void send(String fields, Object data) throws IOException {
        write(fields + "data: ");
        Json.write(out, data);
        write("\n\n");
    }

    private void write(String text) throws IOException {
        out.write(text.getBytes(UTF_8));
    }
}
