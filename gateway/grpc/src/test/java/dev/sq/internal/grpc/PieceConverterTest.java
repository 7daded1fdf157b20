package dev.sq.internal.grpc;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.access.DeadLetterFilter;
import dev.sq.internal.access.Gate;
import dev.sq.internal.client.ByteBudget;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.record.BatchLayout;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.ErrorReason;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class PieceConverterTest {
    private static final int MIB = 1024 * 1024;
    private static final int PART_BYTES = 256 * 1024;
    private static final int MESSAGES_PER_MIB = 64;

    private final ByteBudget budget = new ByteBudget("the test", 64 * MIB);

    @ParameterizedTest
    @EnumSource(names = {"LZ4", "ZSTD"})
    void aLargeBatchIsExpandedOnceForAllItsPartsAndInsideItsReservation(Codec codec) throws Exception {
        PieceConverter converter = converter(DeliveryForm.RECORDS);
        Records stored = stored(codec, 7, 3);

        long offset = 0;
        while (offset < stored.endOffset()) {
            long from = offset;
            Records part = converter.begin(stored.between(offset, stored.endOffset()));
            while (true) {
                assertThat(Records.check(SegmentFormat.V1, part.bytes(), offset))
                        .isEqualTo(part);
                assertThat(part.sizeBytes()).isLessThanOrEqualTo(PART_BYTES);
                assertThat(budget.usedBytes()).isBetween(7L * MIB, 18L * MIB);
                offset = part.endOffset();
                if (!converter.hasNext()) {
                    break;
                }
                part = converter.next();
            }
            assertThat(offset - from).as("a turn").isEqualTo(7 * MESSAGES_PER_MIB);
        }
        converter.release();

        // Only the first batch costs more, until its size is learned.
        assertThat(converter.expandedBytes()).isLessThan((3 * 7 + 9) * MIB);
        assertThat(budget.usedBytes()).isZero();
    }

    @Test
    void aReaderOfStoredBatchesWhoMaySeeAllCostsNothing() throws Exception {
        PieceConverter converter = converter(DeliveryForm.STORED);
        Records stored = stored(Codec.ZSTD, 1, 2);

        assertThat(converter.begin(stored)).isSameAs(stored);
        assertThat(budget.usedBytes()).isZero();
    }

    @Test
    void aBatchThatCannotBeExpandedIsDamage() throws Exception {
        PieceConverter converter = converter(DeliveryForm.MESSAGES);
        Records stored = stored(Codec.LZ4, 1, 1);
        stored.bytes().putInt(BatchLayout.HEADER_BYTES, 0);

        assertThatThrownBy(() -> converter.begin(stored))
                .isInstanceOfSatisfying(
                        RequestException.class,
                        failure -> assertThat(failure.reason()).isEqualTo(ErrorReason.ERROR_REASON_DAMAGED));
        converter.release();
        assertThat(budget.usedBytes()).isZero();
    }

    private PieceConverter converter(DeliveryForm form) {
        return new PieceConverter(
                form,
                new DeadLetterFilter(
                        new Gate(Optional.empty()).admitBearer(null).join(), "orders"),
                budget,
                PART_BYTES);
    }

    private static Records stored(Codec codec, int batchMib, int batches) throws IOException {
        ByteBuffer log = ByteBuffer.allocate(MIB);
        for (long each = 0; each < batches; each++) {
            RecordBatch.Builder batch = RecordBatch.builder(SegmentFormat.V2, 0);
            while (batch.count() < batchMib * MESSAGES_PER_MIB) {
                batch.add(1, null, ByteBuffer.allocate(MIB / MESSAGES_PER_MIB), List.of());
            }
            log.put(batch.build(null, codec).numberFrom(each * batch.count()).bytes());
        }
        return Records.check(SegmentFormat.V2, log.flip(), 0);
    }
}
