package dev.sq.internal.kafka.data;

import dev.sq.internal.io.Clock;
import dev.sq.internal.io.EventLoop;
import dev.sq.internal.kafka.wire.Refusal;
import java.time.Duration;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.SequencedMap;
import java.util.SequencedSet;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.apache.kafka.common.message.FetchRequestData;
import org.apache.kafka.common.protocol.Errors;

/**
 * The fetch sessions of a node (KIP-227), within a bound on their memory. A client that gets none, or loses its own, sends
 * whole requests, so only speed depends on a session. For the event loop.
 *
 * <p>Many clients never ask for one. While there is ample room their connection has one all the same, without their
 * knowing, so that it keeps its watches and is read ahead for.
 */
final class FetchSessions<S extends FetchSessions.Session> {
    static final int NO_ID = 0;
    static final int MAX_SESSIONS = 10_000;
    static final Duration EXPIRY = Duration.ofMinutes(2);

    /** Longer than a fetch may wait, so that only a client which has stopped fetching counts as idle. */
    static final Duration IDLE = Duration.ofSeconds(40);

    private static final int SESSION_BYTES = 1024;
    private static final int OPENING_EPOCH = 0;
    private static final int CLOSING_EPOCH = -1;

    /** The partitions of one session. */
    interface Session {
        /** A request that is not incremental replaces them all. */
        void update(FetchRequestData request, boolean isIncremental);

        /** It is 0 without any partitions. */
        long sizeBytes();

        /** A fetch that is under way must then end soon. */
        void close();
    }

    /** Who sent a request. Connections are told apart by {@code equals}. */
    record Sender(String principal, Object connection, boolean usesTopicIds) {}

    /** A session for the time of one fetch, which must then {@link #finish} it. */
    static final class Use<S> {
        final S session;

        /** An id, or else a connection. */
        private final Object key;

        private final Sender sender;
        private boolean isIncremental;
        private boolean isKept;
        private boolean isFetching;
        private int nextEpoch = 1;
        private long chargedBytes;
        private long usedMillis;

        private Use(S session, Object key, Sender sender) {
            this.session = session;
            this.key = key;
            this.sender = sender;
        }

        /** What the client is told. */
        int id() {
            return isKept && key instanceof Integer id ? id : NO_ID;
        }

        /** Whether the answer leaves out partitions without news. */
        boolean isIncremental() {
            return isIncremental;
        }

        /** Whether the session outlives this fetch, as far as is known. */
        boolean isKept() {
            return isKept;
        }
    }

    private final class Owner {
        final SequencedSet<Use<S>> leastRecentFirst = new LinkedHashSet<>();
        long chargedBytes;
    }

    private final long capacityBytes;
    private final Supplier<S> open;
    private final EventLoop loop;
    private final Clock clock;
    private final RandomGenerator random;
    private final SequencedMap<Object, Use<S>> leastRecentFirst = new LinkedHashMap<>();
    private final Map<String, Owner> owners = new HashMap<>();
    private long chargedBytes;
    private boolean isExpiring;

    FetchSessions(long capacityBytes, Supplier<S> open, EventLoop loop, Clock clock, RandomGenerator random) {
        this.capacityBytes = capacityBytes;
        this.open = open;
        this.loop = loop;
        this.clock = clock;
        this.random = random;
    }

    /** Applies a request to its session. To any but its principal, a session does not exist. */
    Use<S> begin(FetchRequestData request, Sender sender) throws Refusal {
        Use<S> named = leastRecentFirst.get(request.sessionId());
        boolean isOwn = named != null && named.sender.principal().equals(sender.principal());
        if (request.sessionEpoch() != OPENING_EPOCH && request.sessionEpoch() != CLOSING_EPOCH) {
            if (named == null || !isOwn) {
                throw notFound();
            }
            return resume(named, request, sender);
        }
        if (named != null && isOwn) {
            drop(named);
        }
        boolean isAsked = request.sessionEpoch() == OPENING_EPOCH;
        Use<S> use = isAsked ? null : leastRecentFirst.get(sender.connection());
        if (use == null) {
            use = new Use<>(open.get(), isAsked ? unusedId() : sender.connection(), sender);
        }
        forget(use);
        use.session.update(request, false);
        boolean isWorthKeeping = use.session.sizeBytes() > 0 && (isAsked || request.sessionId() == NO_ID);
        if (isWorthKeeping && (isAsked ? makeRoom(use) : chargedBytes + costOf(use) <= capacityBytes / 2)) {
            keep(use);
        }
        return use;
    }

    private Use<S> resume(Use<S> use, FetchRequestData request, Sender sender) throws Refusal {
        if (request.sessionEpoch() != use.nextEpoch || use.isFetching) {
            throw new Refusal(Errors.INVALID_FETCH_SESSION_EPOCH, "the session's requests must follow each other");
        } else if (sender.usesTopicIds() != use.sender.usesTopicIds()) {
            throw new Refusal(Errors.FETCH_SESSION_TOPIC_ID_ERROR, "a session has either topic ids or names");
        }
        forget(use);
        use.isIncremental = true;
        use.nextEpoch = use.nextEpoch == Integer.MAX_VALUE ? 1 : use.nextEpoch + 1;
        use.session.update(request, true);
        if (use.session.sizeBytes() > 0) {
            if (!makeRoom(use)) {
                use.session.close();
                throw notFound();
            }
            keep(use);
        }
        return use;
    }

    static Refusal notFound() {
        return new Refusal(Errors.FETCH_SESSION_ID_NOT_FOUND, "there is no such session");
    }

    /** Ends a fetch, and its session too unless that is kept. */
    void finish(Use<S> use) {
        use.isFetching = false;
        if (!use.isKept) {
            use.session.close();
        }
    }

    /** Ends the session that a connection has without knowing. One with an id may go on in another connection. */
    void disconnected(Object connection) {
        Use<S> use = leastRecentFirst.get(connection);
        if (use != null) {
            drop(use);
        }
    }

    /** The smallest charge is what bounds their number. */
    private long costOf(Use<S> use) {
        return Math.max(SESSION_BYTES + use.session.sizeBytes(), Math.ceilDiv(capacityBytes, MAX_SESSIONS));
    }

    /**
     * Idle sessions go first, and then those of whoever holds most, as long as that is more than the asker would. So one
     * principal cannot keep the others out, and its own busy sessions do not push each other out in turn.
     */
    private boolean makeRoom(Use<S> use) {
        long bytes = costOf(use);
        while (bytes <= capacityBytes && chargedBytes + bytes > capacityBytes) {
            Use<S> victim = leastRecentFirst.firstEntry().getValue();
            if (!isUnusedFor(victim, IDLE)) {
                Owner largest = Collections.max(owners.values(), Comparator.comparingLong(each -> each.chargedBytes));
                Owner asker = owners.get(use.sender.principal());
                if (largest.chargedBytes <= bytes + (asker == null ? 0 : asker.chargedBytes)) {
                    return false;
                }
                victim = largest.leastRecentFirst.getFirst();
            }
            drop(victim);
        }
        return bytes <= capacityBytes;
    }

    private Object unusedId() {
        int id;
        do {
            id = random.nextInt(1, Integer.MAX_VALUE);
        } while (leastRecentFirst.containsKey(id));
        return id;
    }

    private void keep(Use<S> use) {
        use.isKept = true;
        use.isFetching = true;
        use.usedMillis = clock.monotonicMillis();
        use.chargedBytes = costOf(use);
        Owner owner = owners.computeIfAbsent(use.sender.principal(), _ -> new Owner());
        owner.chargedBytes += use.chargedBytes;
        owner.leastRecentFirst.add(use);
        chargedBytes += use.chargedBytes;
        leastRecentFirst.put(use.key, use);
        expireLater();
    }

    private void forget(Use<S> use) {
        Owner owner = owners.get(use.sender.principal());
        if (use.isKept && owner != null) {
            use.isKept = false;
            leastRecentFirst.remove(use.key);
            chargedBytes -= use.chargedBytes;
            owner.chargedBytes -= use.chargedBytes;
            owner.leastRecentFirst.remove(use);
            if (owner.leastRecentFirst.isEmpty()) {
                owners.remove(use.sender.principal());
            }
        }
    }

    private void drop(Use<S> use) {
        forget(use);
        use.session.close();
    }

    private boolean isUnusedFor(Use<S> use, Duration time) {
        return clock.monotonicMillis() - use.usedMillis >= time.toMillis();
    }

    /** A node without sessions has no timer. */
    private void expireLater() {
        if (!isExpiring && !leastRecentFirst.isEmpty()) {
            isExpiring = true;
            loop.schedule(IDLE, () -> {
                isExpiring = false;
                while (!leastRecentFirst.isEmpty()
                        && isUnusedFor(leastRecentFirst.firstEntry().getValue(), EXPIRY)) {
                    drop(leastRecentFirst.firstEntry().getValue());
                }
                expireLater();
            });
        }
    }
}
