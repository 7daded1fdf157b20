package dev.sq.internal.access;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.Decompressor;
import dev.sq.internal.record.Format1Converter;
import dev.sq.internal.record.Format2Builder;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.RecordHeader;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Batches are drawn with a character for each offset: a message, a hidden Letter, or nothing. */
class DeadLetterFilterTest {
    private final Caller reader = new Caller(
            "shop",
            new Permit(
                    false,
                    List.of(new Grant(Right.READ, Resource.TOPIC, "shop", false)),
                    1,
                    Quota.DEFAULT,
                    Optional.empty()),
            AccessContext.ofThisMachine(),
            false);
    private final DeadLetterFilter filter = new DeadLetterFilter(reader, "shop");

    @Test
    void batchesWithoutHiddenLettersPassAsTheyAre() throws IOException {
        Records stored = stored(Codec.LZ4, "mm.", "m").between(1, 4);

        assertThat(filter.apply(stored)).isSameAs(stored);
    }

    @ParameterizedTest
    @EnumSource(names = {"NONE", "LZ4", "ZSTD"})
    void noRangeGivesAwayAByteOfALetter(Codec codec) throws IOException {
        String[] batches = {"mm", "mL.m.", "...", "m", "Lm", "mL"};
        String drawn = String.join("", batches);
        Records stored = stored(codec, batches);

        for (int from = 0; from < drawn.length(); from++) {
            for (int to = from + 1; to <= drawn.length(); to++) {
                StringBuilder seen = new StringBuilder();
                for (long offset = from; offset < to; ) {
                    Records shown = filter.apply(stored.between(offset, to));
                    assertThat(shown.firstOffset()).isEqualTo(offset).isLessThan(shown.endOffset());
                    assertThat(draw(Records.checkFrom(SegmentFormat.V2, shown.bytes(), offset)
                                    .whole()))
                            .doesNotContain("L");
                    seen.append(draw(shown));
                    offset = shown.endOffset();
                }
                assertThat(seen).hasToString(drawn.substring(from, to).replace('L', 'w'));
            }
        }
    }

    @Test
    void convertedRecordsKeepTheirGaps() throws IOException {
        Records converted =
                new Format1Converter(stored(Codec.LZ4, ".mL", ".m."), new Decompressor(1 << 20), 1 << 20).next(1 << 20);

        assertThat(draw(filter.apply(converted))).isEqualTo(".mw.m.");
    }

    @Test
    void aTopicOfDeadLettersRefusesOnlyAReadThatMeetsTheLetter() throws IOException {
        DeadLetterFilter letters = new DeadLetterFilter(reader, "shop" + Protocol.DEAD_LETTERS_SUFFIX);
        Records stored = stored(Codec.ZSTD, "mLm");

        assertThatThrownBy(() -> letters.apply(stored)).isInstanceOf(Denied.class);
        assertThat(draw(letters.apply(stored.between(2, 3)).whole())).isEqualTo("m");
    }

    @Test
    void batchesWithoutLettersAreNotExpanded() {
        Records stored = new Format2Builder(0)
                .add(1, null, bytes("m".repeat(400)), List.of(new RecordHeader("trace", bytes("payroll"))))
                .build(null, Codec.LZ4)
                .numberFrom(0);

        assertThat(filter.isNeededFor(stored)).isFalse();
        assertThat(filter.apply(stored, new Decompressor(0))).isSameAs(stored);
    }

    @Test
    void oneCallExpandsABoundedAmount() throws IOException {
        String[] batches = new String[40];
        Arrays.fill(batches, "m".repeat(2000));
        Decompressor decompressor = new Decompressor(1 << 20);

        Records shown = filter.apply(stored(Codec.ZSTD, batches), decompressor);

        assertThat(shown.endOffset()).isBetween(2000L, 20 * 2000L);
        assertThat(decompressor.expandedBytes()).isLessThan(9 << 20);
    }

    private static Records stored(Codec codec, String... batches) throws IOException {
        ByteBuffer log = ByteBuffer.allocate(1 << 20);
        long offset = 0;
        for (String batch : batches) {
            Format2Builder builder = new Format2Builder(0);
            for (int at = 0; at < batch.length(); at++) {
                char each = batch.charAt(at);
                List<RecordHeader> headers = new ArrayList<>();
                headers.add(new RecordHeader(Protocol.DEAD_LETTER_ORIGIN, bytes(each == 'L' ? "payroll" : "shop")));
                var _ = each == '.'
                        ? builder.skip(1)
                        : builder.add(1, null, bytes(String.valueOf(each).repeat(400)), headers);
            }
            log.put(builder.build(null, codec).numberFrom(offset).bytes().duplicate());
            offset += batch.length();
        }
        return Records.check(SegmentFormat.V2, log.flip(), 0);
    }

    /** A letter that was withheld is a w. */
    private static String draw(Records records) {
        StringBuilder drawn = new StringBuilder(".".repeat((int) (records.endOffset() - records.firstOffset())));
        for (RecordCursor record = records.cursor(); record.next(); ) {
            drawn.setCharAt(
                    (int) (record.offset() - records.firstOffset()),
                    record.valueLength() < 0 ? 'w' : (char) record.array()[record.valueAt()]);
        }
        return drawn.toString();
    }

    private static ByteBuffer bytes(String text) {
        return ByteBuffer.wrap(text.getBytes(UTF_8));
    }
}
