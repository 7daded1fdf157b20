package dev.sq.internal.pipeline;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.sq.internal.record.BatchLayout;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.Format2Builder;
import dev.sq.internal.record.RecordHeader;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.PublishRequest;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Turns the messages of a request into a compressed record batch, just before it is sent. A journal keeps its output as
 * messages, and a partition knows a repeat by its sequence alone, so either form may follow the other.
 */
final class CompressedRequests {
    /** Compressing takes two more copies, for which a lane reserves memory only up to this size. */
    static final int MAX_BYTES = 2 * 1024 * 1024;

    /** Less than this gains next to nothing. */
    private static final int MIN_BYTES = 512;

    /** A record takes about this much more than its message in a request. */
    private static final int RECORD_EXTRA_BYTES = 8;

    private CompressedRequests() {}

    /** Returns the request itself if it is too small or too large. */
    static PublishRequest of(PublishRequest request) {
        int size = request.getSerializedSize();
        if (size < MIN_BYTES || size > MAX_BYTES) {
            return request;
        }
        Format2Builder batch = new Format2Builder(size + request.getMessagesCount() * RECORD_EXTRA_BYTES);
        for (Message message : request.getMessagesList()) {
            batch.add(
                    message.hasTimestampMs() ? message.getTimestampMs() : BatchLayout.NONE,
                    field(message.hasKey(), message.getKey()),
                    field(message.hasValue(), message.getValue()),
                    message.getHeadersCount() == 0
                            ? List.of()
                            : message.getHeadersList().stream()
                                    .map(CompressedRequests::header)
                                    .toList());
        }
        return request.toBuilder()
                .clearMessages()
                .setRecordBatch(UnsafeByteOperations.unsafeWrap(
                        batch.build(null, Codec.LZ4).bytes()))
                .build();
    }

    private static RecordHeader header(Header header) {
        return new RecordHeader(header.getKey(), field(header.hasValue(), header.getValue()));
    }

    private static @Nullable ByteBuffer field(boolean isPresent, ByteString bytes) {
        return isPresent ? ByteBuffer.wrap(bytes.toByteArray()) : null;
    }
}
