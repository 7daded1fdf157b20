package dev.sq.internal.access;

import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.SequencedSet;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Bytes that come free at a client's pace, such as a request that is arriving or an answer that is leaving. Thread-safe.
 *
 * <p>Nobody blocks on it, since a client may never give its bytes back. A hold of any size is granted while there is
 * room, so the total can pass the capacity by one hold. When there is no room, clients that have stalled are cut off.
 */
public final class SocketBudget {
    private static final System.Logger LOG = System.getLogger(SocketBudget.class.getName());
    private static final long PATIENCE_NANOS = Duration.ofSeconds(5).toNanos();

    /** A hold gets a second more for each 4 MB. */
    private static final long PATIENCE_NANOS_PER_BYTE = 250;

    private static final long SEARCH_PAUSE_NANOS = Duration.ofMillis(100).toNanos();
    private static final long LOG_PAUSE_NANOS = Duration.ofMinutes(1).toNanos();

    private final String name;
    private final long capacityBytes;
    private final LongSupplier nanoTime;
    private final SequencedSet<Hold> oldestFirst = new LinkedHashSet<>();
    private volatile long usedBytes;
    private volatile long evictions;
    private long nextSearchNanos;
    private long nextLogNanos;

    public SocketBudget(String name, long capacityBytes, LongSupplier nanoTime) {
        this.name = name;
        this.capacityBytes = capacityBytes;
        this.nanoTime = nanoTime;
        nextSearchNanos = nanoTime.getAsLong();
        nextLogNanos = nextSearchNanos;
    }

    public long capacityBytes() {
        return capacityBytes;
    }

    public long usedBytes() {
        return usedBytes;
    }

    /** How many clients have been cut off. */
    public long evictions() {
        return evictions;
    }

    /** If there is none, it cuts off the clients that have stalled, so ask again soon. */
    public boolean hasRoom() {
        if (usedBytes < capacityBytes) {
            return true;
        }
        evictStalled();
        return false;
    }

    void evictStalled() {
        stalled().forEach(Runnable::run);
    }

    long nowNanos() {
        return nanoTime.getAsLong();
    }

    /**
     * Holds the bytes if there is room.
     *
     * @param evict cuts the client off, which must lead to the hold's being closed. It must not block.
     */
    public Optional<Hold> tryHold(long bytes, Runnable evict) {
        if (!hasRoom()) {
            return Optional.empty();
        }
        synchronized (this) {
            return usedBytes < capacityBytes ? Optional.of(hold(bytes, evict)) : Optional.empty();
        }
    }

    /** Counts bytes that are in use whether there is room or not. */
    public synchronized Hold hold(long bytes, Runnable evict) {
        Hold hold = new Hold(evict);
        oldestFirst.add(hold);
        hold.resize(bytes);
        return hold;
    }

    private synchronized List<Runnable> stalled() {
        long now = nanoTime.getAsLong();
        List<Runnable> cuts = new ArrayList<>();
        if (now - nextSearchNanos < 0) {
            return cuts;
        }
        nextSearchNanos = now + SEARCH_PAUSE_NANOS;
        for (Hold hold : oldestFirst) {
            Runnable evict = hold.evict;
            if (evict != null && now - hold.sinceNanos > PATIENCE_NANOS + hold.bytes * PATIENCE_NANOS_PER_BYTE) {
                cuts.add(evict);
                hold.evict = null;
            }
        }
        evictions = evictions + cuts.size();
        if (!cuts.isEmpty() && now - nextLogNanos >= 0) {
            nextLogNanos = now + LOG_PAUSE_NANOS;
            LOG.log(
                    System.Logger.Level.WARNING,
                    "the memory for " + name + " is used up, so " + cuts.size()
                            + " clients that have stalled are cut off; a larger heap would keep them");
        }
        return cuts;
    }

    /** Bytes that are held until it is closed. Closing it again does nothing. */
    public final class Hold implements AutoCloseable {
        private long sinceNanos = nanoTime.getAsLong();
        private @Nullable Runnable evict;
        private long bytes;

        private Hold(Runnable evict) {
            this.evict = evict;
        }

        /** The oldest hold may always grow, so that one of many that arrive together gets to its end. */
        public boolean tryGrowTo(long totalBytes) {
            boolean hasRoom = hasRoom();
            synchronized (SocketBudget.this) {
                boolean mayGrow = oldestFirst.contains(this) && (hasRoom || equals(oldestFirst.getFirst()));
                if (mayGrow) {
                    resize(totalBytes);
                }
                return mayGrow;
            }
        }

        /** Corrects the count, whether there is room or not. */
        public void resize(long totalBytes) {
            synchronized (SocketBudget.this) {
                if (oldestFirst.contains(this)) {
                    usedBytes = usedBytes + totalBytes - bytes;
                    bytes = totalBytes;
                }
            }
        }

        /** Says that the client has moved some of the bytes, so that its time begins again. */
        void progressed() {
            synchronized (SocketBudget.this) {
                sinceNanos = nanoTime.getAsLong();
            }
        }

        /** Says that the bytes now wait for the node, so that the client is not cut off for them. */
        public void spareClient() {
            synchronized (SocketBudget.this) {
                evict = null;
            }
        }

        @Override
        public void close() {
            synchronized (SocketBudget.this) {
                resize(0);
                oldestFirst.remove(this);
            }
        }
    }
}
