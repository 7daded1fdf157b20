package dev.sq.internal.record;

import static dev.sq.internal.record.Batches.MAX_EXPANDED_BYTES;
import static dev.sq.internal.record.Batches.NOW;
import static dev.sq.internal.record.Batches.body;
import static dev.sq.internal.record.Batches.fromKafka;
import static dev.sq.internal.record.Batches.read;
import static dev.sq.internal.record.Batches.readByKafka;
import static dev.sq.internal.record.Batches.sealed;
import static dev.sq.internal.record.Batches.text;
import static dev.sq.internal.record.Batches.validate;
import static dev.sq.internal.record.Batches.withBody;
import static java.util.Collections.nCopies;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.code_intelligence.jazzer.junit.FuzzTest;
import com.github.luben.zstd.Zstd;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.InvalidBatchException.Kind;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import net.jpountz.lz4.LZ4FrameOutputStream;
import net.jpountz.lz4.LZ4FrameOutputStream.BLOCKSIZE;
import net.jpountz.lz4.LZ4FrameOutputStream.FLG.Bits;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.record.internal.SimpleRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.xerial.snappy.Snappy;

/** The fuzz test replays its seeds and findings; with JAZZER_FUZZ=1 it searches for more. */
class BatchValidatorTest {
    private static final List<SimpleRecord> THREE = List.of(text(5, 10), text(9, 3), text(7, 10));

    private static ByteBuffer plain() {
        return fromKafka(Codec.NONE, THREE);
    }

    private static void assertRefused(ByteBuffer batch, Kind kind, String cause) {
        assertThatThrownBy(() -> validate(batch))
                .hasMessageContaining(cause)
                .isInstanceOfSatisfying(
                        InvalidBatchException.class,
                        refusal -> assertThat(refusal.kind()).isEqualTo(kind));
    }

    @ParameterizedTest
    @EnumSource
    void aBatchFromKafkaIsKeptAsItWasSent(Codec codec) throws IOException {
        BatchValidator validator = Batches.validator();
        for (long seed = 0; seed < 40; seed++) {
            List<SimpleRecord> messages = Batches.random(seed);

            RecordBatch batch = validator.validate(fromKafka(codec, messages), NOW);

            assertThat(batch.bytes()).as("seed %d", seed).isEqualTo(fromKafka(codec, messages));
            assertThat(read(batch.cursor())).isEqualTo(messages);
        }
    }

    @Test
    void theFramingsOfOtherClientsAreRead() throws IOException {
        List<SimpleRecord> messages = nCopies(8, text(1, 5000));
        ByteBuffer plain = fromKafka(Codec.NONE, messages);
        byte[] records = body(plain);
        ByteArrayOutputStream lz4 = new ByteArrayOutputStream();
        try (OutputStream out = new LZ4FrameOutputStream(
                lz4,
                BLOCKSIZE.SIZE_4MB,
                records.length,
                Bits.BLOCK_INDEPENDENCE,
                Bits.BLOCK_CHECKSUM,
                Bits.CONTENT_CHECKSUM,
                Bits.CONTENT_SIZE)) {
            out.write(records);
        }

        assertThat(List.of(
                        withBody(plain, Codec.LZ4, lz4.toByteArray()),
                        withBody(plain, Codec.SNAPPY, Snappy.compress(records)),
                        withBody(plain, Codec.ZSTD, Zstd.compress(records))))
                .allSatisfy(batch -> assertThat(read(validate(batch).cursor())).isEqualTo(messages));
    }

    @Test
    void aHeaderIsMendedWhereClientsDiffer() throws IOException {
        ByteBuffer sloppy = plain().putLong(0, 77)
                .putInt(BatchLayout.LEADER_EPOCH_AT, 0)
                .putShort(BatchLayout.ATTRIBUTES_AT, (short) (BatchLayout.APPEND_TIME | 0x40))
                .putLong(BatchLayout.MAX_TIMESTAMP_AT, -1)
                .putShort(BatchLayout.PRODUCER_EPOCH_AT, (short) 0)
                .putInt(BatchLayout.SEQUENCE_AT, 0);

        RecordBatch batch = validate(sealed(sloppy));

        assertThat(batch.bytes()).isEqualTo(plain());
        assertThat(batch.producer()).isNull();
    }

    @Test
    void aKafkaProducerIsNamedByItsIdAndEpoch() throws IOException {
        ByteBuffer stamped = plain().putLong(BatchLayout.PRODUCER_ID_AT, 3).putInt(BatchLayout.SEQUENCE_AT, 40);
        assertRefused(sealed(stamped), Kind.MALFORMED, "no sequence or no epoch");

        stamped.putShort(BatchLayout.PRODUCER_EPOCH_AT, (short) 2);

        assertThat(validate(sealed(stamped)).producer()).isEqualTo(new ProducerStamp(0x30002, 40));
    }

    @Test
    void messagesWithoutATimeGetTheNodes() throws IOException {
        ByteBuffer none = fromKafka(Codec.LZ4, List.of(text(-1, 10), text(-1, 10)));
        byte[] compressed = body(none);
        ByteBuffer some = fromKafka(Codec.LZ4, List.of(text(4, 10), text(-1, 10)));

        assertThat(readByKafka(validate(none).bytes())).containsExactly(text(NOW, 10), text(NOW, 10));
        assertThat(body(none)).isEqualTo(compressed);
        assertThat(readByKafka(validate(some).bytes())).containsExactly(text(4, 10), text(NOW, 10));
    }

    @Test
    void onlyTheRecordsDecideWhetherABatchIsMarkedForDeadLetters() throws IOException {
        RecordBatch letter = validate(withHeaders(1, Protocol.DEAD_LETTER_ORIGIN));
        ByteBuffer forged = sealed(withHeaders(1, "sq.origin.topiC")
                .putShort(BatchLayout.ATTRIBUTES_AT, (short) BatchLayout.DEAD_LETTERS));

        RecordCursor record = letter.cursor();
        assertThat(record.next()).isTrue();
        RecordBatch rebuilt = new Format2Builder(0).add(record).build(null);

        assertThat(List.of(letter, rebuilt, validate(forged)))
                .map(batch -> {
                    BatchCursor unit = batch.numberFrom(0).batches();
                    return unit.next() && unit.mayHoldDeadLetters();
                })
                .containsExactly(true, true, false);
        assertThat(readByKafka(letter.bytes())).isEqualTo(read(letter.cursor()));
    }

    @Test
    void aFalseHeaderIsRefusedWithItsCause() {
        assertRefused(plain().put(70, (byte) 0), Kind.CORRUPT, "CRC");
        assertRefused(plain().putInt(BatchLayout.LENGTH_AT, 1 << 30), Kind.MALFORMED, "exactly one record batch");
        assertRefused(plain().limit(30), Kind.MALFORMED, "exactly one record batch");
        assertRefused(plain().put(BatchLayout.MAGIC_AT, (byte) 1), Kind.MALFORMED, "format 2");
        assertRefused(sealed(plain().putInt(BatchLayout.COUNT_AT, 2)), Kind.MALFORMED, "count does not match");
        assertRefused(counted(2), Kind.MALFORMED, "more than its 2 records");
        assertRefused(counted(4), Kind.MALFORMED, "fewer than its 4 records");
        assertRefused(counted(Integer.MAX_VALUE), Kind.TOO_LARGE, "at most 1000 messages");
        assertRefused(sealed(plain().putShort(BatchLayout.ATTRIBUTES_AT, (short) 5)), Kind.UNKNOWN_CODEC, "none of");
        assertRefused(sealed(plain().putShort(BatchLayout.ATTRIBUTES_AT, (short) 0x10)), Kind.TRANSACTIONAL, "trans");
        assertRefused(sealed(plain().putLong(BatchLayout.FIRST_TIMESTAMP_AT, -9)), Kind.BAD_TIMESTAMP, "negative");
    }

    private static ByteBuffer counted(int count) {
        return sealed(plain().putInt(BatchLayout.COUNT_AT, count).putInt(BatchLayout.LAST_OFFSET_DELTA_AT, count - 1));
    }

    @Test
    void aMessagePastALimitIsRefused() {
        assertRefused(fromKafka(Codec.ZSTD, List.of(text(0, 14_000))), Kind.TOO_LARGE, "SQ_MAX_MESSAGE_BYTES");
        assertRefused(withHeaders(1001, "k"), Kind.TOO_LARGE, "at most 1000 headers");
        assertRefused(withHeaders(1, "k".repeat(65_536)), Kind.MALFORMED, "over 65535 bytes");
        ByteBuffer notText = withHeaders(1, "k");
        assertRefused(sealed(notText.put(notText.limit() - 2, (byte) 0xff)), Kind.MALFORMED, "not UTF-8");
    }

    private static ByteBuffer withHeaders(int count, String key) {
        Header[] headers = nCopies(count, Batches.header(key, null)).toArray(Header[]::new);
        return fromKafka(Codec.NONE, List.of(new SimpleRecord(0, null, new byte[0], headers)));
    }

    @ParameterizedTest
    @EnumSource(names = "NONE", mode = EnumSource.Mode.EXCLUDE)
    void aBatchThatExpandsPastTheLimitIsRefusedWithinIt(Codec codec) throws IOException {
        ByteBuffer batch = fromKafka(codec, nCopies(100, new SimpleRecord(0, new byte[100_000])));
        Decompressor decompressor = new Decompressor(MAX_EXPANDED_BYTES);
        BatchValidator validator = new BatchValidator(new BatchLimits(200_000, 1000), decompressor);

        assertThatThrownBy(() -> validator.validate(batch, NOW))
                .hasMessage("a batch expands to more than 1048576 bytes");

        assertThat(decompressor.memory().length).isLessThanOrEqualTo(MAX_EXPANDED_BYTES + 1);
        assertThat(validator.expandedBytes()).isPositive();
        assertThat(read(validator.validate(fromKafka(codec, THREE), NOW).cursor()))
                .isEqualTo(THREE);
    }

    @ParameterizedTest
    @EnumSource(names = "NONE", mode = EnumSource.Mode.EXCLUDE)
    void theLimitIsExact(Codec codec) throws IOException {
        List<SimpleRecord> messages = nCopies(10, text(0, 1000));
        int size = body(fromKafka(Codec.NONE, messages)).length;
        RecordBatch batch = validate(fromKafka(codec, messages));

        assertThat(read(batch.cursor(new Decompressor(size)))).isEqualTo(messages);
        assertThatThrownBy(() -> batch.cursor(new Decompressor(size - 1)).next())
                .hasMessageContaining("expands to more");
    }

    @Test
    void claimsOfHugeSizesTakeNoMemory() {
        assertRefused(withBody(plain(), Codec.SNAPPY, new byte[] {-1, -1, -1, -1, 7, 0}), Kind.TOO_LARGE, "expands");
        byte[] hugeWindow = body(fromKafka(Codec.ZSTD, THREE));
        hugeWindow[5] = (byte) ((31 - 10) << 3);
        assertRefused(withBody(plain(), Codec.ZSTD, hugeWindow), Kind.MALFORMED, "not valid zstd");
    }

    @ParameterizedTest
    @EnumSource
    void mutatedBatchesAreRefusedOrReadAlikeByKafka(Codec codec) {
        Random random = new Random(codec.id());
        byte[] sound = Batches.copy(fromKafka(codec, Batches.random(2).subList(0, 3)));
        for (int round = 0; round < 3000; round++) {
            byte[] bytes = Arrays.copyOf(sound, sound.length + (round % 10 == 0 ? random.nextInt(9) - 4 : 0));
            for (int left = 1 + random.nextInt(3); left > 0; left--) {
                bytes[random.nextInt(bytes.length)] = (byte) (random.nextBoolean() ? random.nextInt() : -1);
            }
            aBatchIsRefusedOrReadAlikeByKafka(bytes);
        }
    }

    static Stream<byte[]> batches() {
        return Arrays.stream(Codec.values())
                .flatMap(codec -> Stream.of(fromKafka(codec, THREE), withHeaders(2, "größe")))
                .map(Batches::copy);
    }

    @MethodSource("batches")
    @FuzzTest(maxDuration = "1m")
    void aBatchIsRefusedOrReadAlikeByKafka(byte[] bytes) {
        if (bytes == null || bytes.length < BatchLayout.HEADER_BYTES) {
            return;
        }
        RecordBatch batch;
        try {
            batch = validate(sealed(ByteBuffer.wrap(bytes.clone())));
        } catch (InvalidBatchException refused) {
            assertThat(refused.getMessage()).isNotEmpty();
            return;
        }
        Records records = batch.numberFrom(9);
        assertThat(SegmentFormat.V2.batches(records.bytes()).moveTo(0)).isEqualTo(BatchCursor.Check.VALID);
        assertThat(read(records.cursor())).hasSize(batch.count()).isEqualTo(readByKafka(records.bytes()));
    }
}
