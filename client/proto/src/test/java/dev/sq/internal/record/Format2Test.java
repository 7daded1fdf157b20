package dev.sq.internal.record;

import static dev.sq.internal.record.Batches.builderOf;
import static dev.sq.internal.record.Batches.offsets;
import static dev.sq.internal.record.Batches.read;
import static dev.sq.internal.record.Batches.text;
import static dev.sq.internal.record.SegmentFormat.V1;
import static dev.sq.internal.record.SegmentFormat.V2;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.apache.kafka.common.record.internal.SimpleRecord;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Batches of format 2 as SQ builds and reads them. */
class Format2Test {
    private static final ByteBuffer VALUE = text(0, 20).value();

    /** Offsets 100 to 102 at the times 1, 9 and 3; 103 to 107, of which only 105 has a message; 108 and 109 with none; 110. */
    private static Records fourBatches() throws IOException {
        ByteBuffer bytes = ByteBuffer.allocate(4096);
        long offset = 100;
        for (RecordBatch.Builder builder : List.of(
                builderOf(V2, List.of(text(1, 20), text(9, 20), text(3, 20))),
                new Format2Builder(0).skip(2).add(5, null, VALUE, List.of()).skip(2),
                new Format2Builder(0).skip(2),
                builderOf(V2, List.of(text(20, 20))))) {
            Records records = builder.build(null, Codec.LZ4).numberFrom(offset);
            bytes.put(records.bytes().duplicate());
            offset = records.endOffset();
        }
        return Records.check(V2, bytes.flip(), 100);
    }

    @ParameterizedTest
    @EnumSource
    void kafkaReadsWhatIsBuiltHere(Codec codec) throws IOException {
        for (long seed = 0; seed < 40; seed++) {
            List<SimpleRecord> messages = Batches.random(seed);
            Records records = builderOf(V2, messages)
                    .build(new ProducerStamp(-seed, seed), codec)
                    .numberFrom(seed);

            assertThat(Batches.readByKafka(records.bytes())).as("seed %d", seed).isEqualTo(messages);
            assertThat(read(Records.check(V2, records.bytes(), seed).cursor())).isEqualTo(messages);
        }
    }

    @Test
    void aBatchIsCompressedOnlyIfThatMakesItSmaller() {
        assertThat(List.of(0, 100))
                .map(repeats -> {
                    BatchCursor batch = builderOf(V2, List.of(text(0, repeats)))
                            .build(null, Codec.ZSTD)
                            .numberFrom(0)
                            .batches();
                    batch.next();
                    return batch.codec();
                })
                .containsExactly(Codec.NONE, Codec.ZSTD);
    }

    @ParameterizedTest
    @ValueSource(longs = {0, 1, Integer.MAX_VALUE, 1L << 31, ProducerStamp.MAX_SEQUENCE})
    void anyProducerOfSqSurvivesTheLog(long sequence) throws IOException {
        for (long id : List.of(-1L, 0L, Long.MIN_VALUE, Long.MAX_VALUE)) {
            ProducerStamp stamp = new ProducerStamp(id, sequence);
            RecordBatch batch = builderOf(V2, List.of(text(0, 1))).build(null).withProducer(stamp);

            assertThat(RecordBatch.reuse(Records.check(V2, batch.numberFrom(7).bytes(), 7))
                            .producer())
                    .isEqualTo(stamp);
        }
    }

    @Test
    void conversionKeepsMessagesAndProducer() throws IOException {
        List<SimpleRecord> messages = Batches.random(3);
        ProducerStamp stamp = new ProducerStamp(5, 6);
        RecordBatch direct = builderOf(V1, messages).build(stamp);

        RecordBatch converted = builderOf(V2, messages)
                .build(null, Codec.LZ4)
                .toFormat1(stamp, new Decompressor(BatchLayout.MAX_BYTES));

        assertThat(read(converted.cursor())).isEqualTo(messages);
        assertThat(converted).usingRecursiveComparison().ignoringFields("bytes").isEqualTo(direct);
        assertThat(converted.bytes()).isEqualTo(direct.bytes());
    }

    @Test
    void everyFlippedBitIsNoticed() throws IOException {
        byte[] bytes = Batches.copy(fourBatches().bytes());
        for (int bit = 0; bit < bytes.length * Byte.SIZE; bit++) {
            byte[] damaged = bytes.clone();
            damaged[bit / Byte.SIZE] ^= (byte) (1 << bit % Byte.SIZE);

            assertThatThrownBy(() -> Records.check(V2, ByteBuffer.wrap(damaged), 100), "bit %d", bit)
                    .isInstanceOf(IOException.class);
        }
    }

    @Test
    void aRangeKeepsWholeBatchesAndShowsOnlyItsOwnMessages() throws IOException {
        Records all = fourBatches();
        List<Long> present = List.of(100L, 101L, 102L, 105L, 110L);
        for (long from = 100; from <= 111; from++) {
            for (long to = from; to <= 111; to++) {
                Records range = all.between(from, to);

                assertThat(offsets(range.cursor()))
                        .isEqualTo(present.stream()
                                .filter(offset -> offset >= range.firstOffset() && offset < range.endOffset())
                                .toList());
                assertThat(List.of(range.firstOffset(), range.endOffset())).containsExactly(from, to);
                assertThat(Records.checkFrom(V2, range.bytes(), from).whole()).isEqualTo(range.whole());
            }
        }
        assertThat(all.between(101, 104).whole()).isEqualTo(all.between(100, 108));
    }

    @Test
    void anAppendMustBeginWithItsBatchAndAReadInsideItsFirst() throws IOException {
        ByteBuffer bytes = fourBatches().bytes();

        assertThatThrownBy(() -> Records.check(V2, bytes, 101)).hasMessage("found offset 100 in place of 101");
        assertThatThrownBy(() -> Records.checkFrom(V2, bytes, 103)).hasMessage("found offset 100 in place of 103");
        assertThatThrownBy(() -> RecordBatch.reuse(fourBatches())).hasMessage("the records are not one whole batch");
    }

    @Test
    void aLimitKeepsAtLeastOneBatch() throws IOException {
        Records all = fourBatches();

        assertThat(all.limit(0)).isEqualTo(all.between(100, 103));
        assertThat(all.limit(all.sizeBytes() - 1)).isEqualTo(all.between(100, 110));
        assertThat(all.limit(all.sizeBytes())).isEqualTo(all);
    }

    @Test
    void aSearchByTimeLooksInsideBatchesAndOnlyInTheRange() throws IOException {
        Records all = fourBatches();

        assertThat(all.firstAtOrAfter(4)).hasValue(101);
        assertThat(all.between(102, 111).firstAtOrAfter(4)).hasValue(105);
        assertThat(all.firstAtOrAfter(10)).hasValue(110);
        assertThat(all.between(100, 110).firstAtOrAfter(10)).isEmpty();
    }

    @Test
    void directMemoryReadsAlike() throws IOException {
        Records all = fourBatches();
        ByteBuffer direct = ByteBuffer.allocateDirect(all.sizeBytes())
                .put(all.bytes().duplicate())
                .flip();

        assertThat(read(Records.check(V2, direct, 100).cursor())).isEqualTo(read(all.cursor()));
    }

    @Test
    void aReaderOfFormat1GetsPiecesWithTrueOffsetsAndCrcs() throws IOException {
        List<SimpleRecord> messages = Batches.random(5);
        Format1Converter converter = new Format1Converter(
                builderOf(V2, messages).build(null, Codec.ZSTD).numberFrom(40),
                new Decompressor(BatchLayout.MAX_BYTES),
                Long.MAX_VALUE);
        List<SimpleRecord> converted = new ArrayList<>();
        int pieces = 0;

        for (; converter.hasNext(); pieces++) {
            Records piece = converter.next(300);
            assertThat(piece.sizeBytes() <= 300 || piece.endOffset() == piece.firstOffset() + 1)
                    .isTrue();
            assertThat(Records.check(V1, piece.bytes(), 40L + converted.size())).isEqualTo(piece);
            ByteBuffer kept = ByteBuffer.allocate(piece.sizeBytes())
                    .put(piece.bytes().duplicate())
                    .flip();
            converted.addAll(read(new Records(V1, kept, piece.firstOffset(), piece.endOffset()).cursor()));
        }

        assertThat(converted).isEqualTo(messages);
        assertThat(pieces).isGreaterThan(1);
    }
}
