package dev.sq.internal.kafka.wire;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.CompositeByteBuf;
import io.netty.buffer.Unpooled;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.common.message.FetchResponseData;
import org.apache.kafka.common.message.FetchResponseData.FetchableTopicResponse;
import org.apache.kafka.common.message.FetchResponseData.PartitionData;
import org.apache.kafka.common.message.ResponseHeaderData;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.protocol.ApiMessage;
import org.apache.kafka.common.protocol.ByteBufferAccessor;
import org.apache.kafka.common.protocol.ObjectSerializationCache;
import org.apache.kafka.common.record.internal.BaseRecords;

/** Writes an answer into network buffers. Batches that are lent to it are not copied: the socket gathers them. */
public final class ResponseFrame extends ByteBufferAccessor {
    public static final int MAX_BYTES = 64 * 1024 * 1024;

    /** Bytes that belong at a position among the others. */
    private record Insert(int position, ByteBuffer bytes) {}

    private final List<Insert> inserts = new ArrayList<>();

    private ResponseFrame(ByteBuffer out) {
        super(out);
    }

    public static ByteBuf encode(
            ApiKeys key, short version, int correlationId, ApiMessage message, ByteBufAllocator allocator)
            throws ProtocolException {
        ResponseHeaderData header = new ResponseHeaderData().setCorrelationId(correlationId);
        short headerVersion = key.responseHeaderVersion(version);
        ObjectSerializationCache cache = new ObjectSerializationCache();
        int size = header.size(cache, headerVersion) + message.size(cache, version);
        if (size < 0 || size > MAX_BYTES) {
            throw tooLarge(key);
        }
        int ownBytes = Integer.BYTES + size - lentBytes(message);
        ByteBuf own = allocator.ioBuffer(ownBytes, ownBytes);
        try {
            ResponseFrame out = new ResponseFrame(own.nioBuffer(0, ownBytes));
            out.writeInt(size);
            header.write(out, cache, headerVersion);
            message.write(out, cache, version);
            return out.gather(own.writerIndex(ownBytes), allocator);
        } finally {
            own.release();
        }
    }

    public static ProtocolException tooLarge(ApiKeys key) {
        return new ProtocolException("the answer to " + key.name + " would be over " + MAX_BYTES + " bytes");
    }

    private static int lentBytes(ApiMessage message) {
        int bytes = 0;
        if (message instanceof FetchResponseData fetched) {
            for (FetchableTopicResponse topic : fetched.responses()) {
                for (PartitionData partition : topic.partitions()) {
                    bytes += partition.records() instanceof OutgoingBatches batches && batches.isLent()
                            ? batches.sizeInBytes()
                            : 0;
                }
            }
        }
        return bytes;
    }

    @Override
    public void writeRecords(BaseRecords records) {
        if (!(records instanceof OutgoingBatches batches)) {
            super.writeRecords(records);
        } else if (batches.isLent()) {
            batches.putEpochIn(batches.bytes());
            inserts.add(new Insert(buffer().position(), batches.bytes()));
        } else {
            ByteBuffer copy = buffer().slice(buffer().position(), batches.sizeInBytes());
            writeByteBuffer(batches.bytes().duplicate());
            batches.putEpochIn(copy);
        }
    }

    private ByteBuf gather(ByteBuf own, ByteBufAllocator allocator) {
        if (inserts.isEmpty()) {
            return own.retain();
        }
        CompositeByteBuf whole = allocator.compositeDirectBuffer(2 * inserts.size() + 1);
        for (Insert insert : inserts) {
            whole.addComponent(true, own.readRetainedSlice(insert.position() - own.readerIndex()));
            whole.addComponent(true, Unpooled.wrappedBuffer(insert.bytes()));
        }
        return own.isReadable() ? whole.addComponent(true, own.readRetainedSlice(own.readableBytes())) : whole;
    }
}
