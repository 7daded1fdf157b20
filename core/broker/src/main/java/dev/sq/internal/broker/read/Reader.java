package dev.sq.internal.broker.read;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;

import dev.sq.internal.cluster.base.PartitionId;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.routing.Partitions;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.SequencedSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * One client's cursors in any number of partitions. A commit makes a cursor ready and wakes the reader, so nothing polls,
 * and a fetch spends no time on partitions that have no news. Those that have take turns.
 */
public final class Reader {
    private final NodeContext node;
    private final Partitions partitions;
    private final ReadCounter counter;
    private final ReadAhead readAhead;
    private final Set<Cursor> cursors = new LinkedHashSet<>();

    /** In the order of their turns, without those that the fetch under way has taken. */
    private final SequencedSet<Cursor> ready = new LinkedHashSet<>();

    private final Set<Cursor> taken = new HashSet<>();
    private final Map<Cursor, Exception> failures = new LinkedHashMap<>();
    private @Nullable Promise<Done> news;
    private @Nullable FetchOperation fetching;
    private boolean closed;

    public Reader(NodeContext node, Partitions partitions, ReadCounter counter) {
        this.node = node;
        this.partitions = partitions;
        this.counter = counter;
        readAhead = new ReadAhead(node.io().loop());
    }

    /** Adds a cursor that reads from whichever node leads the partition. The offset must be in the log. */
    public Cursor add(PartitionId id, long offset, int maxBytes) {
        return add(new AnyLeader(partitions, id), offset, maxBytes);
    }

    /** Adds a cursor that fails with NO_LEADER when the epoch ends, and with OFFSET_OUT_OF_RANGE outside the log. */
    public Cursor add(LedPartition partition, long offset, int maxBytes) {
        return add(new LocalLeader(partition.leader()), offset, maxBytes);
    }

    private Cursor add(Source source, long offset, int maxBytes) {
        Cursor cursor = new Cursor(this, source, offset, maxBytes);
        if (closed) {
            cursor.close();
        } else {
            cursors.add(cursor);
            cursor.start();
        }
        return cursor;
    }

    /** Gives what the cursors have to read. It never fails, moves no cursor, and must be over before the next begins. */
    public Promise<Fetch> fetch(FetchLimits limits, ReadMemory memory) {
        if (fetching != null) {
            throw new IllegalStateException("a reader makes one fetch at a time");
        }
        fetching = new FetchOperation(this, node, limits, memory);
        return fetching.run().map(pieces -> {
            fetching = null;
            pieces.forEach(piece -> piece.cursor().delivered(piece.records(), counter));
            readAhead.start(ready, pieces, limits, memory);
            return new Fetch(pieces, takeFailures());
        });
    }

    /** Whether a fetch would have to wait for a commit. */
    public boolean isCaughtUp() {
        return ready.isEmpty() && taken.isEmpty();
    }

    /** In place of a fetch, gives a cursor that is behind its commit offset, or fails as a cursor did. */
    public Promise<Cursor> awaitReady() {
        if (closed) {
            return Promise.failed(new RequestException(ERROR_REASON_UNAVAILABLE, "the reader is closed"));
        } else if (hasFailures()) {
            return Promise.failed(takeFailures().getFirst().cause());
        }
        return ready.isEmpty() ? awaitNews().then(_ -> awaitReady()) : Promise.of(ready.getFirst());
    }

    /** A fetch that is under way ends with nothing. */
    public void close() {
        closed = true;
        List.copyOf(cursors).forEach(Cursor::close);
        readAhead.drop();
        if (fetching != null) {
            fetching.stopWaitingForMemory();
        }
        wake();
    }

    private List<Fetch.Failure> takeFailures() {
        if (failures.isEmpty()) {
            return List.of();
        }
        List<Fetch.Failure> all = failures.entrySet().stream()
                .map(each -> new Fetch.Failure(each.getKey(), each.getValue()))
                .toList();
        failures.clear();
        return all;
    }

    boolean isClosed() {
        return closed;
    }

    boolean isEmpty() {
        return cursors.isEmpty();
    }

    boolean hasFailures() {
        return !failures.isEmpty();
    }

    Set<Cursor> cursors() {
        return cursors;
    }

    void dropReadAhead() {
        readAhead.drop();
    }

    /** The cursor whose turn it is. */
    @Nullable
    Cursor peek() {
        return ready.isEmpty() ? null : ready.getFirst();
    }

    void take(Cursor cursor) {
        ready.remove(cursor);
        taken.add(cursor);
    }

    /** Gives a cursor that was taken the next turn, or the last. */
    void giveBack(Cursor cursor, boolean goesFirst) {
        taken.remove(cursor);
        if (cursor.isReady() && goesFirst) {
            ready.addFirst(cursor);
        } else if (cursor.isReady()) {
            ready.addLast(cursor);
        }
    }

    void reconsider(Cursor cursor) {
        if (!cursor.isReady()) {
            ready.remove(cursor);
        } else if (!taken.contains(cursor)) {
            ready.add(cursor);
            wake();
        }
    }

    void putFirst(Cursor cursor) {
        reconsider(cursor);
        if (ready.contains(cursor)) {
            ready.addFirst(cursor);
        }
    }

    void forget(Cursor cursor) {
        cursors.remove(cursor);
        ready.remove(cursor);
        failures.remove(cursor);
    }

    void report(Cursor cursor, Exception cause) {
        failures.put(cursor, cause);
        wake();
    }

    /** Completes at a commit, at a failure, or when the reader is closed. The caller may complete it to stop waiting. */
    Promise<Done> awaitNews() {
        news = new Promise<>();
        return news;
    }

    /** One sync commits many partitions in one task of the loop. Waking in a later task lets one fetch take them all. */
    private void wake() {
        Promise<Done> waiting = news;
        news = null;
        if (waiting != null && !waiting.isDone()) {
            node.io().loop().execute(() -> waiting.succeed(Done.DONE));
        }
    }
}
