package dev.sq.internal.storage.tier;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Stalls;
import dev.sq.internal.storage.log.LogView;
import dev.sq.internal.storage.log.PartitionLog;
import dev.sq.internal.storage.log.ReadRange;
import dev.sq.internal.storage.segment.Damage;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.Segment;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Callable;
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
    private static final long LASTING_DAMAGE_MILLIS = 10_000;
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

    /** Offsets that shipping has failed to read at every try since some time. */
    private record Suspicion(long offset, long endOffset, long sinceMillis) {}

    private final Io io;
    private final Bucket bucket;
    private final PartitionLog log;
    private final Supplier<TopicLabel> topic;
    private final Supplier<Set<Long>> deletedIds;
    private final Supplier<Duty> duty;
    private Optional<Suspicion> suspicion = Optional.empty();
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

    /** {@code deletedIds} gives the earlier topics of the same name that the cluster knows to be deleted. */
    public Archiver(
            Io io,
            Bucket bucket,
            PartitionLog log,
            Supplier<TopicLabel> topic,
            Supplier<Set<Long>> deletedIds,
            Supplier<Duty> duty) {
        this.io = io;
        this.bucket = bucket;
        this.log = log;
        this.topic = topic;
        this.deletedIds = deletedIds;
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
                yield view.shippedEndOffset() < shippedEnd
                        ? Optional.of(() -> adoption().follow(shippedEnd))
                        : Optional.empty();
            }
            case Duty.Lead lead -> nextStepAsLeader(view, lead);
        };
    }

    private Optional<Callable<Promise<Done>>> nextStepAsLeader(LogView view, Duty.Lead lead) {
        Optional<Segment> next = view.nextToShip().filter(segment -> segment.endOffset() <= lead.commitOffset());
        boolean hasExpired = lead.agreedStartOffset() > sweptBeforeOffset && now() >= earliestSweepMillis;
        boolean isSweepDue =
                hasExpired || (now() >= latestSweepMillis && view.active().baseOffset() > 0);
        // A sweep goes by offsets alone, so it too waits until the objects are known to be this log's.
        if (view.shippedEndOffset() < view.localStartOffset()
                || (mayHaveMissedObjects && (next.isPresent() || isSweepDue))) {
            return Optional.of(() -> takeOver(lead.commitOffset()));
        }
        if (isSweepDue) {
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
                : log.read(ReadRange.of(from, segment.endOffset(), 1))
                        .map(_ -> Optional.<Damage>empty())
                        .recover(failure -> Promise.of(Optional.of(lastingDamage(from, failure))))
                        .then(lasting -> {
                            if (lasting.isPresent()) {
                                long end = lasting.get().endOffset();
                                return Promise.of(new Segment(end, end, 0, 0, Long.MIN_VALUE, segment.closedMillis()));
                            }
                            suspicion = Optional.empty();
                            log.forget(hole);
                            return ship(from, segment, aroundDamage);
                        });
    }

    /** What is shipped around is then trimmed, so this throws {@code failure} until the same offsets have failed for a while. */
    private Damage lastingDamage(long from, Exception failure) throws Exception {
        if (!(failure instanceof DataLossException loss) || loss.damage().isEmpty()) {
            throw failure;
        }
        Damage damage = loss.damage().get();
        Suspicion same = suspicion
                .filter(earlier -> earlier.offset() == from && earlier.endOffset() == damage.endOffset())
                .orElseGet(() -> new Suspicion(from, damage.endOffset(), now()));
        suspicion = Optional.of(same);
        if (now() - same.sinceMillis() < LASTING_DAMAGE_MILLIS) {
            throw failure;
        }
        return damage;
    }

    private Promise<Done> takeOver(long commitOffset) {
        return adoption().takeOver(commitOffset, shipment()).map(done -> {
            mayHaveMissedObjects = false;
            return done;
        });
    }

    /** Deletes the oldest local segment, after a last look that its objects are still there. */
    private Promise<Done> trim(Segment local) {
        long[] offset = {Math.max(local.baseOffset(), log.view().startOffset())};
        return Promise.repeat(() -> offset[0] >= local.endOffset()
                        ? Promise.of(false)
                        : log.findShipped(offset[0], _ -> true).then(found -> {
                            Segment object = found.filter(each -> each.isEmpty() || each.baseOffset() <= offset[0])
                                    .orElseThrow(() -> Adoption.noObjectHolds(offset[0], log));
                            Promise<Long> present = object.isEmpty()
                                    ? Promise.of(object.endOffset())
                                    : ensurePresent(object, offset[0]);
                            return present.map(end -> {
                                offset[0] = end;
                                return true;
                            });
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

    /** Gives the end of an object in the store that holds {@code offset}. */
    private Promise<Long> ensurePresent(Segment object, long offset) {
        ObjectKey key = bucket.key(log.folder(), object.baseOffset(), object.endOffset());
        Incarnation incarnation = incarnation();
        return io.uploads()
                .call(() -> incarnation.readOwn(bucket.store(), key).segment().endOffset())
                .recover(failure -> {
                    if (failure instanceof DataLossException
                            && duty.get() instanceof Duty.Lead
                            && key.baseOffset() >= log.view().localStartOffset()) {
                        return shipment().send(object.baseOffset(), object).map(Segment::endOffset);
                    }
                    return bucket.substitute(key, offset, incarnation.id(), failure)
                            .map(ObjectKey::endOffset);
                });
    }

    /** Deletes the objects before the start of the log, and uploads that a crash left unfinished. */
    private Promise<Done> sweep(long startOffset) {
        String prefix = bucket.prefix(log.folder());
        ObjectDeletion deletion = new ObjectDeletion(bucket.store(), incarnation());
        return io.uploads()
                .call(() -> {
                    bucket.abandonUploads(prefix);
                    List<ObjectKey> keys = bucket.list(prefix, _ -> true);
                    for (ObjectKey key : keys) {
                        if (key.endOffset() <= startOffset) {
                            deletion.deleteIfOwned(key);
                        }
                    }
                    for (ObjectKey key : deletion.presumedOwned()) {
                        bucket.store().delete(key.toString());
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
        return new Shipment(io, bucket, log, topic.get(), incarnation());
    }

    private Adoption adoption() {
        return new Adoption(io, bucket, log, incarnation());
    }

    private Incarnation incarnation() {
        return new Incarnation(topic.get().id(), deletedIds.get());
    }

    private long now() {
        return io.clock().monotonicMillis();
    }
}
