package dev.sq.internal.storage.log;

import static dev.sq.internal.record.SegmentFormat.V1;
import static dev.sq.internal.record.SegmentFormat.V2;
import static dev.sq.internal.storage.TestLog.message;
import static dev.sq.internal.storage.TestLog.messages;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.io.Promise;
import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.Format2Builder;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.TestLog;
import dev.sq.internal.storage.TestMessage;
import dev.sq.internal.storage.segment.SparseIndex;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** A log in format 2, and one that changes its format. */
class BatchLogTest {
    private TestLog test;

    @BeforeEach
    void openALog() throws Exception {
        test = new TestLog(1, new LogSettings(2048, Duration.ofSeconds(60), new SparseIndex.Spacing(25, 1024)));
        test.format = V2;
    }

    private void appendTens(int batches) throws Exception {
        for (int i = 0; i < batches; i++) {
            test.appendBatch(10);
        }
    }

    private Records read(long offset, long endOffset, int maxBytes) throws Exception {
        return test.world.await(test.log.read(ReadRange.of(offset, endOffset, maxBytes)));
    }

    private void assertSegmentHas(long base, SegmentFormat format) throws Exception {
        assertThat(test.bytesOf(test.folder.segment(base)).slice(0, 32))
                .isEqualTo(test.folder.header(format).encode());
        assertThat(read(base, Long.MAX_VALUE, 100_000).format()).isEqualTo(format);
    }

    @ParameterizedTest
    @EnumSource(Codec.class)
    void aSegmentIsItsHeaderAndTheBatchesAsTheyCame(Codec codec) throws Exception {
        test.codec = codec;
        appendTens(2);

        ByteBuffer expected = ByteBuffer.allocate(2048)
                .put(test.folder.header(V2).encode())
                .put(test.batch(null, 0, 10).numberFrom(0).bytes())
                .put(test.batch(null, 10, 20).numberFrom(10).bytes())
                .flip();
        assertThat(test.bytesOf(test.folder.segment(0))).isEqualTo(expected);
        BatchCursor first = read(0, 20, 1).batches();
        assertThat(first.next()).isTrue();
        assertThat(first.codec()).isEqualTo(codec);
    }

    @ParameterizedTest
    @EnumSource(names = {"NONE", "LZ4"})
    void aReadMayBeginAndEndInsideABatch(Codec codec) throws Exception {
        test.codec = codec;
        appendTens(24);
        test.restart(Crash.POWER_LOSS);
        assertThat(test.segments()).hasSizeGreaterThan(2);

        for (long offset = 0; offset < 240; offset++) {
            Records one = read(offset, offset + 1, 100_000);
            assertThat(TestMessage.in(one)).containsExactly(message(offset));
            assertThat(one.bytes()).isEqualTo(read(offset, 240, 1).bytes());
            assertThat(one.whole().firstOffset()).isEqualTo(offset / 10 * 10);
            assertThat(one.whole().endOffset()).isEqualTo(offset / 10 * 10 + 10);
        }
        assertThat(test.readFrom(13)).isEqualTo(messages(13, 240));
    }

    @Test
    void onlyFormatTwoIsReadIntoDirectMemory() throws Exception {
        appendTens(1);
        test.format = V1;
        appendTens(1);
        ByteBuffer scratch = ByteBuffer.allocateDirect(4096);

        Records batches = test.world.await(test.log.read(new ReadRange(0, 20, 4096, false, scratch)));
        Records records = test.world.await(test.log.read(new ReadRange(10, 20, 4096, false, scratch)));

        assertThat(batches.bytes().isDirect()).isTrue();
        assertThat(batches.bytes()).isEqualTo(read(0, 20, 4096).bytes());
        assertThat(TestMessage.in(records)).isEqualTo(messages(10, 20));
    }

    @Test
    void aSearchByTimeLooksInsideCompressedBatchesButNotBeforeTheStart() throws Exception {
        test.codec = Codec.ZSTD;
        appendTens(30);
        test.world.await(test.log.deleteBefore(13));
        test.restart(Crash.KILL);

        assertThat(test.log.view().startOffset()).isEqualTo(13);
        for (long offset = 0; offset < 300; offset++) {
            assertThat(test.world.await(
                            test.log.offsetForTime(0, message(offset).timestamp())))
                    .hasValue(Math.max(13, offset));
        }
        assertThat(test.world.await(test.log.offsetForTime(0, message(300).timestamp())))
                .isEqualTo(OptionalLong.empty());
    }

    @Test
    void aBatchMayHoldFewerMessagesThanOffsetsOrNone() throws Exception {
        Format2Builder sparse = new Format2Builder(0);
        sparse.skip(2);
        sparse.add(message(2).timestamp(), null, UTF_8.encode(message(2).value()), List.of());
        sparse.skip(3);
        Format2Builder empty = new Format2Builder(0);
        empty.skip(1000);
        test.world.await(test.log.append(sparse.build(null)));
        test.world.await(test.log.append(empty.build(null)));
        assertThat(test.appendBatch(2)).isEqualTo(1006);
        test.restart(Crash.POWER_LOSS);

        assertThat(test.readFrom(0)).containsExactly(message(2), message(1006), message(1007));
        assertThat(read(3, Long.MAX_VALUE, 1).endOffset()).isEqualTo(6);
        assertThat(read(500, Long.MAX_VALUE, 1).endOffset()).isEqualTo(1006);
        assertThat(test.world.await(test.log.offsetForTime(0, message(3).timestamp())))
                .hasValue(1006);
    }

    @Test
    void eachChangeOfFormatBeginsASegmentEvenAmongAppendsThatWaitTogether() throws Exception {
        List<SegmentFormat> formats = List.of(V1, V1, V2, V2, V1, V2);
        List<Promise<Long>> appends = new ArrayList<>();
        for (SegmentFormat format : formats) {
            test.format = format;
            appends.add(test.log.append(test.batch(null, 3L * appends.size(), 3L * appends.size() + 3)));
        }

        assertThat(test.world.await(Promise.all(appends))).containsExactly(0L, 3L, 6L, 9L, 12L, 15L);
        test.restart(Crash.POWER_LOSS);
        assertThat(test.segments()).containsExactly(0L, 6L, 12L, 15L);
        for (long base : test.segments()) {
            assertSegmentHas(base, formats.get((int) base / 3));
        }
        assertThat(test.readFrom(0)).isEqualTo(messages(0, 18));
    }

    @ParameterizedTest
    @CsvSource({"V1,V2,false", "V1,V2,true", "V2,V1,false", "V2,V1,true"})
    void anEmptySegmentTakesTheFormatOfItsFirstAppend(SegmentFormat before, SegmentFormat after, boolean restarts)
            throws Exception {
        test.format = before;
        appendTens(1);
        test.world.await(test.log.rotate());
        if (restarts) {
            test.restart(Crash.KILL);
        }

        test.format = after;
        appendTens(1);

        assertThat(test.segments()).containsExactly(0L, 10L);
        assertSegmentHas(10, after);
    }

    @ParameterizedTest
    @CsvSource({"V1,V2", "V2,V1"})
    void aRetryInTheOtherFormatIsStillARepeat(SegmentFormat before, SegmentFormat after) throws Exception {
        test.format = before;
        test.world.await(test.log.append(test.batch(new ProducerStamp(-7, 0), 0, 3)));
        test.format = after;
        assertThat(test.world.await(test.log.append(test.batch(new ProducerStamp(-7, 0), 0, 3))))
                .isZero();
        assertThat(test.segments()).as("a repeat begins no segment").containsExactly(0L);
        test.world.await(test.log.append(test.batch(new ProducerStamp(-7, 3), 3, 8)));
        test.restart(Crash.POWER_LOSS);

        assertThat(test.world.await(test.log.append(test.batch(new ProducerStamp(-7, 0), 0, 3))))
                .isZero();
        test.format = before;
        assertThat(test.world.await(test.log.append(test.batch(new ProducerStamp(-7, 3), 3, 8))))
                .isEqualTo(3);
        assertThat(test.readFrom(0)).isEqualTo(messages(0, 8));
    }

    @ParameterizedTest
    @ValueSource(longs = {0, 10, 20, 30, 40, 50})
    void truncationGoesBackAcrossChangesOfFormat(long offset) throws Exception {
        for (SegmentFormat next : SegmentFormat.values()) {
            openALog();
            for (SegmentFormat format : List.of(V1, V2, V1)) {
                test.format = format;
                appendTens(2);
            }

            test.world.await(test.log.truncate(offset));
            test.format = next;
            assertThat(test.appendBatch(3)).isEqualTo(offset);
            test.restart(Crash.POWER_LOSS);

            assertThat(test.readFrom(0)).isEqualTo(messages(0, offset + 3));
            assertThat(read(offset, offset + 3, 1).format()).isEqualTo(next);
        }
    }

    @Test
    void truncationInsideABatchDropsItWholeEvenIfTheLogStartsThere() throws Exception {
        appendTens(3);
        test.world.await(test.log.deleteBefore(15));

        test.world.await(test.log.truncate(15));

        assertThat(test.log.view().startOffset()).isEqualTo(10);
        assertThat(test.appendBatch(1)).isEqualTo(10);
    }

    @Test
    void aReplicaTakesOnlyWholeBatches() throws Exception {
        appendTens(1);
        Records overlapping = test.batch(null, 5, 15).numberFrom(5).between(10, 15);
        Records unfinished = test.batch(null, 10, 20).numberFrom(10).between(10, 15);

        assertThatThrownBy(() -> test.world.await(test.log.append(overlapping)))
                .hasMessage("got offset 5 where the log ends at 10");
        assertThatThrownBy(() -> test.world.await(test.log.append(unfinished))).hasMessageContaining("inside a batch");
        assertThat(test.log.view().endOffset()).isEqualTo(10);
    }
}
