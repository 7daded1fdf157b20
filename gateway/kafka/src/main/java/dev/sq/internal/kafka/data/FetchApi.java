package dev.sq.internal.kafka.data;

import static dev.sq.internal.access.Right.READ;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.access.GatewayMemory;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.cluster.consensus.NodeContext;
import dev.sq.internal.cluster.replica.Leader;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import dev.sq.internal.kafka.wire.DecodedRequest;
import dev.sq.internal.kafka.wire.Leaders;
import dev.sq.internal.kafka.wire.Parts;
import dev.sq.internal.kafka.wire.Refusal;
import dev.sq.internal.kafka.wire.Rights;
import dev.sq.internal.storage.log.LogView;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Queue;
import java.util.function.LongPredicate;
import org.apache.kafka.common.message.FetchRequestData;
import org.apache.kafka.common.message.FetchRequestData.FetchPartition;
import org.apache.kafka.common.message.FetchResponseData;
import org.apache.kafka.common.message.FetchResponseData.FetchableTopicResponse;
import org.apache.kafka.common.message.FetchResponseData.PartitionData;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.jspecify.annotations.Nullable;

/** Fetch, without sessions: a client that asks for one is told that it got none, and sends whole requests. */
public final class FetchApi {
    private static final int MOST_BYTES = 4 * 1024 * 1024;
    private static final int BYTES_WHEN_SHORT_OF_MEMORY = 256 * 1024;
    private static final int LONGEST_WAIT_MILLIS = 30_000;
    private static final Duration GATHERING_PAUSE = Duration.ofMillis(10);

    private final Broker broker;
    private final GatewayMemory.Pool pool;
    private final NodeContext node;
    private final Chunks chunks;

    public FetchApi(Broker broker, GatewayMemory.Pool pool) {
        this.broker = broker;
        this.pool = pool;
        node = broker.node().context();
        chunks = new Chunks(node.io(), pool.reads());
    }

    public DecodedRequest decode(FetchRequestData request, Rights rights) {
        if (request.sessionEpoch() > 0) {
            return new DecodedRequest(
                    0,
                    () -> Promise.of(
                            () -> new FetchResponseData().setErrorCode(Errors.FETCH_SESSION_ID_NOT_FOUND.code())));
        }
        return new DecodedRequest(0, new Fetch(request, rights)::run);
    }

    /** One partition of a fetch. */
    private final class Part {
        final String topic;
        final FetchPartition asked;
        final PartitionData result;

        @Nullable
        Leader leader;

        Chunks.Chunk chunk;

        /** The size of what was read and dropped for lack of memory. */
        long droppedBytes;

        Part(String topic, FetchPartition asked) {
            this.topic = topic;
            this.asked = asked;
            result = new PartitionData().setPartitionIndex(asked.partition()).setRecords(MemoryRecords.EMPTY);
            chunk = Chunks.Chunk.none(asked.fetchOffset());
        }

        void forget() {
            droppedBytes = 0;
            chunk = Chunks.Chunk.none(asked.fetchOffset());
        }

        /** An offset that the leader has written and not yet committed is valid, and has nothing to read. */
        Promise<Done> locate(Rights rights) {
            return orRefuse(Leaders.find(
                            broker,
                            name -> rights.topic(READ, name),
                            topic,
                            asked.partition(),
                            asked.currentLeaderEpoch())
                    .then(found -> {
                        LogView log = found.log().view();
                        if (asked.fetchOffset() < log.startOffset() || asked.fetchOffset() > log.endOffset()) {
                            return Leaders.confirm(found)
                                    .then(_ -> Promise.failed(new Refusal(Errors.OFFSET_OUT_OF_RANGE, "")));
                        }
                        leader = found;
                        noteEnds(found);
                        return Promise.done();
                    }));
        }

        Chunks.Source source(Rights rights) {
            return new Chunks.Source(requireNonNull(leader), topic, rights);
        }

        Promise<Done> read(Rights rights, int maxBytes, FetchMemory memory) {
            Chunks.Source source = source(rights);
            LongPredicate fits = bytes -> {
                droppedBytes = memory.take(bytes) ? 0 : bytes;
                return droppedBytes == 0;
            };
            return orRefuse(
                    chunks.read(source, asked.fetchOffset(), maxBytes, fits).map(read -> {
                        chunk = read;
                        noteEnds(source.leader());
                        return Done.DONE;
                    }));
        }

        Promise<Done> confirmIfEmpty() {
            return leader == null || chunk.sizeBytes() > 0 ? Promise.done() : orRefuse(Leaders.confirm(leader));
        }

        private void noteEnds(Leader source) {
            result.setHighWatermark(source.commitOffset())
                    .setLastStableOffset(source.commitOffset())
                    .setLogStartOffset(source.log().view().startOffset());
        }

        private Promise<Done> orRefuse(Promise<Done> step) {
            return step.recover(failure -> {
                leader = null;
                forget();
                result.setErrorCode(Refusal.of(failure).code())
                        .setHighWatermark(-1)
                        .setLastStableOffset(-1)
                        .setLogStartOffset(-1);
                return Promise.done();
            });
        }

        boolean hasMore() {
            return leader != null && chunk.endOffset() < result.highWatermark();
        }
    }

    /** Reads, and waits and reads again, until it has enough or its time is up. */
    private final class Fetch implements DecodedRequest.Reply {
        private final FetchRequestData request;
        private final Rights rights;
        private final List<Part> parts;
        private final FetchMemory memory =
                new FetchMemory(pool.reads(), node.io().loop());

        Fetch(FetchRequestData request, Rights rights) {
            this.rights = rights;
            this.request = request;
            parts = Parts.distinct(
                    request.topics().stream()
                            .flatMap(topic -> topic.partitions().stream().map(each -> new Part(topic.topic(), each)))
                            .toList(),
                    part -> List.of(part.topic, part.asked.partition()));
        }

        Promise<DecodedRequest.Reply> run() {
            long deadline = node.now() + Math.min(request.maxWaitMs(), LONGEST_WAIT_MILLIS);
            Promise<DecodedRequest.Reply> reply = Promise.repeat(() -> Parts.each(parts, part -> part.locate(rights))
                            .then(_ -> read(deadline))
                            .then(_ -> {
                                long bytes = sizeBytes();
                                boolean isEnough = bytes >= request.minBytes()
                                        || parts.stream().anyMatch(part -> part.leader == null || part.hasMore());
                                if (isEnough || parts.isEmpty() || node.now() >= deadline) {
                                    return Promise.of(false);
                                }
                                Promise<Done> news = awaitNews(deadline);
                                return news.then(done -> bytes == 0
                                                ? Promise.of(done)
                                                : node.io().loop().sleep(GATHERING_PAUSE))
                                        .map(_ -> true);
                            }))
                    .then(_ -> confirmEnds())
                    .map(_ -> fill());
            reply.onResult(_ -> {}, _ -> memory.release());
            return reply;
        }

        /**
         * An empty answer tells the client that it has read everything, which a leader that has been replaced cannot know. One
         * with records does not wait for a majority, unless the node already has reason to doubt.
         */
        private Promise<?> confirmEnds() {
            return sizeBytes() > 0 && !node.metadata().isInDoubt()
                    ? Promise.done()
                    : Parts.each(parts, Part::confirmIfEmpty);
        }

        /** Puts in the answer what fits the client's limits. The first batch goes whatever its size. */
        private DecodedRequest.Reply fill() {
            int sent = 0;
            for (Part part : parts) {
                int bytes = part.chunk.sizeBytes();
                int room = Math.min(part.asked.partitionMaxBytes(), Math.max(0, request.maxBytes()) - sent);
                if (bytes > 0 && (sent == 0 || bytes <= room)) {
                    sent += bytes;
                    part.result.setRecords(MemoryRecords.readableRecords(part.chunk.batch()));
                    broker.traffic().consumed(part.topic, part.chunk.endOffset() - part.asked.fetchOffset(), bytes);
                }
            }
            return this;
        }

        private Promise<Done> read(long deadline) {
            parts.forEach(Part::forget);
            memory.release();
            List<Part> unread = parts.stream().filter(Part::hasMore).toList();
            if (unread.isEmpty()) {
                return Promise.done();
            } else if (!pool.unsent().hasRoom()) {
                return node.now() >= deadline
                        ? Promise.done()
                        : node.io().loop().sleep(GATHERING_PAUSE).then(_ -> read(deadline));
            }
            long freeBytes = pool.reads().capacityBytes() - pool.reads().usedBytes();
            long allowed = Math.clamp(
                    request.maxBytes(), 1, Math.clamp(freeBytes / 4, BYTES_WHEN_SHORT_OF_MEMORY, MOST_BYTES));
            Promise<Done> read = memory.reserve(Math.max(allowed, BYTES_WHEN_SHORT_OF_MEMORY))
                    .then(_ -> readInWaves(new ArrayDeque<>(unread), allowed))
                    .then(_ -> readDroppedAlone(unread));
            read.whenDone(() -> {
                memory.trim();
                prepareNext(allowed);
            });
            return read;
        }

        /** It is not known beforehand how much of its share each partition will use. */
        private Promise<Done> readInWaves(Queue<Part> unread, long allowed) {
            Promise<Done> waves = Promise.repeat(() -> {
                List<Promise<Done>> wave = new ArrayList<>();
                for (long left = allowed - sizeBytes(); left > 0 && !unread.isEmpty(); ) {
                    Part part = unread.remove();
                    int share = (int) Math.clamp(part.asked.partitionMaxBytes(), 1, left);
                    if (left == allowed || !chunks.hasLarger(part.source(rights), part.asked.fetchOffset(), share)) {
                        left -= Math.max(share, BYTES_WHEN_SHORT_OF_MEMORY);
                        wave.add(part.read(rights, share, memory));
                    }
                }
                return Promise.all(wave)
                        .map(_ -> !wave.isEmpty() && parts.stream().allMatch(part -> part.droppedBytes == 0));
            });
            memory.lendDuring(waves);
            return waves;
        }

        /** The first partition that has records must get some, however large, or its reader would never move on. */
        private Promise<Done> readDroppedAlone(List<Part> read) {
            Part first = read.stream()
                    .filter(part -> part.droppedBytes > 0 || part.chunk.sizeBytes() > 0)
                    .findFirst()
                    .orElse(null);
            if (first == null || first.droppedBytes == 0) {
                return Promise.done();
            }
            long bytes = first.droppedBytes;
            parts.forEach(Part::forget);
            return memory.reserve(bytes)
                    .then(_ -> first.read(rights, Math.clamp(first.asked.partitionMaxBytes(), 1, (int) bytes), memory));
        }

        /** Clients put the partitions that they have just been given last in their next request. */
        private void prepareNext(long allowed) {
            List<Part> next = parts.stream()
                    .filter(Part::hasMore)
                    .sorted(Comparator.comparing(part -> part.chunk.sizeBytes() > 0))
                    .toList();
            long left = allowed;
            for (Part part : next) {
                int share = (int) Math.clamp(part.asked.partitionMaxBytes(), 1, allowed);
                left -= Math.max(share, BYTES_WHEN_SHORT_OF_MEMORY);
                if (left < 0) {
                    break;
                }
                chunks.prepare(part.source(rights), part.chunk.endOffset(), share);
            }
        }

        private long sizeBytes() {
            return parts.stream().mapToLong(part -> part.chunk.sizeBytes()).sum();
        }

        /** Completes at a commit, at a change of leader, or at the deadline. What was read is not kept meanwhile. */
        private Promise<Done> awaitNews(long deadline) {
            memory.release();
            Promise<Done> news = new Promise<>();
            news.whenDone(
                    node.io().loop().schedule(Duration.ofMillis(deadline - node.now()), () -> news.succeed(Done.DONE))
                            ::cancel);
            for (Part part : parts) {
                Promise<Done> committed = requireNonNull(part.leader).committed(part.chunk.endOffset() + 1);
                part.forget();
                committed.whenDone(() -> news.succeed(Done.DONE));
                news.forwardTo(committed);
            }
            return news;
        }

        @Override
        public void release() {
            memory.release();
            parts.forEach(part -> chunks.recycle(part.chunk));
        }

        @Override
        public FetchResponseData message() {
            FetchResponseData response = new FetchResponseData();
            List<FetchableTopicResponse> topics = response.responses();
            for (Part part : parts) {
                if (topics.isEmpty() || !topics.getLast().topic().equals(part.topic)) {
                    topics.add(new FetchableTopicResponse().setTopic(part.topic));
                }
                topics.getLast().partitions().add(part.result);
            }
            return response;
        }
    }
}
