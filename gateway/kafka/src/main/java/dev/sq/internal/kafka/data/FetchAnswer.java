package dev.sq.internal.kafka.data;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.broker.read.LedPartition;
import dev.sq.internal.broker.read.Piece;
import dev.sq.internal.broker.read.ReadMemory;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.kafka.wire.DecodedRequest;
import dev.sq.internal.kafka.wire.OutgoingBatches;
import dev.sq.internal.kafka.wire.Refusal;
import dev.sq.internal.kafka.wire.RequestContext;
import dev.sq.internal.record.BatchLayout;
import dev.sq.internal.record.Decompressor;
import dev.sq.internal.record.Records;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.ThreadLocalRandom;
import org.apache.kafka.common.message.FetchResponseData;
import org.apache.kafka.common.message.FetchResponseData.FetchableTopicResponse;
import org.apache.kafka.common.message.FetchResponseData.PartitionData;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.jspecify.annotations.Nullable;

/** What a fetch has found. It becomes a message on the connection's thread, since that can take a look at every record. */
record FetchAnswer(
        int sessionId,
        List<Part> parts,
        int maxBytes,
        RequestContext caller,
        Semaphore expansions,
        ExpansionBuffers buffers)
        implements DecodedRequest.Reply {
    private static final int FIRST_VERSION_WITH_ZSTD = 10;

    /** Bounds the time that one answer takes, since a few stored bytes can expand to megabytes. */
    private static final int MAX_EXPANDED_BYTES = 64 * 1024 * 1024;

    /** One partition, taken down on the event loop. */
    record Part(
            FetchSession.TopicKey topic,
            PartitionData result,
            @Nullable Piece piece,
            int maxBytes) {
        static Part of(FetchSession.Entry entry, @Nullable Piece piece) {
            LedPartition partition = entry.partition();
            return new Part(
                    entry.topic,
                    resultOf(entry)
                            .setHighWatermark(partition.commitOffset())
                            .setLastStableOffset(partition.commitOffset())
                            .setLogStartOffset(partition.startOffset()),
                    piece,
                    entry.maxBytes());
        }

        static Part refused(FetchSession.Entry entry, Exception cause) {
            return new Part(entry.topic, refuse(resultOf(entry), cause), null, 0);
        }

        private static PartitionData resultOf(FetchSession.Entry entry) {
            return new PartitionData().setPartitionIndex(entry.index).setRecords(MemoryRecords.EMPTY);
        }

        /** Returns their size. Only this gateway's read buffers are off the heap, and each belongs to one piece. */
        private int fill(Records shown) {
            ByteBuffer bytes = shown.bytes();
            if (bytes.hasRemaining()) {
                result.setRecords(
                        new OutgoingBatches(bytes, (int) requireNonNull(piece).leaderEpoch(), bytes.isDirect()));
            }
            return bytes.remaining();
        }

        private boolean isLent() {
            return result.records() instanceof OutgoingBatches batches && batches.isLent();
        }
    }

    @Override
    public FetchResponseData message() {
        fillParts();
        FetchResponseData response = new FetchResponseData().setSessionId(sessionId);
        FetchSession.TopicKey topic = null;
        for (Part part : parts) {
            if (!part.topic().equals(topic)) {
                topic = part.topic();
                response.responses()
                        .add(new FetchableTopicResponse().setTopic(topic.name()).setTopicId(topic.id()));
            }
            response.responses().getLast().partitions().add(part.result());
        }
        return response;
    }

    /** The broker has kept the stored bytes within the client's limits, so only what may expand is held to them again. */
    private void fillParts() {
        List<Part> expanding = new ArrayList<>();
        int sentBytes = 0;
        for (Part part : parts) {
            Piece piece = part.piece();
            if (piece == null) {
                continue;
            }
            if (viewOf(piece).takesAsStored(piece.records())) {
                sentBytes += part.fill(piece.records());
            } else if (ClientView.mayExpand(piece.records())) {
                expanding.add(part);
            } else {
                sentBytes += part.fill(convert(part, part.maxBytes(), new Decompressor(0)));
            }
        }
        if (!expanding.isEmpty()) {
            expansions.acquireUninterruptibly();
            Decompressor decompressor = buffers.take(BatchLayout.MAX_BYTES);
            try {
                fillExpanding(expanding, sentBytes, decompressor);
            } finally {
                buffers.giveBack(decompressor);
                expansions.release();
            }
        }
    }

    /** Those that do not fit are left for the next fetch, so the order is drawn at random, and none is left for ever. */
    private void fillExpanding(List<Part> expanding, int sentBefore, Decompressor decompressor) {
        Collections.shuffle(expanding, ThreadLocalRandom.current());
        int sentBytes = sentBefore;
        for (Part part : expanding) {
            if (sentBytes >= maxBytes || decompressor.expandedBytes() >= MAX_EXPANDED_BYTES) {
                return;
            }
            int roomBytes = Math.min(part.maxBytes(), maxBytes - sentBytes);
            Records shown = convert(part, roomBytes, decompressor);
            if (sentBytes == sentBefore || shown.sizeBytes() <= roomBytes) {
                sentBytes += part.fill(shown);
            }
        }
    }

    /** Gives nothing if it has refused the partition. */
    private Records convert(Part part, int roomBytes, Decompressor decompressor) {
        Piece piece = requireNonNull(part.piece());
        try {
            return viewOf(piece).convert(piece.records(), roomBytes, decompressor);
        } catch (RequestException | IOException failure) {
            refuse(part.result(), failure);
            return Records.none(0);
        }
    }

    private ClientView viewOf(Piece piece) {
        return new ClientView(
                piece.cursor().id().topic(), caller.rights(), caller.version() >= FIRST_VERSION_WITH_ZSTD);
    }

    private static PartitionData refuse(PartitionData result, Exception cause) {
        return result.setErrorCode(Refusal.of(cause).code())
                .setHighWatermark(-1)
                .setLastStableOffset(-1)
                .setLogStartOffset(-1);
    }

    /** The budget for reads never waits for a client. A buffer that is lent to the answer counts as unsent from now on. */
    @Override
    public void release() {
        for (Part part : parts) {
            if (part.piece() != null && part.isLent()) {
                part.piece().lease().resize(0);
            } else if (part.piece() != null) {
                part.piece().lease().close();
            }
        }
    }

    @Override
    public Runnable afterSending() {
        List<ReadMemory.Lease> lent = new ArrayList<>();
        for (Part part : parts) {
            if (part.piece() != null && part.isLent()) {
                lent.add(part.piece().lease());
            }
        }
        return () -> lent.forEach(ReadMemory.Lease::close);
    }
}
