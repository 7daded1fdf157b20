package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOO_LARGE;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.CodedInputStream;
import com.google.protobuf.WireFormat;
import dev.sq.internal.broker.BrokerSettings;
import dev.sq.internal.broker.Publication;
import dev.sq.internal.cluster.base.Names;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.io.Clock;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.RecordHeader;
import dev.sq.internal.record.RecordLayout;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.AckMode;
import dev.sq.proto.v1.Header;
import dev.sq.proto.v1.Message;
import dev.sq.proto.v1.ProducerSequence;
import dev.sq.proto.v1.PublishRequest;
import dev.sq.proto.v1.PublishStreamRequest;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Turns an encoded publish request straight into a batch in the log's layout. The generated classes would make several
 * objects for each message, and would make them all before any limit could be checked.
 */
final class PublishDecoder {
    private static final int VARINT = WireFormat.WIRETYPE_VARINT;
    private static final int BYTES = WireFormat.WIRETYPE_LENGTH_DELIMITED;
    private static final int REQUEST_ID = PublishStreamRequest.REQUEST_ID_FIELD_NUMBER << 3 | VARINT;
    private static final int BATCH = PublishStreamRequest.BATCH_FIELD_NUMBER << 3 | BYTES;
    private static final int TOPIC = PublishRequest.TOPIC_FIELD_NUMBER << 3 | BYTES;
    private static final int MESSAGE = PublishRequest.MESSAGES_FIELD_NUMBER << 3 | BYTES;
    private static final int ACK_MODE = PublishRequest.ACK_MODE_FIELD_NUMBER << 3 | VARINT;
    private static final int PARTITION = PublishRequest.PARTITION_FIELD_NUMBER << 3 | VARINT;
    private static final int PRODUCER = PublishRequest.PRODUCER_FIELD_NUMBER << 3 | BYTES;
    private static final int EXPECTED_OFFSET = PublishRequest.EXPECTED_OFFSET_FIELD_NUMBER << 3 | VARINT;
    private static final int RECORD_BATCH = PublishRequest.RECORD_BATCH_FIELD_NUMBER << 3 | BYTES;
    private static final int KEY = Message.KEY_FIELD_NUMBER << 3 | BYTES;
    private static final int VALUE = Message.VALUE_FIELD_NUMBER << 3 | BYTES;
    private static final int HEADER = Message.HEADERS_FIELD_NUMBER << 3 | BYTES;
    private static final int TIMESTAMP = Message.TIMESTAMP_MS_FIELD_NUMBER << 3 | VARINT;
    private static final int HEADER_KEY = Header.KEY_FIELD_NUMBER << 3 | BYTES;
    private static final int HEADER_VALUE = Header.VALUE_FIELD_NUMBER << 3 | BYTES;

    /** What a record of format 2 usually takes beyond its message in protobuf. */
    private static final int USUAL_FORMAT_2_OVERHEAD_BYTES = 8;

    /** A request of a stream, with its batch still encoded. */
    record Numbered(long requestId, ByteBuffer batch) {}

    /** A request with a {@code record_batch}, which has not been looked into. SQ 0.1.0 sends none. */
    record UncheckedBatch(String topic) {}

    /** Refuses a {@link Publication} or an {@link UncheckedBatch} that its sender has no right to. */
    interface RightsCheck {
        void check(Object request) throws RequestException;
    }

    private final BrokerSettings limits;
    private final Clock clock;
    private final Function<String, SegmentFormat> formats;
    private final BatchIntake intake;

    /** @param formats gives the format in which to build a topic's batches */
    PublishDecoder(BrokerSettings limits, Clock clock, Function<String, SegmentFormat> formats, BatchIntake intake) {
        this.limits = limits;
        this.clock = clock;
        this.formats = formats;
        this.intake = intake;
    }

    static Numbered unwrap(ByteBuffer streamRequest) throws RequestException {
        CodedInputStream in = open(streamRequest);
        long requestId = 0;
        ByteBuffer batch = ByteBuffer.allocate(0);
        try {
            for (int tag = in.readTag(); tag != 0; tag = in.readTag()) {
                switch (tag) {
                    case REQUEST_ID -> requestId = in.readInt64();
                    case BATCH -> batch = field(in, streamRequest);
                    default -> in.skipField(tag);
                }
            }
        } catch (IOException e) {
            throw malformed(e);
        }
        return new Numbered(requestId, batch);
    }

    /** The result shares no memory with the request. A batch is expanded only for a sender that may publish it. */
    Publication decode(ByteBuffer request, RightsCheck rights) throws RequestException {
        CodedInputStream in = open(request);
        String topic = "";
        AckMode mode = AckMode.ACK_MODE_ALL;
        OptionalInt partition = OptionalInt.empty();
        ProducerSequence producer = null;
        OptionalLong expectedOffset = OptionalLong.empty();
        ByteBuffer recordBatch = ByteBuffer.allocate(0);
        int messages = 0;
        try {
            for (int tag = in.readTag(); tag != 0; tag = in.readTag()) {
                switch (tag) {
                    case MESSAGE -> {
                        limits.checkMessage(messages++, 0, 0);
                        in.skipField(tag);
                    }
                    case RECORD_BATCH -> recordBatch = field(in, request);
                    case TOPIC -> topic = in.readString();
                    case ACK_MODE -> mode = ackMode(in.readEnum());
                    case PARTITION -> partition = OptionalInt.of(in.readInt32());
                    case EXPECTED_OFFSET -> expectedOffset = OptionalLong.of(in.readInt64());
                    case PRODUCER -> producer = ProducerSequence.parseFrom(field(in, request));
                    default -> in.skipField(tag);
                }
            }
        } catch (IOException e) {
            throw malformed(e);
        }
        Names.checkTopic(topic);
        boolean isBuilt = recordBatch.hasRemaining();
        if (isBuilt && (messages > 0 || partition.isEmpty())) {
            throw RequestException.invalid("a record_batch needs a partition, and takes the place of messages");
        } else if (!isBuilt && messages == 0) {
            throw RequestException.invalid("the batch has no messages");
        }
        ProducerStamp stamp = producer == null ? null : stamp(producer);
        // Only format 1 has room for every sequence that the protocol allows.
        SegmentFormat format = stamp != null && stamp.firstSequence() > ProducerStamp.MAX_SEQUENCE
                ? SegmentFormat.V1
                : formats.apply(topic);
        if (isBuilt) {
            rights.check(new UncheckedBatch(topic));
        }
        RecordBatch batch = isBuilt
                ? intake.take(recordBatch, format, stamp, clock.wallMillis())
                : encodeMessages(request, messages, format).build(stamp);
        batch.markRetry(producer == null ? 0 : producer.getRetryAgeMs());
        expectedOffset.ifPresent(batch::expectOffset);
        Publication publication = new Publication(topic, partition, mode, batch);
        if (!isBuilt) {
            rights.check(publication);
        }
        return publication;
    }

    private RecordBatch.Builder encodeMessages(ByteBuffer request, int count, SegmentFormat format)
            throws RequestException {
        int overheadBytes = format == SegmentFormat.V1 ? RecordLayout.MIN_BYTES : USUAL_FORMAT_2_OVERHEAD_BYTES;
        RecordBatch.Builder batch = RecordBatch.builder(format, request.remaining() + (count + 1) * overheadBytes);
        CodedInputStream in = open(request);
        long now = clock.wallMillis();
        try {
            for (int tag = in.readTag(); tag != 0; tag = in.readTag()) {
                if (tag == MESSAGE) {
                    addMessage(in, request, batch, now);
                } else {
                    in.skipField(tag);
                }
            }
        } catch (IOException e) {
            throw malformed(e);
        }
        return batch;
    }

    private void addMessage(CodedInputStream in, ByteBuffer request, RecordBatch.Builder batch, long now)
            throws IOException, RequestException {
        int outer = in.pushLimit(in.readRawVarint32());
        ByteBuffer key = null;
        ByteBuffer value = null;
        List<RecordHeader> headers = List.of();
        long timestamp = now;
        long headerBytes = 0;
        for (int tag = in.readTag(); tag != 0; tag = in.readTag()) {
            switch (tag) {
                case KEY -> key = field(in, request);
                case VALUE -> value = field(in, request);
                case TIMESTAMP -> timestamp = in.readInt64();
                case HEADER -> {
                    headers = headers.isEmpty() ? new ArrayList<>() : headers;
                    headerBytes += addHeader(in, request, headers);
                    limits.checkMessage(batch.count(), 0, headers.size());
                }
                default -> in.skipField(tag);
            }
        }
        in.popLimit(outer);
        if (timestamp < 0) {
            throw RequestException.invalid("a timestamp cannot be negative");
        }
        limits.checkMessage(batch.count(), headerBytes + size(key) + size(value), headers.size());
        batch.add(timestamp, key, value, headers);
    }

    /** Returns how much the header adds to the size of its message. */
    private static int addHeader(CodedInputStream in, ByteBuffer request, List<RecordHeader> headers)
            throws IOException, RequestException {
        int outer = in.pushLimit(in.readRawVarint32());
        String key = "";
        ByteBuffer value = null;
        for (int tag = in.readTag(); tag != 0; tag = in.readTag()) {
            switch (tag) {
                case HEADER_KEY -> key = in.readStringRequireUtf8();
                case HEADER_VALUE -> value = field(in, request);
                default -> in.skipField(tag);
            }
        }
        in.popLimit(outer);
        int keyBytes = key.getBytes(UTF_8).length;
        if (keyBytes > Protocol.MAX_HEADER_KEY_BYTES) {
            throw new RequestException(
                    ERROR_REASON_TOO_LARGE, "a header's key has at most " + Protocol.MAX_HEADER_KEY_BYTES + " bytes");
        }
        headers.add(new RecordHeader(key, value));
        return Protocol.HEADER_OVERHEAD_BYTES + keyBytes + size(value);
    }

    private static ProducerStamp stamp(ProducerSequence sequence) throws RequestException {
        if (sequence.getFirstSequence() < 0 || sequence.getRetryAgeMs() < 0) {
            throw RequestException.invalid("a producer's sequence and the age of its retry cannot be negative");
        }
        return new ProducerStamp(sequence.getProducerId(), sequence.getFirstSequence());
    }

    private static AckMode ackMode(int number) throws RequestException {
        AckMode mode = AckMode.forNumber(number);
        if (mode == null) {
            throw RequestException.invalid("there is no ack mode " + number);
        }
        return mode == AckMode.ACK_MODE_UNSPECIFIED ? AckMode.ACK_MODE_ALL : mode;
    }

    private static CodedInputStream open(ByteBuffer bytes) {
        return CodedInputStream.newInstance(bytes.array(), bytes.arrayOffset() + bytes.position(), bytes.remaining());
    }

    /** Returns a length-delimited field without copying it. */
    private static ByteBuffer field(CodedInputStream in, ByteBuffer source) throws IOException {
        int length = in.readRawVarint32();
        int start = in.getTotalBytesRead();
        in.skipRawBytes(length);
        return source.slice(source.position() + start, length);
    }

    private static int size(@Nullable ByteBuffer field) {
        return field == null ? 0 : field.remaining();
    }

    private static RequestException malformed(IOException cause) {
        return RequestException.invalid("the request is not valid protobuf: " + cause.getMessage());
    }
}
