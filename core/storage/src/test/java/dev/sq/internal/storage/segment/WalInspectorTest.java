package dev.sq.internal.storage.segment;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.record.Codec;
import dev.sq.internal.record.Format2Builder;
import dev.sq.internal.record.RecordCursor;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.TestLog;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

class WalInspectorTest {
    private TestLog test;
    private final List<Long> offsets = new ArrayList<>();

    @BeforeEach
    void writeTenRecords() throws Exception {
        test = TestLog.withSegmentsOf(1 << 20);
        test.append(10);
    }

    private WalInspector.Report inspect(Path file) throws IOException {
        return new WalInspector(test.disk).inspect(file, unit -> {
            for (RecordCursor record = unit.records().cursor(); record.next(); ) {
                offsets.add(record.offset());
            }
        });
    }

    @Test
    void aCopyOfASegmentOfFormat2ShowsTheMessagesInItsBatches() throws Exception {
        ByteBuffer value = ByteBuffer.allocate(500);
        Format2Builder batch =
                new Format2Builder(0).add(0, null, value, List.of()).skip(2).add(0, null, value, List.of());
        test.world.await(test.log.append(batch.build(null, Codec.ZSTD)));
        test.disk.writeSynced(Path.of("/copy"), test.bytesOf(test.folder.segment(10)));

        WalInspector.Report report = inspect(Path.of("/copy"));

        assertThat(offsets).containsExactly(10L, 13L);
        assertThat(List.of(report.baseOffset(), report.endOffset(), report.records()))
                .containsExactly(10L, 14L, 2L);
        assertThat(report.problems()).isEmpty();
    }

    @Test
    void aSegmentWithOnlyAHeaderHasNoRecords() throws Exception {
        test.world.await(test.log.rotate());

        WalInspector.Report report = inspect(test.folder.segment(10));

        assertThat(offsets).isEmpty();
        assertThat(report.problems()).isEmpty();
        assertThat(report.header()).contains(SegmentHeader.of(SegmentFormat.V1, "orders", 3));
    }

    @Test
    void wrongMagicBytesAreNamed() throws IOException {
        test.edit(test.folder.segment(0), file -> file.write(0, UTF_8.encode("JUNK")));

        assertThat(inspect(test.folder.segment(0)).problems())
                .containsExactly("/data/orders/3/0.wal is not a segment: its magic bytes are 4a554e4b, not \"SQWL\"");
    }

    @Test
    void aDamagedRecordIsReportedAndTheOthersAreRead() throws IOException {
        test.disk.flipBit(test.folder.segment(0), 32 + 4 * 64 + 40);

        assertThat(inspect(test.folder.segment(0)).problems())
                .containsExactly(
                        "/data/orders/3/0.wal is damaged at byte 288 (the CRC does not match): offset 4 cannot be read; the log goes on at offset 5");
        assertThat(offsets).containsExactly(0L, 1L, 2L, 3L, 5L, 6L, 7L, 8L, 9L);
    }

    @Test
    void aPartialRecordAtTheEndOfALoneFileIsATornWrite() throws IOException {
        test.disk.writeSynced(
                Path.of("/copy"), test.bytesOf(test.folder.segment(0)).limit(32 + 9 * 64 + 20));

        WalInspector.Report report = inspect(Path.of("/copy"));

        assertThat(offsets).hasSize(9);
        assertThat(report.problems()).isEmpty();
        assertThat(report.tornBytes()).isEqualTo(20);
    }

    @Test
    void aMissingSegmentIsReported() throws Exception {
        test.world.await(test.log.rotate());
        test.append(1);
        test.disk.delete(test.folder.segment(0));
        List<String> problems = new ArrayList<>();

        new WalInspector(test.disk).inspectFolder(test.folder.path(), report -> problems.addAll(report.problems()));

        assertThat(problems).singleElement().asString().contains("0.wal", "the file is missing", "offsets 0 to 9");
    }

    @Test
    void aLongTopicNameIsCutToFitTheHeader() throws IOException {
        SegmentHeader header = SegmentHeader.of(SegmentFormat.V1, "a-name-of-more-than-twenty-bytes", 1);

        assertThat(header.encode().remaining()).isEqualTo(32);
        assertThat(SegmentHeader.decode(header.encode(), "test"))
                .isEqualTo(new SegmentHeader(1, 32, "a-name-of-more-than-", 1));
    }
}
