package dev.sq.internal.pipeline;

import dev.sq.client.Consumer;
import dev.sq.client.From;
import dev.sq.client.ReceivedMessage;
import dev.sq.client.SqException;
import dev.sq.client.TopicPartition;
import dev.sq.internal.client.Cluster;
import dev.sq.internal.wire.JournalEntry;
import dev.sq.internal.wire.TransformDefinition;
import dev.sq.proto.v1.ConsumedMessage;
import dev.sq.proto.v1.ErrorReason;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Map;

/** Runs a script over one partition of its source, or over the dead letters that are to be tried again. */
final class TransformJob implements Lane.Job {
    private static final System.Logger LOG = System.getLogger(TransformJob.class.getName());
    private static final int MAX_LINES_LOGGED = 100;
    private static final int MESSAGES_PER_POLL = 1_000;

    private final Lane lane;
    private final Cluster cluster;
    private final TransformDefinition transform;
    private final boolean replays;
    private final TopicPartition source;
    private int linesLogged;

    TransformJob(Lane lane) {
        this.lane = lane;
        cluster = lane.cluster();
        transform = lane.pipeline().getTransform();
        replays = lane.number() == Layout.FIRST_LANE;
        source = replays
                ? new TopicPartition(transform.getDeadLetters(), DeadLetter.PARTITION)
                : new TopicPartition(transform.getFrom(), lane.number() - 1);
    }

    @Override
    public void run(Journal journal, Runnable healthy) throws InterruptedException {
        String sourceId = cluster.partitions().resolve(source.topic(), false).getTopicId();
        long start = start(journal, sourceId);
        long end = !replays
                ? Long.MAX_VALUE
                : sourceId.equals(lane.pipeline().getReplayTopicId())
                        ? lane.pipeline().getReplayBefore()
                        : 0;
        if (start >= end) {
            healthy.run();
            return;
        }
        Transformer script = Transformer.load(cluster.registry(), transform, this::log);
        Routes routes = new Routes(cluster.partitions());
        try (Consumer consumer = cluster.consumer()
                .topics(source.topic())
                .partitions(source.partition())
                .startAt(From.offset(start))
                .maxPollMessages(MESSAGES_PER_POLL)
                .connect()) {
            if (!cluster.partitions()
                    .resolve(source.topic(), false)
                    .getTopicId()
                    .equals(sourceId)) {
                throw new PipelineException("the topic " + source.topic() + " has just been created again");
            }
            Backlog waiting = new Backlog(consumer, end);
            while (lane.goesOn() && journal.last().getPosition() < end) {
                if (waiting.arrivesWithin(Lane.POLL)) {
                    Capacity.with(lane.capacity().batches(), () -> runBatch(journal, routes, script, waiting));
                } else {
                    journal.settle();
                }
                healthy.run();
            }
        }
    }

    /** A source that is new, or was created again, is read from its earliest message. */
    private long start(Journal journal, String sourceId) {
        long earliest = cluster.describe(source)
                .orElseThrow(() -> PipelineException.noLeader(source))
                .getEarliestOffset();
        JournalEntry last = journal.last();
        if (!last.getSourceId().equals(sourceId)) {
            journal.commit(last.toBuilder().setSourceId(sourceId).setPosition(earliest), Map.of());
        } else if (last.getPosition() < earliest) {
            long missed = earliest - last.getPosition();
            journal.commit(last.toBuilder().setPosition(earliest).setMissed(last.getMissed() + missed), Map.of());
            LOG.log(
                    System.Logger.Level.WARNING,
                    lane + " has missed " + missed + " messages, which " + source.topic() + " no longer keeps");
        }
        return journal.last().getPosition();
    }

    private void runBatch(Journal journal, Routes routes, Transformer script, Backlog waiting)
            throws InterruptedException {
        Batch batch = new Batch(journal, routes);
        Capacity.with(lane.capacity().scripts(), () -> {
            do {
                Input input = Input.of(waiting.messages.remove());
                batch.progress().setPosition(input.offset() + 1);
                if (replays) {
                    replay(batch, script, input);
                } else {
                    process(batch, script, input);
                }
            } while (!batch.isFull() && waiting.arrivesWithin(Duration.ZERO));
        });
        // Once false this stays false, so the lane never goes on past a batch that it has dropped.
        if (lane.goesOn()) {
            batch.commit();
        }
    }

    private void process(Batch batch, Transformer script, Input input) {
        batch.progress().setRead(batch.progress().getRead() + 1);
        try {
            batch.add(
                    script.apply(input, batch.maxBytesOfOneInput()),
                    lane.pipeline().getTo(),
                    input.partition());
        } catch (Rejected rejected) {
            reject(batch, input, rejected.reason());
        }
    }

    private void replay(Batch batch, Transformer script, Input stored) {
        DeadLetter letter = DeadLetter.read(stored.message())
                .filter(each -> each.pipeline().equals(lane.pipeline().getName()))
                .orElse(null);
        if (letter == null) {
            return;
        }
        Input input = letter.input();
        if (letter.lacksOriginal()) {
            try {
                ConsumedMessage original = cluster.partitions()
                        .read(new TopicPartition(input.topic(), input.partition()), input.offset(), 1)
                        .getFirst();
                input = new Input(input.topic(), input.partition(), input.offset(), Input.contentOf(original));
            } catch (SqException failure) {
                if (failure.reason() != ErrorReason.ERROR_REASON_OFFSET_OUT_OF_RANGE
                        && failure.reason() != ErrorReason.ERROR_REASON_TOPIC_NOT_FOUND) {
                    throw failure;
                }
                batch.progress().setRead(batch.progress().getRead() + 1);
                reject(batch, input, "the original is no longer kept: " + failure.getMessage());
                return;
            }
        }
        process(batch, script, input);
    }

    private void reject(Batch batch, Input input, String reason) {
        batch.addDeadLetter(
                transform.getDeadLetters(),
                new DeadLetter(lane.pipeline().getName(), lane.pipeline().getVersion(), reason, input));
    }

    /** What has been read and not yet processed. */
    private static final class Backlog {
        final Deque<ReceivedMessage> messages = new ArrayDeque<>();
        private final Consumer consumer;
        private final long end;

        Backlog(Consumer consumer, long end) {
            this.consumer = consumer;
            this.end = end;
        }

        boolean arrivesWithin(Duration patience) {
            if (messages.isEmpty()) {
                messages.addAll(consumer.poll(patience));
            }
            return !messages.isEmpty() && messages.element().offset() < end;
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
