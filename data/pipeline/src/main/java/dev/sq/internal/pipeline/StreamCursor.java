package dev.sq.internal.pipeline;

import static dev.sq.internal.pipeline.Marks.UNKNOWN;
import static dev.sq.internal.pipeline.Marks.moveTo;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.pipeline.proto.JournalEntry;
import dev.sq.internal.pipeline.proto.NatsSourceDefinition;
import dev.sq.internal.pipeline.proto.StreamMark;
import dev.sq.proto.v1.Message;
import io.nats.client.JetStreamApiException;
import io.nats.client.JetStreamManagement;
import io.nats.client.api.MessageInfo;
import io.nats.client.api.StreamInfo;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Keeps a journal's position true to a JetStream stream, whose sequences do not always mean the same messages.
 *
 * <p>A store that is put back from a copy gives sequences out again, and the time at which a stream was created changes
 * when it is edited. So the journal also keeps the times at which NATS stored what was copied. A message that is newer
 * than all of those has not been copied, whatever its sequence.
 */
record StreamCursor(Lane lane, Journal journal, JetStreamManagement streams, String durable) {
    private static final System.Logger LOG = System.getLogger(NatsJob.class.getName());
    private static final int NO_CONSUMER_FOUND = 10014;
    private static final int NO_MESSAGE_FOUND = 10037;

    /** Commits the position from which the stream, as it is now, has not been copied. It throws if that cannot be told. */
    void reconcile() throws IOException, JetStreamApiException {
        StreamInfo stream = streams.getStreamInfo(source().getStream());
        String prefix = source().getStream() + "@";
        String sourceId = prefix + stream.getCreateTime().toInstant();
        JournalEntry last = journal.last();
        JournalEntry.Builder next = last.toBuilder().setSourceId(sourceId);
        if (!last.getSourceId().startsWith(prefix)) {
            moveTo(next, 1, UNKNOWN, UNKNOWN);
        } else {
            if (!Marks.isCurrent(last)) {
                markFromOutput(next, stream);
            }
            Optional<Boolean> hasSameLast = hasSameLast(next.getStreamMark());
            if (last.getSourceId().equals(sourceId) || hasSameLast.orElse(false) || consumerExists()) {
                rewindIfReplaced(next, stream, hasSameLast.orElse(true));
            } else {
                moveTo(next, 1, UNKNOWN, UNKNOWN);
            }
        }
        if (!next.build().equals(last)) {
            journal.commit(next, Map.of());
        }
    }

    /** Workers of version 0.1.0 keep no mark, but the journal still has what they copied last, with its times. */
    private void markFromOutput(JournalEntry.Builder next, StreamInfo stream) {
        List<Message> copied = journal.lastOutput();
        long newest = copied.stream()
                .mapToLong(Message::getTimestampMs)
                .max()
                .orElseGet(() -> next.getPosition() <= 1
                        ? UNKNOWN
                        : requireNonNull(stream.getStreamState().getLastTime())
                                .toInstant()
                                .toEpochMilli());
        moveTo(next, next.getPosition(), UNKNOWN, newest);
    }

    /** Returns nothing if the last message that was copied is not known, or the stream has none in its place. */
    private Optional<Boolean> hasSameLast(StreamMark mark) throws IOException, JetStreamApiException {
        return mark.getLastMs() == UNKNOWN
                ? Optional.empty()
                : firstFrom(mark.getPosition() - 1)
                        .filter(found -> found.getSeq() == mark.getPosition() - 1)
                        .map(found -> storedMillis(found) == mark.getLastMs());
    }

    private void rewindIfReplaced(JournalEntry.Builder next, StreamInfo stream, boolean mayHaveSameLast)
            throws IOException, JetStreamApiException {
        long position = next.getPosition();
        long newestMillis = next.getStreamMark().getNewestMs();
        long firstNew = firstNewerThan(
                newestMillis, Math.min(position, stream.getStreamState().getLastSequence() + 1));
        if (firstNew < position) {
            LOG.log(
                    System.Logger.Level.WARNING,
                    lane + " finds that the stream " + source().getStream() + " has gone back from sequence "
                            + (position - 1) + " to " + (firstNew - 1) + ", and copies what it has from there on");
            moveTo(next, firstNew, UNKNOWN, newestMillis);
        } else if (!mayHaveSameLast) {
            throw new PipelineException("the stream " + source().getStream() + " has another message at sequence "
                    + (position - 1) + " than was copied, and its times do not show where the new ones begin;"
                    + " give the source another name to copy the whole stream again");
        }
    }

    /** Searches by halves for the first message before {@code end} that is newer, and returns {@code end} for none. */
    private long firstNewerThan(long millis, long end) throws IOException, JetStreamApiException {
        long found = end;
        for (long low = 1, high = end; low < high; ) {
            long middle = (low + high) >>> 1;
            Optional<MessageInfo> message = firstFrom(middle).filter(each -> each.getSeq() < end);
            if (message.isPresent() && storedMillis(message.get()) <= millis) {
                low = message.get().getSeq() + 1;
            } else {
                found = message.map(MessageInfo::getSeq).orElse(found);
                high = middle;
            }
        }
        return found;
    }

    /** Reads the subject's first message at or after a sequence, without the consumer. */
    Optional<MessageInfo> firstFrom(long sequence) throws IOException, JetStreamApiException {
        try {
            return Optional.of(streams.getNextMessage(source().getStream(), sequence, source().getSubject()));
        } catch (JetStreamApiException failure) {
            if (failure.getApiErrorCode() == NO_MESSAGE_FOUND) {
                return Optional.empty();
            }
            throw failure;
        }
    }

    private boolean consumerExists() throws IOException, JetStreamApiException {
        try {
            streams.getConsumerInfo(source().getStream(), durable);
            return true;
        } catch (JetStreamApiException failure) {
            if (failure.getApiErrorCode() == NO_CONSUMER_FOUND) {
                return false;
            }
            throw failure;
        }
    }

    private static long storedMillis(MessageInfo message) {
        return requireNonNull(message.getTime()).toInstant().toEpochMilli();
    }

    private NatsSourceDefinition source() {
        return lane.pipeline().getNatsSource();
    }
}
