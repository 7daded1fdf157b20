package dev.sq.internal.kafka.data;

import static dev.sq.internal.access.Right.READ;

import dev.sq.internal.access.BudgetedMemory;
import dev.sq.internal.access.GatewayMemory;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.read.Fetch;
import dev.sq.internal.broker.read.FetchLimits;
import dev.sq.internal.broker.read.Piece;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import dev.sq.internal.kafka.data.FetchSession.Entry;
import dev.sq.internal.kafka.data.FetchSession.TopicKey;
import dev.sq.internal.kafka.wire.ClientSession;
import dev.sq.internal.kafka.wire.DecodedRequest;
import dev.sq.internal.kafka.wire.LedPartitions;
import dev.sq.internal.kafka.wire.Parts;
import dev.sq.internal.kafka.wire.Refusal;
import dev.sq.internal.kafka.wire.RequestContext;
import dev.sq.internal.kafka.wire.TopicIds;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Semaphore;
import org.apache.kafka.common.message.FetchRequestData;
import org.apache.kafka.common.message.FetchResponseData;
import org.apache.kafka.common.protocol.Errors;

/** Fetch. It keeps a session's cursors where the client asks, and leaves reading and waiting to the broker. */
public final class FetchApi {
    private static final int FIRST_VERSION_WITH_TOPIC_IDS = 13;
    private static final int MOST_BYTES = 4 * 1024 * 1024;
    private static final int LONGEST_WAIT_MILLIS = 30_000;
    private static final int HEAP_BYTES_PER_SESSION_BYTE = 32;
    private static final int HEAP_BYTES_PER_READ_BUFFER_BYTE = 32;

    /** Records of format 1 are on the heap as they are stored, and again as a batch. */
    private static final int COPIES = 2;

    private final Broker broker;
    private final Io io;
    private final GatewayMemory.Pool pool;
    private final Semaphore expansions;
    private final ExpansionBuffers expansionBuffers;
    private final ReadBuffers buffers;
    private final FetchSessions<FetchSession> sessions;

    /** @param expansions a permit is taken while stored batches are decompressed */
    public FetchApi(Broker broker, GatewayMemory memory, Semaphore expansions, ExpansionBuffers expansionBuffers) {
        this.broker = broker;
        this.expansions = expansions;
        this.expansionBuffers = expansionBuffers;
        io = broker.io();
        pool = memory.applications();
        long heapBytes = memory.shares().heapBytes();
        buffers = new ReadBuffers(heapBytes / HEAP_BYTES_PER_READ_BUFFER_BYTE);
        sessions = new FetchSessions<>(
                heapBytes / HEAP_BYTES_PER_SESSION_BYTE,
                () -> new FetchSession(broker.reads().open()),
                io.loop(),
                io.clock(),
                io.random());
    }

    public DecodedRequest decode(FetchRequestData request, RequestContext caller) {
        FetchSessions.Sender sender = new FetchSessions.Sender(
                caller.rights().holder().name(), caller.client(), caller.version() >= FIRST_VERSION_WITH_TOPIC_IDS);
        return new DecodedRequest(0, () -> {
            try {
                FetchSessions.Use<FetchSession> use = sessions.begin(request, sender);
                Promise<DecodedRequest.Reply> reply = fetch(request, caller, use);
                reply.whenDone(() -> sessions.finish(use));
                return reply;
            } catch (Refusal refused) {
                return Promise.of(() -> new FetchResponseData().setErrorCode(refused.code()));
            }
        });
    }

    /** For the event loop. */
    public void disconnected(ClientSession client) {
        sessions.disconnected(client);
    }

    private Promise<DecodedRequest.Reply> fetch(
            FetchRequestData request, RequestContext caller, FetchSessions.Use<FetchSession> use) {
        FetchSession session = use.session;
        if (use.isIncremental()) {
            session.makeTopicsDue(topic -> !isReadable(topic, caller));
        }
        Collection<Entry> due = session.takeDue();
        Map<Entry, Exception> failures = new HashMap<>();
        int maxBytes = Math.clamp(request.maxBytes(), 1, MOST_BYTES);
        long deadlineMillis = io.clock().monotonicMillis() + Math.clamp(request.maxWaitMs(), 0, LONGEST_WAIT_MILLIS);
        return place(due, session, caller, failures)
                .then(_ -> {
                    // An error is news, so the client hears of it at once.
                    long nowMillis = io.clock().monotonicMillis();
                    long waitMillis = failures.isEmpty() ? Math.max(0, deadlineMillis - nowMillis) : 0;
                    return session.reader()
                            .fetch(
                                    FetchLimits.of(maxBytes, request.minBytes(), Duration.ofMillis(waitMillis)),
                                    new FetchMemory(
                                            new BudgetedMemory(pool.reads(), io.loop(), COPIES, use.isKept(), buffers),
                                            pool.unsent(),
                                            io,
                                            nowMillis + waitMillis));
                })
                .map(fetched -> new FetchAnswer(
                        use.id(),
                        partsOf(fetched, due, failures, use),
                        maxBytes,
                        caller,
                        expansions,
                        expansionBuffers));
    }

    /** Gives each partition a cursor at the offset that was asked for, or else notes why it has none. */
    private Promise<?> place(
            Collection<Entry> due, FetchSession session, RequestContext caller, Map<Entry, Exception> failures) {
        List<Promise<Done>> searches = new ArrayList<>();
        TopicKey topic = null;
        String name = "";
        for (Entry entry : due) {
            try {
                if (!entry.topic.equals(topic)) {
                    name = readableName(entry.topic, caller);
                    topic = entry.topic;
                }
                if (!session.tryMove(entry)) {
                    searches.add(search(entry, name, session, failures));
                }
            } catch (Refusal refused) {
                session.fail(entry);
                failures.put(entry, refused);
            }
        }
        return Promise.all(searches);
    }

    private Promise<Done> search(Entry entry, String topic, FetchSession session, Map<Entry, Exception> failures) {
        return Parts.orElse(
                () -> LedPartitions.find(broker, _ -> {}, topic, entry.index, entry.knownEpoch())
                        .map(partition -> {
                            session.attach(entry, partition);
                            return Done.DONE;
                        }),
                failure -> {
                    session.fail(entry);
                    failures.put(entry, failure);
                    return Done.DONE;
                });
    }

    /** An id says nothing about a topic that the caller may not see. */
    private String readableName(TopicKey topic, RequestContext caller) throws Refusal {
        String name = caller.version() < FIRST_VERSION_WITH_TOPIC_IDS
                ? topic.name()
                : TopicIds.nameOf(broker.cluster(), topic.id())
                        .filter(caller.rights()::seesTopic)
                        .orElseThrow(() -> new Refusal(Errors.UNKNOWN_TOPIC_ID, "there is no topic with this id"));
        caller.rights().topic(READ, name);
        return name;
    }

    private boolean isReadable(TopicKey topic, RequestContext caller) {
        try {
            readableName(topic, caller);
            return true;
        } catch (Refusal refused) {
            return false;
        }
    }

    /** A whole answer has the partitions in the request's order. An incremental one has those with records first. */
    private static List<FetchAnswer.Part> partsOf(
            Fetch fetched, Collection<Entry> due, Map<Entry, Exception> failures, FetchSessions.Use<FetchSession> use) {
        FetchSession session = use.session;
        Set<Entry> touched = new LinkedHashSet<>(use.isIncremental() ? List.of() : due);
        Map<Entry, Piece> pieces = new HashMap<>();
        for (Piece piece : fetched.pieces()) {
            Entry entry = session.entryOf(piece.cursor());
            pieces.put(entry, piece);
            touched.add(entry);
        }
        for (Fetch.Failure failure : fetched.failures()) {
            Entry entry = session.entryOf(failure.cursor());
            session.fail(entry);
            failures.put(entry, failure.cause());
            touched.add(entry);
        }
        touched.addAll(due);

        List<FetchAnswer.Part> parts = new ArrayList<>();
        for (Entry entry : touched) {
            Exception failure = failures.get(entry);
            Piece piece = pieces.get(entry);
            if (failure != null) {
                parts.add(FetchAnswer.Part.refused(entry, failure));
                if (piece != null) {
                    piece.lease().close();
                }
            } else if (entry.tell(
                            entry.partition().startOffset(), entry.partition().commitOffset())
                    || piece != null
                    || !use.isIncremental()) {
                parts.add(FetchAnswer.Part.of(entry, piece));
            }
        }
        return parts;
    }
}
