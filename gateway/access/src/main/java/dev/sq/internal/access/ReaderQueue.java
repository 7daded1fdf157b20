package dev.sq.internal.access;

import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.SequencedSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Lets streams of answers take turns at a {@link SocketBudget}. Thread-safe.
 *
 * <p>A reader that has stalled is known only once it has held its room for the budget's whole patience. In a plain
 * queue, a reader would wait that long for each group of stalled ones ahead of it, and again for each answer. So room
 * goes alternately to the oldest waiter, which starves none, and to the newest, which passes a crowd of any size. A
 * reader then keeps its room from one answer to the next, for a turn.
 */
public final class ReaderQueue {
    private static final long TURN_NANOS = Duration.ofSeconds(2).toNanos();

    private final SocketBudget budget;

    /** The rest of the budget is left to answers that do not queue. */
    private final long limitBytes;

    private final SequencedSet<Reader> waiting = new LinkedHashSet<>();
    private final Set<Reader> betweenAnswers = new LinkedHashSet<>();
    private boolean newestIsNext;

    public ReaderQueue(SocketBudget budget) {
        this.budget = budget;
        limitBytes = budget.capacityBytes() / 4 * 3;
    }

    /**
     * Adds a stream, which holds nothing yet.
     *
     * @param onTurn hears that its wait is over. It must not block, or use the queue.
     * @param evict cuts the client off, which must lead to the reader's being closed. It must not block.
     */
    public Reader open(Runnable onTurn, Runnable evict) {
        return new Reader(onTurn, evict);
    }

    private void admitWaiters() {
        if (!waiting.isEmpty() && !betweenAnswers.isEmpty()) {
            List.copyOf(betweenAnswers).stream().filter(Reader::isTurnOver).forEach(Reader::release);
        }
        while (!waiting.isEmpty() && budget.usedBytes() < limitBytes) {
            Reader next = newestIsNext ? waiting.removeLast() : waiting.removeFirst();
            newestIsNext = !newestIsNext;
            next.admit();
        }
    }

    /** One stream, with at most one answer on its way. */
    public final class Reader implements AutoCloseable {
        private final Runnable onTurn;
        private final Runnable evict;
        private SocketBudget.@Nullable Hold room;
        private long roomBytes;
        private long turnBeganNanos;
        private boolean turnIsUnused;
        private boolean sending;
        private boolean resting;
        private boolean closed;

        private Reader(Runnable onTurn, Runnable evict) {
            this.onTurn = onTurn;
            this.evict = evict;
        }

        /** Takes room for an answer, after which {@link #sent} must follow, or else joins the queue. */
        public boolean tryBegin(long bytes) {
            synchronized (ReaderQueue.this) {
                if (closed) {
                    return true;
                }
                resting = false;
                if (room != null && !turnIsUnused && !mayGoOn(bytes)) {
                    release();
                }
                roomBytes = bytes;
                if (room == null) {
                    waiting.add(this);
                    admitWaiters();
                }
                if (room != null) {
                    turnBeganNanos = turnIsUnused ? budget.nowNanos() : turnBeganNanos;
                    turnIsUnused = false;
                    sending = true;
                    betweenAnswers.remove(this);
                    SocketBudget.Hold last = room;
                    room = budget.hold(bytes, evict);
                    last.close();
                    return true;
                }
            }
            budget.evictStalled();
            return false;
        }

        private boolean mayGoOn(long bytes) {
            return (waiting.isEmpty() || !isTurnOver())
                    && (bytes <= roomBytes || budget.usedBytes() - roomBytes < limitBytes);
        }

        /** Whether it is in the queue. If so, clients that have stalled are cut off, so ask again soon. */
        public boolean isWaiting() {
            synchronized (ReaderQueue.this) {
                admitWaiters();
                if (!waiting.contains(this)) {
                    return false;
                }
            }
            budget.evictStalled();
            return true;
        }

        /** Says that the client has taken a part of the answer, so it has not stalled. */
        public void progressed() {
            synchronized (ReaderQueue.this) {
                if (room != null) {
                    room.progressed();
                }
            }
        }

        /** Says that the answer has left. */
        public void sent() {
            synchronized (ReaderQueue.this) {
                sending = false;
                if (room != null && !resting && !waiting.isEmpty()) {
                    room.spareClient();
                    betweenAnswers.add(this);
                } else {
                    release();
                }
                admitWaiters();
            }
        }

        /** Says that the next answer needs no room. A turn that has begun goes on. */
        public void skip() {
            synchronized (ReaderQueue.this) {
                if (!betweenAnswers.contains(this)) {
                    rest();
                }
            }
        }

        /** Says that no answer is coming after the one that may be on its way, so the turn ends. */
        public void rest() {
            synchronized (ReaderQueue.this) {
                resting = true;
                waiting.remove(this);
                if (!sending) {
                    release();
                    admitWaiters();
                }
            }
        }

        @Override
        public void close() {
            synchronized (ReaderQueue.this) {
                closed = true;
                sending = false;
                rest();
            }
        }

        /** The turn begins with its first answer, however long the node takes to read that. */
        private void admit() {
            room = budget.hold(roomBytes, evict);
            room.spareClient();
            turnIsUnused = true;
            onTurn.run();
        }

        private boolean isTurnOver() {
            return budget.nowNanos() - turnBeganNanos > TURN_NANOS;
        }

        private void release() {
            betweenAnswers.remove(this);
            if (room != null) {
                room.close();
                room = null;
            }
        }
    }
}
