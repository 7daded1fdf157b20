package dev.sq.internal.record;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.record.internal.CompressionType;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.SimpleRecord;

/** Makes and reads batches with Kafka's own code, which is the judge of format 2. */
final class Batches {
    static final int MAX_EXPANDED_BYTES = 1 << 20;
    static final long NOW = 1_800_000_000_000L;

    private Batches() {}

    static RecordBatch validate(ByteBuffer batch) throws InvalidBatchException {
        return validator().validate(batch, NOW);
    }

    static BatchValidator validator() {
        return new BatchValidator(new BatchLimits(200_000, 1000), new Decompressor(MAX_EXPANDED_BYTES));
    }

    static ByteBuffer fromKafka(Codec codec, List<SimpleRecord> records) {
        return MemoryRecords.withRecords(
                        org.apache.kafka.common.compress.Compression.of(CompressionType.forId(codec.id()))
                                .build(),
                        records.toArray(SimpleRecord[]::new))
                .buffer();
    }

    static List<SimpleRecord> readByKafka(ByteBuffer batches) {
        List<SimpleRecord> records = new ArrayList<>();
        MemoryRecords.readableRecords(batches.slice()).batches().forEach(batch -> {
            batch.ensureValid();
            batch.forEach(record -> records.add(new SimpleRecord(record)));
        });
        return records;
    }

    static List<SimpleRecord> read(RecordCursor record) {
        List<SimpleRecord> records = new ArrayList<>();
        while (record.next()) {
            records.add(new SimpleRecord(
                    record.timestampMillis(),
                    copy(record.key()),
                    copy(record.value()),
                    record.headers().stream()
                            .map(header -> header(header.key(), copy(header.value())))
                            .toArray(Header[]::new)));
        }
        return records;
    }

    static List<Long> offsets(RecordCursor record) {
        List<Long> offsets = new ArrayList<>();
        while (record.next()) {
            offsets.add(record.offset());
        }
        return offsets;
    }

    static RecordBatch.Builder builderOf(SegmentFormat format, List<SimpleRecord> records) {
        RecordBatch.Builder builder = RecordBatch.builder(format, 0);
        for (SimpleRecord record : records) {
            builder.add(
                    record.timestamp(),
                    record.key(),
                    record.value(),
                    Arrays.stream(record.headers())
                            .map(header -> new RecordHeader(
                                    header.key(), header.value() == null ? null : ByteBuffer.wrap(header.value())))
                            .toList());
        }
        return builder;
    }

    /** Messages with every kind of field: null, empty, text, noise, and larger than a codec's block. */
    static List<SimpleRecord> random(long seed) {
        Random random = new Random(seed);
        List<SimpleRecord> records = new ArrayList<>();
        for (int left = 1 + random.nextInt(20); left > 0; left--) {
            Header[] headers = new Header[random.nextInt(3)];
            Arrays.setAll(headers, i -> header(List.of("", "größe", "id").get(random.nextInt(3)), field(random, 20)));
            long timestamp = random.nextInt(10) == 0 ? random.nextLong() >>> 1 : NOW + random.nextInt(1000);
            int size = random.nextInt(10) == 0 ? 100_000 : 300;
            records.add(new SimpleRecord(timestamp, field(random, 20), field(random, size), headers));
        }
        return records;
    }

    static SimpleRecord text(long timestamp, int repeats) {
        return new SimpleRecord(timestamp, "{\"city\":\"Oslo\"}".repeat(repeats).getBytes(UTF_8));
    }

    static Header header(String key, byte[] value) {
        return new org.apache.kafka.common.header.internals.RecordHeader(key, value);
    }

    /** Gives the bytes a true length and CRC, so that the validator looks further. */
    static ByteBuffer sealed(ByteBuffer batch) {
        batch.putInt(BatchLayout.LENGTH_AT, batch.limit() - BatchLayout.LEADER_EPOCH_AT);
        BatchLayout.putChecksum(batch, 0, batch.limit());
        return batch;
    }

    /** The header of {@code plain}, with other bytes for its records. */
    static ByteBuffer withBody(ByteBuffer plain, Codec codec, byte[] body) {
        return sealed(ByteBuffer.allocate(BatchLayout.HEADER_BYTES + body.length)
                .put(plain.slice(0, BatchLayout.HEADER_BYTES))
                .put(body)
                .flip()
                .putShort(BatchLayout.ATTRIBUTES_AT, (short) codec.id()));
    }

    static byte[] body(ByteBuffer batch) {
        return copy(batch.slice(BatchLayout.HEADER_BYTES, batch.limit() - BatchLayout.HEADER_BYTES));
    }

    static byte[] copy(ByteBuffer field) {
        if (field == null) {
            return null;
        }
        byte[] bytes = new byte[field.remaining()];
        field.duplicate().get(bytes);
        return bytes;
    }

    private static byte[] field(Random random, int maxBytes) {
        byte[] bytes = new byte[random.nextInt(maxBytes)];
        switch (random.nextInt(5)) {
            case 0 -> bytes = null;
            case 1 -> bytes = new byte[0];
            case 2 -> random.nextBytes(bytes);
            default -> Arrays.fill(bytes, (byte) 'x');
        }
        return bytes;
    }
}
