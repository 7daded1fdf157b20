package dev.sq.internal.kafka.data;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.sq.internal.access.Gate;
import dev.sq.internal.access.SocketBudget;
import dev.sq.internal.broker.BrokerSettings;
import dev.sq.internal.kafka.wire.BoundedReader;
import dev.sq.internal.kafka.wire.Frames;
import dev.sq.internal.kafka.wire.Refusal;
import dev.sq.internal.kafka.wire.Rights;
import dev.sq.internal.record.Decompressor;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.log.Retention;
import io.netty.buffer.Unpooled;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.internals.RecordHeader;
import org.apache.kafka.common.message.ApiMessageType;
import org.apache.kafka.common.message.MetadataRequestData;
import org.apache.kafka.common.message.RequestHeaderData;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.protocol.Readable;
import org.apache.kafka.common.record.internal.CompressionType;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.MutableRecordBatch;
import org.apache.kafka.common.record.internal.Record;
import org.apache.kafka.common.record.internal.SimpleRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

/** The fuzz test replays its seeds and findings; with JAZZER_FUZZ=1 it searches for more. */
class DecodingTest {
    private static final BrokerSettings LIMITS = new BrokerSettings(1 << 20, 1 << 25, 1, Retention.FOREVER, "");

    private static final SimpleRecord[] RECORDS = {
        new SimpleRecord(
                9, null, new byte[0], new Header[] {new RecordHeader("größe", null), new RecordHeader("", new byte[0])
                }),
        new SimpleRecord(0, new byte[0], (byte[]) null),
        new SimpleRecord(Long.MAX_VALUE, "key".getBytes(UTF_8), new byte[70_000])
    };

    private static ByteBuffer batch(CompressionType codec, SimpleRecord... records) {
        return MemoryRecords.withRecords(Compression.of(codec).build(), records).buffer();
    }

    private static BatchIntake request() {
        return new BatchIntake(LIMITS, new Decompressor(LIMITS.maxBatchBytes()), (short) 9, 0);
    }

    private static ByteBuffer sixMebibytes() {
        return batch(
                CompressionType.ZSTD,
                Collections.nCopies(12, new SimpleRecord(0, new byte[1 << 19])).toArray(SimpleRecord[]::new));
    }

    /** Reads a batch as a client whose Fetch is too old for zstd. */
    private static List<SimpleRecord> readBack(RecordBatch batch) throws Exception {
        Rights everything = new Rights(new Gate(Optional.empty()).admit("").join());
        Records sent = new ClientView("t", everything, false)
                .convert(batch.numberFrom(0), Integer.MAX_VALUE, new Decompressor(LIMITS.maxBatchBytes()));
        MemoryRecords encoded = MemoryRecords.readableRecords(sent.bytes());
        encoded.batches().forEach(MutableRecordBatch::ensureValid);
        List<SimpleRecord> read = new ArrayList<>();
        for (Record record : encoded.records()) {
            read.add(new SimpleRecord(record));
        }
        return read;
    }

    @ParameterizedTest
    @EnumSource
    void whatKafkaWritesKafkaReadsBackFromEitherFormat(CompressionType codec) throws Exception {
        for (SegmentFormat format : SegmentFormat.values()) {
            RecordBatch taken = request().take(batch(codec, RECORDS), format);

            assertThat(taken.format()).isEqualTo(format);
            assertThat(readBack(taken)).containsExactly(RECORDS);
        }
    }

    @Test
    void aBatchInFormat1KeepsNoMoreMemoryThanTheBrokerCounts() throws Exception {
        RecordBatch taken = request().take(sixMebibytes(), SegmentFormat.V1);

        assertThat(taken.bytes().array().length - taken.sizeBytes()).isLessThan(1024);
    }

    @Test
    void aBatchThatItsMissingTimesTakePastTheLimitIsRefusedAlone() throws Exception {
        SimpleRecord[] records =
                Collections.nCopies(100, new SimpleRecord(-1, new byte[20])).toArray(SimpleRecord[]::new);
        records[0] = new SimpleRecord(0, new byte[20]);
        int sentBytes = batch(CompressionType.NONE, records).remaining();
        BatchIntake request = new BatchIntake(LIMITS, new Decompressor(sentBytes), (short) 9, 1L << 40);

        assertThatThrownBy(() -> request.take(batch(CompressionType.GZIP, records), SegmentFormat.V1))
                .isInstanceOfSatisfying(
                        Refusal.class,
                        refusal -> assertThat(refusal.code()).isEqualTo(Errors.MESSAGE_TOO_LARGE.code()));
    }

    @Test
    void oneRequestKeepsOnlySoMuchInFormat1() throws Exception {
        BatchIntake request = request();
        while (request.keptBytes() <= 2L * LIMITS.maxBatchBytes()) {
            request.take(sixMebibytes(), SegmentFormat.V1);
        }

        assertThatThrownBy(() -> request.take(sixMebibytes(), SegmentFormat.V1))
                .hasMessageContaining("send this one again");
    }

    @Test
    void oneRequestExpandsOnlySoFarAndStillTakesPlainBatches() throws Exception {
        BatchIntake request = request();
        ByteBuffer batch = sixMebibytes();
        for (int expandedMebibytes = 0; expandedMebibytes < 128; expandedMebibytes += 6) {
            request.take(batch, SegmentFormat.V2);
        }

        assertThatThrownBy(() -> request.take(batch, SegmentFormat.V2)).hasMessageContaining("send this one again");
        assertThat(request.take(batch(CompressionType.NONE, RECORDS), SegmentFormat.V2)
                        .count())
                .isEqualTo(3);
    }

    @Test
    void aBatchSharesItsRequestsArrayOnlyIfItIsNearlyAllOfIt() throws Exception {
        ByteBuffer batch = batch(CompressionType.NONE, RECORDS);
        int size = batch.remaining();
        ByteBuffer alone =
                ByteBuffer.allocate(size + 80).put(80, batch, 0, size).position(80);
        ByteBuffer oneOfTwo =
                ByteBuffer.allocate(2 * size).put(size, batch, 0, size).position(size);
        BatchIntake request = request();

        assertThat(request.take(alone, SegmentFormat.V2).bytes().array()).isSameAs(alone.array());
        assertThat(request.take(oneOfTwo, SegmentFormat.V2).bytes().array()).hasSize(size);
        assertThat(request.keptBytes()).isEqualTo(2L * size + 80);
    }

    @Test
    void aCountThatTheBytesCouldJustHoldIsStillRefused() {
        ByteBuffer request = ByteBuffer.allocate(1 << 20).putInt(0, 500_000);

        assertThatThrownBy(() -> new MetadataRequestData(new BoundedReader(request), (short) 1))
                .hasMessageContaining("500000");
    }

    static Stream<byte[]> frames() {
        return Stream.of(ApiKeys.PRODUCE, ApiKeys.FETCH, ApiKeys.METADATA, ApiKeys.JOIN_GROUP, ApiKeys.CREATE_TOPICS)
                .map(key -> ByteBuffer.allocate(64)
                        .putInt(60)
                        .putShort(key.id)
                        .putShort((short) 5)
                        .array());
    }

    @MethodSource("frames")
    @FuzzTest(maxDuration = "1m")
    void framesAreRefusedOrParsedAndGiveTheirMemoryBack(byte[] bytes) {
        SocketBudget budget = new SocketBudget("frames", 1 << 20, () -> 0);
        Frames frames = new Frames(LIMITS.maxBatchBytes(), budget, () -> {});
        frames.add(Unpooled.wrappedBuffer(requireNonNullElse(bytes, new byte[0])));
        try {
            while (frames.fill()) {
                Frames.Frame frame = frames.take();
                frame.release();
                parse(frame.bytes());
            }
        } catch (ProtocolException refused) {
            assertThat(refused.getMessage()).isNotEmpty();
        }
        frames.discard();

        assertThat(budget.usedBytes()).isZero();
    }

    private static void parse(ByteBuffer frame) throws ProtocolException {
        try {
            ApiMessageType type = ApiMessageType.fromApiKey(frame.getShort(0));
            Readable in = new BoundedReader(frame);
            RequestHeaderData header = new RequestHeaderData(in, type.requestHeaderVersion(frame.getShort(2)));
            type.newRequest().read(in, header.requestApiVersion());
        } catch (RuntimeException malformed) {
            throw new ProtocolException(malformed.toString());
        }
    }
}
