package dev.sq.internal.query;

import java.io.IOException;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/**
 * One query's use of a child. A thread of its own holds it to its limits, so that the child and the turn are freed in time even
 * while the caller is stuck on a slow receiver.
 */
final class Session implements AutoCloseable {
    /** To ask ps costs a process each time. */
    private static final long WATCH_MILLIS = Child.HAS_PROC ? 10 : 200;

    /** A child that holds more after its query is not kept, as the next query would pay for it. */
    private static final long MAX_IDLE_BYTES = 512L << 20;

    private static final int SPILL_PER_MEMORY = 8;

    /** About what a query can spill between two looks at the disk. */
    private static final long SPILL_STEP_BYTES = 16L << 20;

    private final QueryLimits limits;
    private final Children children;
    private final Turns.Turn turn;
    private final Child child;
    private final long startNanos = System.nanoTime();
    private final CountDownLatch over = new CountDownLatch(1);
    private volatile @Nullable QueryException verdict;
    private boolean answered = true;

    private Session(QueryLimits limits, Children children, Turns.Turn turn, Child child) {
        this.limits = limits;
        this.children = children;
        this.turn = turn;
        this.child = child;
    }

    static Session start(QueryLimits limits, Children children, Turns.Turn turn) throws QueryException {
        Session session = new Session(limits, children, turn, children.take());
        Thread.ofPlatform().daemon().name("query-watch").start(session::watch);
        return session;
    }

    /** How much the query may spill if nothing else fills the disk meanwhile. If something does, the query is stopped. */
    long spillBytes() {
        long bytes = SPILL_PER_MEMORY * limits.memoryBytes();
        while (bytes >= SPILL_STEP_BYTES && !hasRoom(bytes)) {
            bytes -= bytes / 4;
        }
        return bytes >= SPILL_STEP_BYTES ? bytes : 0;
    }

    void send(Wire.Type type, Object request) throws QueryException, InterruptedException {
        answered = false;
        try {
            child.send(type, request);
        } catch (QueryException lost) {
            requireRunning();
            throw lost;
        }
    }

    /** Throws what a FAILED frame says. */
    Wire.Frame receive() throws QueryException, IOException, InterruptedException {
        requireRunning();
        Wire.Frame frame;
        try {
            frame = child.receive(turn);
        } catch (QueryException lost) {
            requireRunning();
            throw lost;
        }
        answered = frame.type != Wire.Type.COLUMNS && frame.type != Wire.Type.ROW;
        if (frame.type == Wire.Type.FAILED) {
            Wire.Failed failed = frame.as(Wire.Failed.class);
            throw new QueryException(failed.reason(), failed.message());
        }
        return frame;
    }

    @Override
    public synchronized void close() {
        over.countDown();
        if (verdict == null
                && answered
                && child.residentBytes() < Math.min(MAX_IDLE_BYTES, limits.memoryBytes() / 4 * 3)) {
            children.keep(child);
        } else {
            children.end(child);
        }
    }

    private void requireRunning() throws QueryException, InterruptedException {
        QueryException stopped = verdict;
        if (Thread.interrupted()) {
            throw new InterruptedException();
        } else if (stopped != null) {
            throw stopped;
        } else if (children.isClosed()) {
            throw Children.closed();
        }
    }

    private boolean hasRoom(long bytes) {
        try {
            limits.scratch().require(bytes, false);
            return true;
        } catch (IOException _) {
            return false;
        }
    }

    private void watch() {
        try {
            while (verdict == null && !over.await(WATCH_MILLIS, TimeUnit.MILLISECONDS)) {
                if (System.nanoTime() - startNanos > limits.timeout().toNanos()) {
                    stop(limits.tooSlow());
                } else if (child.residentBytes() > limits.memoryBytes()) {
                    stop(QueryLimits.tooLarge(limits.memoryBytes()));
                } else if (child.hasSpilled() && !hasRoom(SPILL_STEP_BYTES)) {
                    stop(QueryLimits.cannotSpill());
                } else if (turn.isClosed()) {
                    // An interrupt does not end a read from a pipe.
                    stop(QueryException.cancelled());
                }
            }
        } catch (InterruptedException _) {
            stop(Children.closed());
        }
    }

    private synchronized void stop(QueryException why) {
        if (over.getCount() > 0) {
            verdict = why;
            children.end(child);
            turn.close();
        }
    }
}
