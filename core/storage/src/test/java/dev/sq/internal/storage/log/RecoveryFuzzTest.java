package dev.sq.internal.storage.log;

import static dev.sq.internal.record.SegmentFormat.V1;
import static dev.sq.internal.record.SegmentFormat.V2;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.io.sim.SimMachine.Crash;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.Format2Builder;
import dev.sq.internal.record.ProducerStamp;
import dev.sq.internal.record.RecordBatch;
import dev.sq.internal.record.Records;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.internal.storage.TestLog;
import dev.sq.internal.storage.segment.Damage;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.SparseIndex;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.NavigableMap;
import java.util.SplittableRandom;
import java.util.TreeMap;
import java.util.logging.LogManager;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/**
 * Writes a random log, damages its segments at random, and starts it again. Nothing may be read that was not written, no offset
 * may be given out twice, and good copies must bring back every byte. {@code -Dsq.fuzz.seeds} sets the number of logs.
 */
class RecoveryFuzzTest {
    private static final int SEEDS = Integer.getInteger("sq.fuzz.seeds", 400);

    private final NavigableMap<Long, Records> written = new TreeMap<>();
    private final NavigableMap<Long, ByteBuffer> files = new TreeMap<>();
    private SplittableRandom random;
    private TestLog test;
    private int damageMet;

    @BeforeAll
    static void silenceTheWarnings() {
        LogManager.getLogManager().reset();
    }

    @Test
    void damageIsNeverReadAndCanAlwaysBeRepaired() {
        for (long seed = 1; seed <= SEEDS; seed++) {
            try {
                run(seed);
            } catch (Exception | AssertionError failure) {
                throw new AssertionError("seed " + seed + " failed", failure);
            }
        }
        assertThat(damageMet).isGreaterThan(SEEDS);
    }

    private void run(long seed) throws Exception {
        random = new SplittableRandom(seed);
        SparseIndex.Spacing spacing = new SparseIndex.Spacing(random.nextInt(1, 40), 1024);
        test = new TestLog(seed, new LogSettings(512L << random.nextInt(5), Duration.ofHours(1), spacing));
        writeALog();
        long end = test.log.view().endOffset();
        for (int count = random.nextInt(1, 5); count > 0; count--) {
            damageASegment();
        }
        if (random.nextInt(4) == 0) {
            test.disk.delete(test.folder.localCatalog());
        }

        test.restart(Crash.KILL);

        assertThat(test.log.view().endOffset()).isEqualTo(end);
        for (int count = 0; count < 10; count++) {
            try {
                read(random.nextLong(end));
            } catch (DataLossException loss) {
                assertThat(loss.damage()).isPresent();
            }
        }
        readAndRepair(end);
        test.world.await(test.log.repairHeaders());
        assertThat(contentOfSegments()).isEqualTo(contentOf(files));
        test.restart(Crash.POWER_LOSS);
        assertThat(test.log.damage()).isEmpty();
        assertThat(test.appendBatch(1)).isEqualTo(end);
    }

    private void writeALog() throws Exception {
        SegmentFormat format = V2;
        long sequence = 0;
        for (int count = random.nextInt(1, 40); count > 0; count--) {
            format = random.nextInt(format == V1 ? 3 : 12) > 0 ? format : format == V1 ? V2 : V1;
            RecordBatch batch = randomBatch(format, random.nextBoolean() ? new ProducerStamp(1, sequence) : null);
            sequence += batch.producer() == null ? 0 : batch.count();
            test.world.await(test.log.append(batch));
        }
        written.clear();
        files.clear();
        for (long base : test.segments()) {
            files.put(base, test.bytesOf(test.folder.segment(base)));
            written.put(base, test.world.await(test.log.read(ReadRange.of(base, Long.MAX_VALUE, 1 << 16))));
        }
    }

    private RecordBatch randomBatch(SegmentFormat format, ProducerStamp producer) {
        RecordBatch.Builder batch = RecordBatch.builder(format, 0);
        if (batch instanceof Format2Builder sparse && random.nextInt(8) == 0) {
            sparse.skip(random.nextInt(1, 300));
            if (random.nextBoolean()) {
                return sparse.build(producer);
            }
        }
        for (int count = random.nextInt(1, 8); count > 0; count--) {
            ByteBuffer value = format == V2 && random.nextInt(6) == 0
                    ? lookalike()
                    : UTF_8.encode("text ".repeat(random.nextInt(30)));
            batch.add(random.nextInt(1000), null, value, List.of());
        }
        return batch.build(
                producer,
                random.nextBoolean() ? Codec.NONE : List.of(Codec.values()).get(random.nextInt(5)));
    }

    /** Valid bytes in either format, with offsets close to the true ones. */
    private ByteBuffer lookalike() {
        return RecordBatch.builder(random.nextBoolean() ? V1 : V2, 0)
                .add(0, null, UTF_8.encode("forged"), List.of())
                .build(null)
                .numberFrom(test.log.view().endOffset() + random.nextInt(8))
                .bytes();
    }

    private void damageASegment() throws IOException {
        List<Long> bases = List.copyOf(files.keySet());
        long base = bases.get(random.nextInt(bases.size()));
        Path file = test.folder.segment(base);
        if (random.nextInt(3) == 0) {
            test.disk.delete(test.folder.index(base));
        }
        int size = test.disk.exists(file) ? test.bytesOf(file).limit() : 0;
        if (size == 0) {
            return;
        }
        int at = Math.min(size - 1, random.nextBoolean() ? random.nextInt(size) : placeInAHeader(base));
        byte[] bytes = new byte[Math.min(size - at, 1 + random.nextInt(random.nextBoolean() ? 8 : 600))];
        switch (random.nextInt(10)) {
            case 0 -> test.disk.delete(file);
            case 1 -> test.edit(file, open -> open.truncate(at));
            case 2, 3, 4 -> test.disk.flipBit(file, at);
            case 5, 6 -> {
                random.nextBytes(bytes);
                test.edit(file, open -> open.write(at, ByteBuffer.wrap(bytes)));
            }
            default -> test.edit(file, open -> open.write(at, ByteBuffer.wrap(bytes)));
        }
        // With records that cannot be read either, a version yet to come stops the start.
        if (test.disk.exists(file) && test.bytesOf(file).limit() > 6 && at < 6) {
            test.edit(file, open -> open.write(4, ByteBuffer.wrap(new byte[] {(byte) random.nextInt(3), 0})));
        }
    }

    private int placeInAHeader(long base) {
        int start = -32;
        for (BatchCursor unit = written.get(base).batches(); random.nextInt(4) > 0 && unit.next(); ) {
            start = unit.position();
        }
        return 32 + start + random.nextInt(30);
    }

    private Records read(long offset) throws Exception {
        Records records = test.world.await(test.log.read(ReadRange.of(offset, Long.MAX_VALUE, random.nextInt(2000))));
        assertThat(records.isEmpty()).isFalse();
        assertThat(records).isEqualTo(written.floorEntry(offset).getValue().between(offset, records.endOffset()));
        return records;
    }

    private void readAndRepair(long end) throws Exception {
        int repairsLeft = 300;
        for (long offset = 0; offset < end; ) {
            try {
                offset = read(offset).endOffset();
            } catch (DataLossException loss) {
                Damage damage = loss.damage().orElseThrow();
                assertThat(repairsLeft--).as("repairs left for %s", damage).isPositive();
                Records copy = written.floorEntry(damage.firstOffset()).getValue();
                test.world.await(test.log.repair(
                        damage, copy.between(damage.firstOffset(), end).limit(random.nextInt(3000))));
                damageMet++;
            }
        }
    }

    private ByteBuffer contentOfSegments() throws IOException {
        NavigableMap<Long, ByteBuffer> found = new TreeMap<>();
        for (long base : test.segments()) {
            ByteBuffer file = test.bytesOf(test.folder.segment(base));
            assertThat(file.slice(0, 32)).isEqualTo(files.get(base).slice(0, 32));
            found.put(base, file);
        }
        return contentOf(found);
    }

    /** A segment that was lost with the catalog may come back as part of the one before. */
    private static ByteBuffer contentOf(NavigableMap<Long, ByteBuffer> segments) {
        ByteBuffer all = ByteBuffer.allocate(
                segments.values().stream().mapToInt(ByteBuffer::limit).sum());
        segments.values().forEach(file -> all.put(file.slice(32, file.limit() - 32)));
        return all.flip();
    }
}
