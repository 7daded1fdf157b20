package dev.sq.internal.pipeline;

import dev.sq.client.TopicPartition;
import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.pipeline.proto.JournalEntry;
import dev.sq.internal.pipeline.proto.StreamMark;
import dev.sq.internal.pipeline.proto.TransformDefinition;
import dev.sq.internal.protocol.RestoreHistory;
import dev.sq.proto.v1.PartitionInfo;
import dev.sq.workers.CancellationToken;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Runs a script over one partition of its source, or over the dead letters that are to be tried again.
 *
 * <p>It waits for input by offsets alone. Messages are read only during a turn, for which it has reserved memory.
 */
final class TransformJob implements Lane.Job {
    private static final System.Logger LOG = System.getLogger(TransformJob.class.getName());
    private static final int MAX_LINES_LOGGED = 100;

    /** What was read ahead is dropped when a turn ends, so a lane that is behind keeps its turn for this long. */
    private static final long TURN_NANOS = Duration.ofMillis(250).toNanos();
    /** A lane that keeps up waits this long for more before it ends its turn, if no other is waiting. */
    private static final Duration LINGER = Duration.ofMillis(20);
    /** An idle lane wakes only to take back a problem that it could not take back before. */
    private static final Duration IDLE_WAIT = Duration.ofMinutes(1);

    private final Lane lane;
    private final Resources resources;
    private final Topics topics;
    private final TransformDefinition transform;
    private final boolean replays;
    private final TopicPartition source;
    private int linesLogged;

    TransformJob(Lane lane) {
        this.lane = lane;
        resources = lane.resources();
        topics = resources.topics();
        transform = lane.pipeline().getTransform();
        replays = lane.number() == Layout.FIRST_LANE;
        source = replays
                ? new TopicPartition(transform.getDeadLetters(), DeadLetter.PARTITION)
                : new TopicPartition(transform.getFrom(), lane.number() - 1);
    }

    @Override
    public void run(Journal journal) throws InterruptedException {
        String sourceId = topics.resolve(source.topic(), false).getTopicId();
        PartitionInfo offsets = topics.describe(source);
        followRestores(journal, sourceId);
        skipToKept(journal, sourceId, offsets.getEarliestOffset());
        if (!replays && Marks.isCurrent(journal.last()) && hasGoneBack(journal, offsets)) {
            rewind(journal, offsets);
        }
        long end = !replays
                ? Long.MAX_VALUE
                : sourceId.equals(lane.pipeline().getReplayTopicId())
                        ? lane.pipeline().getReplayBefore()
                        : 0;
        if (journal.last().getPosition() >= end) {
            lane.healthy();
            return;
        }
        // A script that cannot be loaded should show before the first message comes.
        resources.scripts().run(lane.pipeline(), this::log, _ -> {});
        new Pass(journal, sourceId, offsets.getLatestOffset(), end).run();
    }

    private void followRestores(Journal journal, String sourceId) {
        RestoreHistory restores = topics.restoresOf(sourceId);
        JournalEntry last = journal.last();
        if (last.getLastRestore() == restores.latestId()) {
            return;
        }
        JournalEntry.Builder next = last.toBuilder().setLastRestore(restores.latestId());
        long position = restores.resumeAt(last.getLastRestore(), source.partition(), last.getPosition());
        if (last.getSourceId().equals(sourceId) && position < last.getPosition()) {
            goBack(journal, next, position);
        } else {
            journal.commit(next, Map.of());
        }
    }

    private void goBack(Journal journal, JournalEntry.Builder entry, long position) {
        long from = entry.getPosition();
        journal.commit(Marks.jump(entry, position), Map.of());
        LOG.log(
                System.Logger.Level.WARNING,
                lane + " goes back from offset " + from + " to " + position + ", where " + source.topic()
                        + " has new messages in place of lost ones");
    }

    /** A source that is new, or was created again, is read from its earliest message. */
    private void skipToKept(Journal journal, String sourceId, long earliest) {
        JournalEntry last = journal.last();
        if (!last.getSourceId().equals(sourceId)) {
            journal.commit(
                    last.toBuilder().setSourceId(sourceId).setPosition(earliest).clearStreamMark(), Map.of());
        } else if (last.getPosition() < earliest) {
            long missed = earliest - last.getPosition();
            journal.commit(last.toBuilder().setPosition(earliest).setMissed(last.getMissed() + missed), Map.of());
            LOG.log(
                    System.Logger.Level.WARNING,
                    lane + " has missed " + missed + " messages, which " + source.topic() + " no longer keeps");
        }
    }

    /** The restore of a whole cluster leaves no history, and may keep more of a journal than of its input. */
    private boolean hasGoneBack(Journal journal, PartitionInfo offsets) throws InterruptedException {
        StreamMark mark = journal.last().getStreamMark();
        long lastRead = mark.getPosition() - 1;
        if (lastRead >= offsets.getLatestOffset()) {
            return true;
        } else if (mark.getLastMs() == Marks.UNKNOWN
                || lastRead < Math.max(offsets.getEarliestOffset(), offsets.getEarliestLocalOffset())) {
            return false;
        }
        try (ByteBudget.Reservation _ =
                        lane.reserve(Capacity.bytesToRead(journal.limits().getMaxMessageBytes()));
                Topics.Reader reader = topics.read(source, Topics.ANY_ID, lastRead)) {
            return reader.hasMessageBefore(lastRead + 1)
                    && reader.next().message().getTimestampMs() != mark.getLastMs();
        }
    }

    /** Only a message that is newer than all that was read is proof: a node that is behind may name an early end too. */
    private void rewind(Journal journal, PartitionInfo offsets) {
        JournalEntry last = journal.last();
        long newestMillis = last.getStreamMark().getNewestMs();
        long firstNew =
                newestMillis == Long.MAX_VALUE ? Long.MAX_VALUE : topics.offsetForTime(source, newestMillis + 1);
        if (firstNew >= Math.min(last.getPosition(), offsets.getLatestOffset())) {
            throw new PipelineException(
                    source.topic() + " has lost messages that were read, before offset " + last.getPosition()
                            + "; the pipeline goes on at the first in their place that has a later timestamp");
        }
        goBack(journal, last.toBuilder(), firstNew);
    }

    /** The work from opening the journal until the first failure. */
    private final class Pass {
        private final Journal journal;
        private final String sourceId;
        private final long end;
        private final Routes routes = new Routes(resources);
        private final String runsOfInput;
        private final String runsOfPartition;
        private long latestOffset;
        /** Few scripts make much of one message, so a turn has room for that only after it was needed. */
        private boolean needsRoomForAnyOutput;

        Pass(Journal journal, String sourceId, long latestOffset, long end) {
            this.journal = journal;
            this.sourceId = sourceId;
            this.latestOffset = latestOffset;
            this.end = end;
            // A replay names its runs as the first try did, so that a message that was set aside stays so.
            String inputId = replays
                    ? topics.find(transform.getFrom())
                            .map(topic -> topic.getId())
                            .orElse("")
                    : sourceId;
            runsOfInput = "the pipeline " + ScriptRunner.nameOf(lane.pipeline()) + ", " + inputId + "/";
            runsOfPartition = runsOfInput + source.partition();
        }

        void run() throws InterruptedException {
            while (lane.goesOn() && position() < end) {
                if (position() < latestOffset) {
                    takeTurn();
                } else {
                    awaitInput();
                }
            }
        }

        private long position() {
            return journal.last().getPosition();
        }

        private void awaitInput() {
            try (Topics.Watch watch = topics.watch(source, sourceId, position());
                    CancellationToken.Registration _ = lane.token().onCancel(watch::close)) {
                latestOffset = watch.awaitLatestOffset(Lane.POLL);
                while (lane.goesOn() && latestOffset <= position()) {
                    journal.settle();
                    lane.healthy();
                    latestOffset = watch.awaitLatestOffset(IDLE_WAIT);
                }
            } catch (RuntimeException failure) {
                // A lane that is stopped while it waits still settles its journal.
                if (!lane.token().isCancelled()) {
                    throw failure;
                }
            }
        }

        private void takeTurn() throws InterruptedException {
            int maxMessageBytes = journal.limits().getMaxMessageBytes();
            long usualBytes = Batch.FULL_BYTES + (long) maxMessageBytes;
            long outputBytes = needsRoomForAnyOutput
                    ? Batch.FULL_BYTES + (long) Batch.maxBytesOfOneInput(journal, resources)
                    : usualBytes;
            long roomBytes = needsRoomForAnyOutput ? Long.MAX_VALUE : usualBytes;
            needsRoomForAnyOutput = false;
            long bytes = (replays ? 2 : 1) * Capacity.bytesToRead(maxMessageBytes) + Capacity.bytesToWrite(outputBytes);
            try (ByteBudget.Reservation memory = lane.reserve(bytes);
                    Topics.Reader reader = topics.read(source, sourceId, position())) {
                long beganNanos = resources.nanoTime().getAsLong();
                boolean goesOn;
                do {
                    long reached = Math.min(end, Math.max(latestOffset, reader.latestOffset()));
                    Batch batch = new Batch(journal, routes, resources);
                    if (reader.hasMessageBefore(reached)) {
                        resources
                                .scripts()
                                .run(
                                        lane.pipeline(),
                                        TransformJob.this::log,
                                        script -> fill(batch, script, reader, roomBytes));
                    } else {
                        Marks.jump(batch.progress(), reached);
                    }
                    latestOffset = Math.max(latestOffset, reader.latestOffset());
                    long next = batch.progress().getPosition();
                    boolean hadItsTime = resources.nanoTime().getAsLong() - beganNanos > TURN_NANOS;
                    goesOn = !batch.hasOverflowed()
                            && next < end
                            && !(resources.capacity().messages().isWaitedFor() && (next >= latestOffset || hadItsTime));
                    needsRoomForAnyOutput |= batch.hasOverflowed() || batch.bytes() > usualBytes;
                    if (!goesOn) {
                        // Others need not wait while this batch is synced, or waits for a destination.
                        reader.close();
                        memory.shrinkTo(Capacity.bytesToWrite(batch.bytes()));
                    }
                    if (!lane.goesOn() || next == position()) {
                        return;
                    }
                    if (topics.restoresOf(sourceId).latestId() != journal.last().getLastRestore()) {
                        throw new PipelineException(source.topic() + " has been restored while it was read");
                    }
                    batch.commit();
                    lane.healthy();
                } while (goesOn && (position() < latestOffset || reader.arrivesWithin(LINGER)));
            }
        }

        /** On a thread of the scripts. An input whose output finds no room is left for the next turn. */
        private void fill(Batch batch, ScriptRunner.Script script, Topics.Reader reader, long roomBytes) {
            boolean more = lane.goesOn();
            while (more) {
                Input stored = reader.next();
                if (replays) {
                    replay(batch, script, stored, roomBytes);
                } else {
                    process(batch, script, runsOfPartition, stored, roomBytes);
                }
                if (batch.hasOverflowed()) {
                    return;
                }
                Marks.advance(
                        batch.progress(), stored.offset(), stored.message().getTimestampMs());
                more = !batch.isFull()
                        && !script.mustBeLoadedAgain()
                        && reader.arrivesWithin(Duration.ZERO)
                        && reader.hasMessageBefore(end);
            }
        }

        private void process(Batch batch, ScriptRunner.Script script, String runs, Input input, long roomBytes) {
            try {
                batch.requireRoomInHeap(input.message());
                List<Output> outputs = script.apply(runs, input, Batch.maxBytesOfOneInput(journal, resources));
                if (batch.tryAdd(outputs, lane.pipeline().getTo(), input.partition(), roomBytes)) {
                    batch.progress().setRead(batch.progress().getRead() + 1);
                }
            } catch (Rejected rejected) {
                reject(batch, input, rejected);
            }
        }

        private void replay(Batch batch, ScriptRunner.Script script, Input stored, long roomBytes) {
            Optional<DeadLetter> letter = DeadLetter.read(stored.message())
                    .filter(each -> each.pipeline().equals(lane.pipeline().getName()));
            if (letter.isPresent()) {
                try {
                    Input input = new Replay(topics, transform.getFrom()).originalOf(letter.get());
                    process(batch, script, runsOfInput + input.partition(), input, roomBytes);
                } catch (Rejected rejected) {
                    reject(batch, letter.get().input(), rejected);
                }
            }
        }

        private void reject(Batch batch, Input input, Rejected why) {
            batch.progress().setRead(batch.progress().getRead() + 1);
            batch.addDeadLetter(
                    transform.getDeadLetters(),
                    new DeadLetter(lane.pipeline().getName(), lane.pipeline().getVersion(), why.reason(), input));
        }
    }

    private void log(String line) {
        if (linesLogged < MAX_LINES_LOGGED) {
            String shown = line.substring(0, Math.min(line.length(), 1000)).replaceAll("\\p{Cc}", " ");
            LOG.log(
                    System.Logger.Level.INFO,
                    lane + " printed: " + shown
                            + (++linesLogged == MAX_LINES_LOGGED ? " (and no more will be logged)" : ""));
        }
    }
}
