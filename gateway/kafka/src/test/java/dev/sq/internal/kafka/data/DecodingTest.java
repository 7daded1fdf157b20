package dev.sq.internal.kafka.data;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.code_intelligence.jazzer.junit.FuzzTest;
import dev.sq.internal.access.SocketBudget;
import dev.sq.internal.broker.BrokerSettings;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.kafka.wire.BoundedReader;
import dev.sq.internal.kafka.wire.Frames;
import dev.sq.internal.kafka.wire.Refusal;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.storage.log.Retention;
import io.netty.buffer.Unpooled;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.stream.Stream;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.header.internals.RecordHeader;
import org.apache.kafka.common.message.ApiMessageType;
import org.apache.kafka.common.message.MetadataRequestData;
import org.apache.kafka.common.message.RequestHeaderData;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.protocol.Readable;
import org.apache.kafka.common.record.internal.CompressionType;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.MutableRecordBatch;
import org.apache.kafka.common.record.internal.Record;
import org.apache.kafka.common.record.internal.SimpleRecord;
import org.apache.kafka.common.utils.Utils;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.xerial.snappy.Snappy;

/** The fuzz tests replay their seeds and findings; with JAZZER_FUZZ=1 they search for more. */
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

    private static RecordBatch decode(ByteBuffer batch) throws Refusal, RequestException {
        return new BatchDecoder(LIMITS, 0).decode(batch);
    }

    /** Gives the bytes a true length and CRC, so that the decoder looks further. */
    private static ByteBuffer sealed(ByteBuffer batch) {
        batch.putInt(BatchLayout.LENGTH_AT, batch.limit() - BatchLayout.LEADER_EPOCH_AT);
        return batch.putInt(BatchLayout.CRC_AT, BatchLayout.checksum(batch));
    }

    private static ByteBuffer withBody(CompressionType codec, byte[] body) {
        ByteBuffer header = batch(codec, RECORDS[1]).limit(BatchLayout.HEADER_BYTES);
        return sealed(ByteBuffer.allocate(header.limit() + body.length)
                .put(header)
                .put(body)
                .flip());
    }

    private static List<SimpleRecord> readBack(RecordBatch batch) {
        MemoryRecords encoded = MemoryRecords.readableRecords(
                BatchEncoder.encode(batch.numberFrom(0), 1, Integer.MAX_VALUE, byte[]::new));
        encoded.batches().forEach(MutableRecordBatch::ensureValid);
        List<SimpleRecord> read = new ArrayList<>();
        for (Record record : encoded.records()) {
            read.add(new SimpleRecord(record));
        }
        return read;
    }

    @ParameterizedTest
    @EnumSource
    void whatKafkaWritesKafkaReadsBack(CompressionType codec) throws Exception {
        assertThat(readBack(decode(batch(codec, RECORDS)))).containsExactly(RECORDS);
    }

    @Test
    void snappyMayComeWithoutItsFraming() throws Exception {
        ByteBuffer plain = batch(CompressionType.NONE, RECORDS[1]);
        byte[] body = Snappy.compress(Utils.toArray(plain.position(BatchLayout.HEADER_BYTES)));

        assertThat(readBack(decode(withBody(CompressionType.SNAPPY, body)))).containsExactly(RECORDS[1]);
    }

    @ParameterizedTest
    @EnumSource(mode = EnumSource.Mode.EXCLUDE, names = "NONE")
    void aBatchThatExpandsPastTheLimitIsRefused(CompressionType codec) {
        ByteBuffer bomb = batch(
                codec,
                Collections.nCopies(40, new SimpleRecord(0, new byte[1 << 19])).toArray(SimpleRecord[]::new));

        assertThatThrownBy(() -> decode(bomb)).hasMessageContaining("expands to more than");
    }

    @Test
    void aSnappyBlockThatClaimsGigabytesGetsNone() {
        assertThatThrownBy(() -> decode(withBody(CompressionType.SNAPPY, new byte[] {-1, -1, -1, -1, 7, 0})))
                .hasMessageContaining("expands to more than");
    }

    @Test
    void oneRequestExpandsOnlySoFar() throws Exception {
        BatchDecoder request = new BatchDecoder(LIMITS, 0);
        ByteBuffer batch = batch(
                CompressionType.ZSTD,
                Collections.nCopies(12, new SimpleRecord(0, new byte[1 << 19])).toArray(SimpleRecord[]::new));
        for (int i = 0; i < 3; i++) {
            request.decode(batch);
        }

        assertThatThrownBy(() -> request.decode(batch)).hasMessageContaining("send this one again");
    }

    @Test
    void aCountThatTheBytesCouldJustHoldIsStillRefused() {
        ByteBuffer request = ByteBuffer.allocate(1 << 20).putInt(0, 500_000);

        assertThatThrownBy(() -> new MetadataRequestData(new BoundedReader(request), (short) 1))
                .hasMessageContaining("500000");
    }

    static Stream<byte[]> batches() {
        return Stream.of(CompressionType.values())
                .map(codec -> batch(codec, RECORDS[0], RECORDS[1]))
                .map(Utils::toArray);
    }

    @MethodSource("batches")
    @FuzzTest(maxDuration = "1m")
    void aBatchIsRefusedOrReadsBack(byte[] bytes) {
        if (bytes != null && bytes.length >= BatchLayout.HEADER_BYTES) {
            try {
                RecordBatch batch = decode(sealed(ByteBuffer.wrap(bytes.clone())));
                assertThat(readBack(batch)).hasSize(batch.count());
            } catch (Refusal | RequestException refused) {
                assertThat(refused.getMessage()).isNotEmpty();
            }
        }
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
