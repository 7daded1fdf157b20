package dev.sq.internal.record;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.record.BatchCursor.Check;
import dev.sq.internal.storage.TestMessage;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Collections;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.function.Supplier;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import java.util.zip.CRC32;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RecordLayoutTest {
    private static final TestMessage FULL = new TestMessage(7, 258, "k", "va", List.of(List.of("h", "x")));

    private static Records encode(ProducerStamp producer, TestMessage... messages) {
        return TestMessage.batch(producer, List.of(messages)).numberFrom(messages[0].offset());
    }

    private static String hex(Records records) {
        byte[] bytes = new byte[records.sizeBytes()];
        records.bytes().get(0, bytes);
        return HexFormat.of().formatHex(bytes);
    }

    private static String withCrc(String fields) {
        String rest = fields.replace(" ", "");
        CRC32 crc = new CRC32();
        crc.update(HexFormat.of().parseHex(rest));
        return HexFormat.of().toHexDigits(Integer.reverseBytes((int) crc.getValue())) + rest;
    }

    @Test
    void aPlainRecordHasTheBaseLayoutByteForByte() {
        assertThat(hex(encode(null, FULL)))
                .isEqualTo(
                        withCrc(
                                "25000000 0700000000000000 0201000000000000 01000000 6b 02000000 7661 0100 0100 68 01000000 78"));
    }

    @Test
    void whatTheBaseLayoutLacksGoesInATrailer() {
        Records records = encode(
                new ProducerStamp(5, 9),
                new TestMessage(0, 0, "", null, List.of()),
                new TestMessage(1, 0, null, "", List.of(Arrays.asList("h", null))));

        assertThat(hex(records))
                .isEqualTo(
                        withCrc("1c000000 0000000000000000 0000000000000000 00000000 00000000 0000 01 07")
                                + withCrc(
                                        "38000000 0100000000000000 0000000000000000 00000000 00000000 0100 0100 68 00000000 01 18 01 0500000000000000 0900000000000000 02000000"));
    }

    @Test
    void aRecordSaysHowManyBytesItTook() {
        Format1Cursor record = new Format1Cursor(encode(null, FULL, FULL).bytes());

        assertThat(record.moveTo(0)).isEqualTo(Check.VALID);
        assertThat(record.size()).isEqualTo(47);
        assertThat(record.endsBatch()).isFalse();
        assertThat(record.moveTo(record.size())).isEqualTo(Check.VALID);
        assertThat(record.endsBatch()).isTrue();
    }

    @Test
    void arbitraryMessagesComeBackEqual() throws IOException {
        Random random = new Random(1);
        Supplier<String> field =
                () -> random.nextInt(4) == 0 ? null : "é".repeat(random.nextInt(3) * random.nextInt(50));
        for (int round = 0; round < 2000; round++) {
            long first = random.nextLong(Long.MAX_VALUE / 2);
            List<TestMessage> messages = LongStream.range(first, first + 1 + random.nextInt(4))
                    .mapToObj(offset -> new TestMessage(
                            offset,
                            random.nextLong(Long.MAX_VALUE),
                            field.get(),
                            field.get(),
                            Stream.generate(() -> Arrays.asList(String.valueOf(field.get()), field.get()))
                                    .limit((long) random.nextInt(3) * random.nextInt(10))
                                    .toList()))
                    .toList();
            Records records = TestMessage.batch(
                            random.nextBoolean() ? null : new ProducerStamp(random.nextLong(), 0), messages)
                    .numberFrom(first);

            assertThat(TestMessage.in(Records.check(SegmentFormat.V1, records.bytes(), first)))
                    .isEqualTo(messages);
        }
    }

    @Test
    void theLargestValueAndTheMostHeadersComeBack() throws IOException {
        TestMessage large = new TestMessage(
                0, 0, null, "v".repeat(32 * 1024 * 1024), Collections.nCopies(65_535, List.of("h", "")));

        assertThat(TestMessage.in(Records.check(
                                SegmentFormat.V1, encode(null, large).bytes(), 0))
                        .equals(List.of(large)))
                .isTrue();
    }

    @Test
    void everyFlippedBitIsNoticed() {
        ByteBuffer bytes = encode(new ProducerStamp(1, 2), FULL).bytes();
        for (int bit = 0; bit < bytes.limit() * 8; bit++) {
            bytes.put(bit / 8, (byte) (bytes.get(bit / 8) ^ 1 << bit % 8));
            Check check = new Format1Cursor(bytes).moveTo(0);
            bytes.put(bit / 8, (byte) (bytes.get(bit / 8) ^ 1 << bit % 8));

            assertThat(check)
                    .as("bit " + bit)
                    .isIn(
                            bit / 32 == 1
                                    ? List.of(Check.BAD_CRC, Check.BAD_LENGTH, Check.INCOMPLETE)
                                    : List.of(Check.BAD_CRC));
        }
    }

    @ParameterizedTest
    @CsvSource({
        "1a000000 0000000000000000 0000000000000000 ffffffff 00000000 0000, BAD_FIELDS",
        "1a000000 0000000000000000 0000000000000000 00000000 00000000 0900, BAD_FIELDS",
        "1c000000 0000000000000000 0000000000000000 00000000 00000000 0000 0108, BAD_FIELDS",
        "1c000000 0000000000000000 0000000000000000 00000000 00000000 0000 0200, NEWER_FORMAT",
        "1c000000 0000000000000000 0000000000000000 00000000 00000000 0000 0180, NEWER_FORMAT"
    })
    void aGoodCrcDoesNotExcuseBadFields(String fields, Check expected) {
        assertThat(new Format1Cursor(ByteBuffer.wrap(HexFormat.of().parseHex(withCrc(fields)))).moveTo(0))
                .isEqualTo(expected);
    }
}
