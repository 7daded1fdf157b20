package dev.sq.internal.cluster.peers;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;

import com.google.protobuf.ByteOutput;
import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.proto.ForwardedBatch;
import dev.sq.internal.cluster.proto.PeerRequest;
import dev.sq.internal.cluster.proto.PeerResponse;
import dev.sq.internal.cluster.proto.ReplicaUpdate;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Optional;

/**
 * Records in the messages between nodes. They are never copied, and the event loop does not check their CRCs: the transport
 * does, on its own threads, by passing each message that arrives through {@link #refusalOf} or {@link #checked}.
 */
public final class PeerRecords {
    private PeerRecords() {}

    /** What a message says of its records' format. Format 1 says nothing, so its messages are those that every release knows. */
    public static int tagOf(SegmentFormat format) {
        return format == SegmentFormat.V1 ? 0 : format.version();
    }

    public static ByteString wrap(Records records) {
        return UnsafeByteOperations.unsafeWrap(records.bytes());
    }

    /** Gives the records of a message that has been checked. They share its memory, and {@code offset} must be in the first unit. */
    public static Records unwrap(int formatTag, ByteString bytes, long offset) throws IOException {
        if (bytes.isEmpty()) {
            return Records.none(offset);
        }
        SegmentFormat format = formatOf(formatTag);
        ByteBuffer shared = share(bytes);
        long endOffset = offset;
        for (BatchCursor unit = format.batches(shared); unit.next(); ) {
            if (unit.position() == 0 && (offset < unit.firstOffset() || offset >= unit.endOffset())) {
                throw new IOException("found offset " + unit.firstOffset() + " in place of " + offset);
            }
            endOffset = unit.endOffset();
        }
        return new Records(format, shared, offset, endOffset);
    }

    /** Gives the answer to a request whose records are damaged. Such a request must not reach the node. Any thread may call this. */
    public static Optional<PeerResponse> refusalOf(PeerRequest request) {
        try {
            for (ReplicaUpdate update : request.getReplicate().getUpdatesList()) {
                check(update.getFormat(), update.getRecords());
            }
            ForwardedBatch forwarded = request.getPartition().getAppend();
            check(forwarded.getFormat(), forwarded.getRecords());
            return Optional.empty();
        } catch (IOException damaged) {
            return Optional.of(failure(request.getId(), damaged));
        }
    }

    /** Gives the answer itself, or a failure in its place if its records are damaged. Any thread may call this. */
    public static PeerResponse checked(PeerResponse response) {
        try {
            check(response.getCopyFormat(), response.getCopy());
            check(response.getPartition().getFormat(), response.getPartition().getRecords());
            return response;
        } catch (IOException damaged) {
            return failure(response.getId(), damaged);
        }
    }

    private static void check(int formatTag, ByteString bytes) throws IOException {
        if (!bytes.isEmpty()) {
            SegmentFormat format = formatOf(formatTag);
            ByteBuffer shared = share(bytes);
            Records.check(format, shared, bytes.size() < format.minBytes() ? 0 : format.firstOffsetAt(shared, 0));
        }
    }

    /** This reason tells the caller that nothing was done, so that it may try again. */
    private static PeerResponse failure(long id, IOException damaged) {
        String message = "records arrived damaged from another node: " + damaged.getMessage();
        return PeerResponse.newBuilder()
                .setId(id)
                .setFailure(new RequestException(ERROR_REASON_NO_LEADER, message).toFailure())
                .build();
    }

    private static SegmentFormat formatOf(int tag) throws IOException {
        return tag == 0 ? SegmentFormat.V1 : SegmentFormat.of(tag);
    }

    private static ByteBuffer share(ByteString bytes) throws IOException {
        ArrayFinder finder = new ArrayFinder();
        UnsafeByteOperations.unsafeWriteTo(bytes, finder);
        return finder.last.remaining() == bytes.size() ? finder.last : ByteBuffer.wrap(bytes.toByteArray());
    }

    /** Protobuf shows the array under a string of bytes only to an output. A parsed field is always in one piece. */
    private static final class ArrayFinder extends ByteOutput {
        ByteBuffer last = ByteBuffer.allocate(0);

        @Override
        public void writeLazy(byte[] array, int offset, int length) {
            last = ByteBuffer.wrap(array).slice(offset, length);
        }

        @Override
        public void writeLazy(ByteBuffer bytes) {}

        @Override
        public void write(byte value) {}

        @Override
        public void write(byte[] array, int offset, int length) {}

        @Override
        public void write(ByteBuffer bytes) {}
    }
}
