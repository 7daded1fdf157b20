package dev.sq.internal.storage.tier;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Stalls;
import dev.sq.internal.storage.log.LogView;
import dev.sq.internal.storage.log.PartitionLog;
import dev.sq.internal.storage.segment.Damage;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.Segment;
import java.io.IOException;
import java.time.Duration;
import java.util.Iterator;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.function.Predicate;
import java.util.function.Supplier;

/**
 * Keeps one replica's tiers in order, a step at a time. The leader ships closed segments and deletes expired objects;
 * every replica records what has been shipped and then trims its own disk.
 *
 * <p>Replicas close their segments at different offsets, so the next object always begins where the last one ended, and
 * ends with the leader's segment. Two leaders may each have shipped one from the same offset; both are valid, since
 * only committed records ship, and a replica may record either.
 */
public final class Archiver {
    private static final String SHIP = "ship";
    private static final String TRIM = "trim";
    private static final String SWEEP = "sweep";

    /** The kinds under which it reports {@link Stalls}. */
    public static final List<String> JOB_KINDS = List.of(SHIP, TRIM, SWEEP);

    private static final long FIRST_RETRY_MILLIS = 1000;
    private static final long LAST_RETRY_MILLIS = 16_000;
    private static final long SWEEP_MILLIS = Duration.ofHours(1).toMillis();

    /** Finding expired objects means listing them all, so the more there are, the less often it is done. */
    private static final long SWEEP_PAUSE_MILLIS_PER_OBJECT = 100;

    /** What the replica may do at the moment. */
    public sealed interface Duty {
        /**
         * Ships what lies before {@code commitOffset}, and deletes the objects before {@code agreedStartOffset}.
         *
         * @param isOnlyCopy if so, nothing will repair damage, and shipping goes around it
         */
        record Lead(long commitOffset, long agreedStartOffset, boolean isOnlyCopy) implements Duty {}

        /** Records the objects that the leader has shipped and checked. */
        record Follow(long shippedEndOffset) implements Duty {}
    }

    private final Io io;
    private final Bucket bucket;
    private final PartitionLog log;
    private final Supplier<TopicLabel> topic;
    private final Supplier<Duty> duty;
    private boolean busy;
    private boolean stopped;
    private long retryMillis = FIRST_RETRY_MILLIS;
    private long pausedUntilMillis;
    private long trimPausedUntilMillis;
    private long sweptBeforeOffset;
    private long earliestSweepMillis;
    private long latestSweepMillis;

    /** Whether another leader, or this one before a failure, may have shipped more than is recorded. */
    private boolean mayHaveMissedObjects = true;

    public Archiver(Io io, Bucket bucket, PartitionLog log, Supplier<TopicLabel> topic, Supplier<Duty> duty) {
        this.io = io;
        this.bucket = bucket;
        this.log = log;
        this.topic = topic;
        this.duty = duty;
    }

    /** Does whatever is due. Call this every second. */
    public void maintain() {
        if (busy || stopped || now() < pausedUntilMillis) {
            return;
        }
        if (nextStep().isEmpty()) {
            clearJobsWithNothingToDo();
            return;
        }
        busy = true;
        bucket.inTurn(() ->
                        nextStep().filter(_ -> !stopped).orElse(Promise::done).call())
                .onResult(
                        _ -> {
                            busy = false;
                            retryMillis = FIRST_RETRY_MILLIS;
                            maintain();
                        },
                        failure -> {
                            busy = false;
                            mayHaveMissedObjects = true;
                            pausedUntilMillis = now() + retryMillis;
                            retryMillis = Math.min(2 * retryMillis, LAST_RETRY_MILLIS);
                            report(SHIP, failure);
                        });
    }

    /** Retention or a change of role may have taken away the work that a job kept failing at. */
    private void clearJobsWithNothingToDo() {
        clear(SHIP);
        if (trimPausedUntilMillis <= now()) {
            clear(TRIM);
        }
        if (duty.get() instanceof Duty.Follow) {
            clear(SWEEP);
        }
    }

    /** Starts nothing more. A step that is running fails when it next uses the closed log. */
    public void stop() {
        stopped = true;
    }

    private Optional<Callable<Promise<Done>>> nextStep() {
        LogView view = log.view();
        Segment oldest = view.oldestLocal().orElse(null);
        if (oldest != null
                && oldest.endOffset() <= view.shippedEndOffset()
                && io.clock().wallMillis() - oldest.closedMillis()
                        >= bucket.localRetention().toMillis()
                && trimPausedUntilMillis <= now()) {
            return Optional.of(() -> trim(oldest));
        }
        return switch (duty.get()) {
            case Duty.Follow(long shippedEnd) -> {
                mayHaveMissedObjects = true;
                yield view.shippedEndOffset() < shippedEnd ? Optional.of(() -> follow(shippedEnd)) : Optional.empty();
            }
            case Duty.Lead lead -> nextStepAsLeader(view, lead);
        };
    }

    private Optional<Callable<Promise<Done>>> nextStepAsLeader(LogView view, Duty.Lead lead) {
        Optional<Segment> next = view.nextToShip().filter(segment -> segment.endOffset() <= lead.commitOffset());
        if (view.shippedEndOffset() < view.localStartOffset() || (next.isPresent() && mayHaveMissedObjects)) {
            return Optional.of(() -> takeOver(lead.commitOffset()));
        }
        boolean hasExpired = lead.agreedStartOffset() > sweptBeforeOffset && now() >= earliestSweepMillis;
        if (hasExpired || (now() >= latestSweepMillis && view.active().baseOffset() > 0)) {
            return Optional.of(() -> sweep(lead.agreedStartOffset()));
        }
        return next.map(segment -> () -> ship(view.shippedEndOffset(), segment, lead.isOnlyCopy())
                .then(object -> log.recordShipped(object, view.shippedEndOffset()))
                .map(_ -> clear(SHIP)));
    }

    /** An entry without records stands for offsets that were lost before they could ship. */
    private Promise<Segment> ship(long from, Segment segment, boolean aroundDamage) {
        Damage hole = log.damageFrom(from)
                .filter(damage -> aroundDamage && damage.firstOffset() < segment.endOffset())
                .orElse(null);
        if (hole == null) {
            return shipment().send(from, segment);
        }
        return hole.firstOffset() > from
                ? shipment().send(from, new Segment(from, hole.firstOffset(), 0, 0, 0, segment.closedMillis()))
                : Promise.of(
                        new Segment(hole.endOffset(), hole.endOffset(), 0, 0, Long.MIN_VALUE, segment.closedMillis()));
    }

    /** Records what others have shipped. Nobody may have checked it, so each object is read back first. */
    private Promise<Done> takeOver(long commitOffset) {
        return adopt(commitOffset, key -> shipment().check(key, Optional.empty()))
                .map(done -> {
                    mayHaveMissedObjects = false;
                    if (log.view().shippedEndOffset() < log.view().localStartOffset()) {
                        throw noObjectHoldsTheNextOffset();
                    }
                    return done;
                });
    }

    private Promise<Done> follow(long shippedEndOffset) {
        return adopt(
                        shippedEndOffset,
                        key -> bucket.index(key, topic.get().id()).map(ObjectIndex::segment))
                .map(done -> {
                    if (log.view().shippedEndOffset() < shippedEndOffset) {
                        throw noObjectHoldsTheNextOffset();
                    }
                    return done;
                });
    }

    private Promise<Done> adopt(long endOffset, Promise.Step<ObjectKey, Promise<Segment>> examine) {
        long from = log.view().shippedEndOffset();
        String prefix = bucket.prefix(log.folder());
        Predicate<ObjectKey> wanted = key -> key.endOffset() > from && key.endOffset() <= endOffset;
        return io.uploads()
                .call(() -> {
                    List<ObjectKey> next = bucket.list(prefix + from + "-", wanted);
                    return next.stream().anyMatch(key -> key.endOffset() == endOffset)
                            ? next
                            : bucket.list(prefix, wanted);
                })
                .then(keys -> {
                    Iterator<ObjectKey> left = keys.iterator();
                    long[] reached = {from};
                    return Promise.repeat(() -> {
                        reached[0] = Math.max(reached[0], log.view().shippedEndOffset());
                        return left.hasNext()
                                ? adoptIfNext(left.next(), reached[0], examine).map(_ -> true)
                                : Promise.of(false);
                    });
                });
    }

    private Promise<Done> adoptIfNext(ObjectKey key, long reached, Promise.Step<ObjectKey, Promise<Segment>> examine) {
        long localStart = log.view().localStartOffset();
        // A gap is passed over only if it has no local copy to fill it; reading it is then an error.
        if (key.endOffset() <= reached || key.baseOffset() > Math.max(reached, localStart)) {
            return Promise.done();
        }
        return Promise.of(key)
                .then(examine)
                .recover(failure -> {
                    // With no local copy to ship again, a damaged object keeps its place, in case someone puts it
                    // right.
                    if (failure instanceof DataLossException && key.endOffset() <= localStart) {
                        return Promise.of(new Segment(
                                key.baseOffset(),
                                key.endOffset(),
                                0,
                                0,
                                Long.MAX_VALUE,
                                io.clock().wallMillis()));
                    }
                    throw failure;
                })
                .then(object -> log.recordShipped(object, reached));
    }

    /** Deletes the oldest local segment, after a last look that its objects are still there. */
    private Promise<Done> trim(Segment local) {
        long[] offset = {Math.max(local.baseOffset(), log.view().startOffset())};
        return Promise.repeat(() -> offset[0] >= local.endOffset()
                        ? Promise.of(false)
                        : log.findShipped(offset[0], _ -> true).then(found -> {
                            Segment object = found.filter(each -> each.isEmpty() || each.baseOffset() <= offset[0])
                                    .orElseThrow(this::noObjectHoldsTheNextOffset);
                            offset[0] = object.endOffset();
                            return object.isEmpty()
                                    ? Promise.of(true)
                                    : ensurePresent(object).map(_ -> true);
                        }))
                .then(_ -> log.trimBefore(local.endOffset()))
                .map(_ -> clear(TRIM))
                .recover(failure -> {
                    // Shipping must go on meanwhile.
                    trimPausedUntilMillis = now() + LAST_RETRY_MILLIS;
                    report(TRIM, failure);
                    return Promise.done();
                });
    }

    private Promise<?> ensurePresent(Segment object) {
        ObjectKey key = bucket.key(log.folder(), object.baseOffset(), object.endOffset());
        return io.uploads()
                .call(() -> ObjectIndex.read(bucket.store(), key))
                .discard()
                .recover(failure -> {
                    if (failure instanceof DataLossException
                            && duty.get() instanceof Duty.Lead
                            && key.baseOffset() >= log.view().localStartOffset()) {
                        return shipment().send(object.baseOffset(), object).discard();
                    }
                    throw failure;
                });
    }

    /** Deletes the objects before the start of the log, and uploads that a crash left unfinished. */
    private Promise<Done> sweep(long startOffset) {
        String prefix = bucket.prefix(log.folder());
        long topicId = topic.get().id();
        return io.uploads()
                .call(() -> {
                    bucket.abandonUploads(prefix);
                    List<ObjectKey> keys = bucket.list(prefix, _ -> true);
                    for (ObjectKey key : keys) {
                        if (key.endOffset() <= startOffset) {
                            bucket.deleteIfUpTo(key, topicId, true);
                        }
                    }
                    return keys.size();
                })
                .map(objects -> {
                    sweptBeforeOffset = startOffset;
                    earliestSweepMillis = now() + Math.min(SWEEP_MILLIS, objects * SWEEP_PAUSE_MILLIS_PER_OBJECT);
                    latestSweepMillis = now() + SWEEP_MILLIS;
                    return clear(SWEEP);
                })
                .recover(failure -> {
                    // Shipping must go on meanwhile.
                    earliestSweepMillis = now() + LAST_RETRY_MILLIS;
                    latestSweepMillis = earliestSweepMillis;
                    report(SWEEP, failure);
                    return Promise.done();
                });
    }

    private IOException noObjectHoldsTheNextOffset() {
        return new DataLossException("no object holds offset " + log.view().shippedEndOffset() + " of " + log.folder());
    }

    private void report(String kind, Exception failure) {
        if (!stopped) {
            bucket.stalls().failed(job(kind), String.valueOf(failure.getMessage()));
        }
    }

    private Done clear(String kind) {
        bucket.stalls().cleared(job(kind));
        return Done.DONE;
    }

    private Stalls.Job job(String kind) {
        return new Stalls.Job(kind, log.folder().topic(), log.folder().partition());
    }

    private Shipment shipment() {
        return new Shipment(io, bucket, log, topic.get());
    }

    private long now() {
        return io.clock().monotonicMillis();
    }
}
