package dev.sq.internal.lake.ingest;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.Problems;
import dev.sq.internal.lake.catalog.Retries;
import dev.sq.internal.lake.catalog.SweepHold;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.cluster.Topics;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.table.Arrival;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.proto.v1.DescribeTopicResponse;
import dev.sq.workers.CancellationToken;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/**
 * Reads some partitions of one topic into the lake. Rows are committed together with the offsets after them, and only if
 * the catalog still has the offsets before them. So a second worker on the same partitions wastes work and does no harm.
 */
public final class TopicIngest implements AutoCloseable {
    public static final String JOB = "ingest of ";

    /** How long a batch waits for a message before it looks whether it should end. */
    private static final Duration POLL = Duration.ofMillis(100);

    private static final Duration IDLE_WAIT = Duration.ofSeconds(5);
    private static final int MAX_DOUBLINGS = 3;
    private static final System.Logger LOG = System.getLogger(TopicIngest.class.getName());

    /** Messages that are due are waited for this many pauses, or {@link #LONGEST_SILENCE}, before that is reported. */
    private static final int SILENT_PAUSES = 100;

    private static final Duration LONGEST_SILENCE = Duration.ofSeconds(10);

    /** What one worker reads of one topic. */
    public record Share(String topic, String topicId, List<Integer> partitions) {}

    /**
     * What all the topics of one worker have in common.
     *
     * @param budget bounds the memory of their transactions together
     * @param standingFeeds has a permit for each topic that may go on fetching between its transactions
     */
    public record Context(
            String worker,
            Problems problems,
            ByteBudget budget,
            Semaphore standingFeeds,
            PoisonGuard guard,
            Duration commitInterval,
            Duration retryPause) {}

    private final LakeCluster cluster;
    private final Lake lake;
    private final Context context;
    private final Share share;
    private final String job;
    private final Cursor cursor;
    private final Retries retries;
    private final Map<Integer, String> guardedNames = new HashMap<>();

    /** The catalog's sequence at the start of the first transaction since the last that committed. */
    private OptionalLong uncommittedSince = OptionalLong.empty();

    private boolean mayHaveProblem = true;
    private OptionalLong silentSinceNanos = OptionalLong.empty();

    /** After a commit with as many files as it may have, the next is likely to be as slow. */
    private boolean wasFull;

    /** How many messages are yet to be committed one by one, to find the one that made a commit exhaust the heap. */
    private int messagesAlone;

    /** What a batch's commit is known by to the guard, so that one message is set aside for it only if it was alone. */
    private record Guarded(String name, long position) {}

    public TopicIngest(LakeCluster cluster, Lake lake, Context context, Share share) {
        this.cluster = cluster;
        this.lake = lake;
        this.context = context;
        this.share = share;
        job = JOB + share.topic();
        cursor = new Cursor(cluster, lake.catalog(), share, context.standingFeeds());
        retries = new Retries(context.retryPause(), MAX_DOUBLINGS);
        share.partitions()
                .forEach(partition ->
                        guardedNames.put(partition, "the lake's " + job + ", " + share.topicId() + "/" + partition));
    }

    public void run(CancellationToken token) throws InterruptedException {
        try {
            cluster.share(context.guard());
            while (!token.isCancelled()) {
                token.await(step(mayHaveProblem ? context.retryPause() : IDLE_WAIT, token));
            }
        } finally {
            close();
        }
    }

    /** Commits one batch, if a message comes in time, or reports why it cannot. Returns how long to pause. */
    public Duration step(Duration wait, CancellationToken token) throws InterruptedException {
        RuntimeException failure;
        try {
            OptionalInt messageBytes = cursor.awaitMessage(wait, token);
            if (messageBytes.isPresent()) {
                commitInTurn(lake.memory().transactionBytesFor(messageBytes.getAsInt()), wait, token);
            } else if (cursor.passEmptyOffsets()) {
                commitWithoutRows();
            } else if ((mayHaveProblem || cursor.isFetching()) && !token.isCancelled()) {
                explainSilence();
            }
            return Duration.ZERO;
        } catch (Transaction.Outdated conflict) {
            failure = retries.conflicted(conflict).orElse(null);
        } catch (RuntimeException other) {
            failure = other;
        }
        // It goes on from what the catalog says.
        cursor.close();
        if (failure == null || token.isCancelled()) {
            return Duration.ZERO;
        }
        mayHaveProblem = true;
        if (retries.hasFailed()) {
            context.problems().report(job, failure);
        } else {
            // One failure is usual, as when a new leader of upkeep ends all uploads, and an erasure should wait it out.
            LOG.log(System.Logger.Level.INFO, job + " starts again: " + failure.getMessage());
        }
        return retries.failed();
    }

    @Override
    public void close() {
        cursor.close();
        context.problems().clearLocally(job);
    }

    private void commitInTurn(long bytes, Duration wait, CancellationToken token) throws InterruptedException {
        try (ByteBudget.Reservation turn = awaitTurn(bytes);
                SweepHold _ = wasFull || wasFenced()
                        ? new SweepHold(lake.catalog(), context.worker(), share.topicId())
                        : null) {
            // A message that turns out to need more memory gets another turn.
            if (cursor.fetch(wait, token) && fits(requireNonNull(cursor.peek(wait)), turn.bytes())) {
                commitBatch(turn.bytes(), token);
            }
        }
    }

    /** It need not have failed at its commit, since the sweep may have deleted a file that it was to read again. */
    private boolean wasFenced() {
        return uncommittedSince.isPresent() && lake.catalog().read().getFence() > uncommittedSince.getAsLong();
    }

    private ByteBudget.Reservation awaitTurn(long bytes) throws InterruptedException {
        Optional<ByteBudget.Reservation> atOnce = context.budget().tryReserve(bytes);
        if (atOnce.isPresent()) {
            return atOnce.get();
        }
        // What a hundred waiting topics have fetched would not fit.
        cursor.close();
        return context.budget().reserve(bytes);
    }

    /** The transaction begins after its first message has come, so it knows any schema that was registered before that. */
    private void commitBatch(long reservedBytes, CancellationToken token) {
        long began = System.nanoTime();
        try (Transaction transaction = lake.begin()) {
            uncommittedSince = OptionalLong.of(
                    uncommittedSince.orElse(transaction.view().state().getSequence()));
            Landing landing = new Landing(transaction);
            int landed = 0;
            Guarded first = null;
            do {
                Topics.Message message = cursor.peek(timeLeft(began));
                if (message != null) {
                    Guarded guarded =
                            new Guarded(requireNonNull(guardedNames.get(message.partition())), message.offset());
                    Landing.Outcome outcome =
                            fits(message, reservedBytes) ? land(landing, message, guarded) : Landing.Outcome.DEFERRED;
                    if (outcome == Landing.Outcome.DEFERRED) {
                        break;
                    } else if (landed++ == 0 && outcome != Landing.Outcome.SET_ASIDE) {
                        first = guarded;
                    }
                    cursor.pass();
                } else if (context.budget().isWaitedFor()) {
                    break;
                }
            } while (messagesAlone == 0
                    && !transaction.isFull()
                    && !token.isCancelled()
                    && timeLeft(began).isPositive());
            if (landed > 1) {
                commitGuarded(
                        transaction,
                        new Guarded("the lake's commit of " + share.topicId() + share.partitions(), cursor.position()),
                        landed);
            } else if (first != null) {
                commitGuarded(transaction, first, landed);
            } else {
                commit(transaction);
            }
        }
    }

    private void commitGuarded(Transaction transaction, Guarded guarded, int messages) {
        try {
            context.guard().run(guarded.name(), guarded.position(), () -> {
                commit(transaction);
                return messages;
            });
        } catch (PoisonGuard.SetAside poison) {
            messagesAlone = messages;
            throw new Transaction.Outdated(String.valueOf(poison.getMessage()));
        }
    }

    private boolean fits(Topics.Message message, long reservedBytes) {
        return lake.memory().transactionBytesFor(message.valueBytes()) <= reservedBytes;
    }

    private Landing.Outcome land(Landing landing, Topics.Message message, Guarded guarded) {
        Arrival arrival = Arrival.of(share.topic(), message);
        long nowMicros = TimeUnit.MILLISECONDS.toMicros(System.currentTimeMillis());
        try {
            return context.guard().run(guarded.name(), guarded.position(), () -> landing.land(arrival, nowMicros));
        } catch (PoisonGuard.SetAside poison) {
            return landing.setAside(arrival, String.valueOf(poison.getMessage()), nowMicros);
        }
    }

    private void commit(Transaction transaction) {
        cursor.passEmptyOffsets();
        cursor.requireNoNewRestore();
        transaction.commit(cursor::advance);
        cursor.markCommitted();
        wasFull = transaction.isFull();
        messagesAlone = Math.max(0, messagesAlone - 1);
        succeeded(transaction.view().state());
    }

    private void commitWithoutRows() {
        cursor.requireNoNewRestore();
        LakeState state = lake.catalog().update(cursor::advance);
        cursor.markCommitted();
        succeeded(state);
    }

    /** A feed is also silent while it cannot reach a leader, which is no sign of progress. */
    private void explainSilence() {
        LakeState state = lake.catalog().read();
        DescribeTopicResponse topic = cluster.topics().describe(share.topic());
        if (share.partitions().stream()
                .allMatch(each -> Progress.offsetOf(state, share.topicId(), each)
                        == topic.getPartitions(each).getLatestOffset())) {
            succeeded(state);
            if (cursor.isFetching()) {
                cursor.close();
            }
        } else if (hasBeenSilentForLong()) {
            mayHaveProblem = true;
            context.problems()
                    .report(
                            job,
                            LakeException.unavailable(
                                    "its messages do not arrive; see whether each partition has a leader"));
        }
    }

    private boolean hasBeenSilentForLong() {
        silentSinceNanos = OptionalLong.of(silentSinceNanos.orElse(System.nanoTime()));
        long patience = Math.min(context.retryPause().toNanos() * SILENT_PAUSES, LONGEST_SILENCE.toNanos());
        return System.nanoTime() - silentSinceNanos.getAsLong() >= patience;
    }

    private void succeeded(LakeState seen) {
        uncommittedSince = OptionalLong.empty();
        mayHaveProblem = false;
        silentSinceNanos = OptionalLong.empty();
        retries.succeeded();
        context.problems().clear(job, seen);
    }

    /** A batch ends early if another topic waits for its memory. */
    private Duration timeLeft(long beganNanos) {
        long window = context.commitInterval().toNanos() / (context.budget().isWaitedFor() ? 4 : 1);
        return Duration.ofNanos(Math.clamp(window - (System.nanoTime() - beganNanos), 0, POLL.toNanos()));
    }
}
