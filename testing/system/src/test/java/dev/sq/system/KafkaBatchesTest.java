package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.UpdateTopicRequest;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import java.util.zip.CRC32C;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.compress.Compression;
import org.apache.kafka.common.message.FetchResponseData;
import org.apache.kafka.common.message.MetadataRequestData;
import org.apache.kafka.common.message.MetadataResponseData;
import org.apache.kafka.common.message.ProduceRequestData;
import org.apache.kafka.common.message.ProduceRequestData.PartitionProduceData;
import org.apache.kafka.common.message.ProduceResponseData;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.record.internal.CompressionType;
import org.apache.kafka.common.record.internal.MemoryRecords;
import org.apache.kafka.common.record.internal.MutableRecordBatch;
import org.apache.kafka.common.record.internal.Record;
import org.apache.kafka.common.record.internal.SimpleRecord;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;
import org.apache.kafka.common.utils.Utils;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Batches are stored and fetched as their producer sent them, and converted only for those who need it. */
class KafkaBatchesTest {
    private static final long TIME = 1_700_000_000_000L;
    private static final int MIB = 1 << 20;
    private static final int LENGTH_AT = 8;
    private static final int CRC_AT = 17;
    private static final int ATTRIBUTES_AT = 21;
    private static final int LAST_OFFSET_DELTA_AT = 23;
    private static final int COUNT_AT = 57;
    private static final int HEADER_BYTES = 61;

    @RegisterExtension
    static final EmbeddedSq SQ = new EmbeddedSq();

    private final String topic = Fixtures.uniqueName();
    private final TopicPartition first = new TopicPartition(topic, 0);
    private RawKafka raw;
    private Admin admin;

    @BeforeEach
    void connect() throws IOException {
        raw = new RawKafka(SQ.kafkaAddress());
        admin = Admin.connect(SQ.address());
    }

    @AfterEach
    void close() throws IOException {
        raw.close();
        admin.close();
    }

    private void create(int partitions, int format) {
        admin.createTopic(CreateTopicRequest.newBuilder()
                .setName(topic)
                .setPartitions(partitions)
                .putConfig("segment.format", Integer.toString(format))
                .build());
    }

    private static List<String> values(int from, int to) {
        return IntStream.range(from, to)
                .mapToObj("{\"order\": %d, \"status\": \"shipped\", \"note\": \"leave it at the door\"}"::formatted)
                .toList();
    }

    private static MemoryRecords batch(CompressionType codec, int from, int to) {
        List<String> values = values(from, to);
        return MemoryRecords.withRecords(
                Compression.of(codec).build(),
                IntStream.range(from, to)
                        .mapToObj(number -> new SimpleRecord(
                                TIME + number, values.get(number - from).getBytes(UTF_8)))
                        .toArray(SimpleRecord[]::new));
    }

    /** Changes a batch, and gives it a CRC that matches. */
    private static MemoryRecords forged(MemoryRecords batch, Consumer<ByteBuffer> change) {
        ByteBuffer bytes = ByteBuffer.wrap(Utils.toArray(batch.buffer()));
        change.accept(bytes);
        CRC32C crc = new CRC32C();
        crc.update(bytes.slice(ATTRIBUTES_AT, bytes.limit() - ATTRIBUTES_AT));
        return MemoryRecords.readableRecords(bytes.putInt(CRC_AT, (int) crc.getValue()));
    }

    /** Sends each batch to the next partition, in one request. */
    private List<Errors> produce(int version, MemoryRecords... batches) throws IOException {
        ProduceRequestData request = RawKafka.produce(topic, 0, -1, batches[0]);
        request.topicData()
                .iterator()
                .next()
                .setPartitionData(IntStream.range(0, batches.length)
                        .mapToObj(index ->
                                new PartitionProduceData().setIndex(index).setRecords(batches[index]))
                        .toList());
        return raw
                .call(request, version, ProduceResponseData.class)
                .responses()
                .iterator()
                .next()
                .partitionResponses()
                .stream()
                .map(result -> Errors.forCode(result.errorCode()))
                .toList();
    }

    private void append(MemoryRecords batch) throws IOException {
        assertThat(produce(9, batch)).containsExactly(Errors.NONE);
    }

    private MemoryRecords fetch(int version, int partition, long offset, int maxBytes) throws IOException {
        FetchResponseData.PartitionData result = raw.call(
                        RawKafka.fetch(topic, partition, offset, maxBytes), version, FetchResponseData.class)
                .responses()
                .getFirst()
                .partitions()
                .getFirst();
        assertThat(Errors.forCode(result.errorCode())).isEqualTo(Errors.NONE);
        MemoryRecords records = (MemoryRecords) result.records();
        records.batches().forEach(MutableRecordBatch::ensureValid);
        return records;
    }

    private static List<String> valuesOf(MemoryRecords records) {
        List<String> values = new ArrayList<>();
        for (Record record : records.records()) {
            values.add(Utils.utf8(record.value()));
        }
        return values;
    }

    private KafkaConsumer<String, String> consumer() {
        KafkaConsumer<String, String> consumer = new KafkaConsumer<>(
                Map.of("bootstrap.servers", SQ.kafkaAddress(), "fetch.max.wait.ms", 50),
                new StringDeserializer(),
                new StringDeserializer());
        consumer.assign(List.of(first));
        return consumer;
    }

    private List<String> readFrom(KafkaConsumer<String, String> consumer, long offset, long endOffset) {
        List<String> read = new ArrayList<>();
        consumer.seek(first, offset);
        await().pollInterval(Duration.ofNanos(1)).until(() -> {
            consumer.poll(Duration.ofMillis(50)).forEach(record -> read.add(record.value()));
            return consumer.position(first) >= endOffset;
        });
        return read;
    }

    private long storedBytes() {
        return admin.describeTopic(topic).getPartitions(0).getSizeBytes();
    }

    @ParameterizedTest
    @ValueSource(strings = {"none", "gzip", "snappy", "lz4", "zstd"})
    void theJavaClientsBatchesTakeOnDiskWhatTheyTookOnTheWire(String codec) {
        create(1, 2);
        double sentBytes;
        try (KafkaProducer<String, String> producer = new KafkaProducer<>(
                Map.of("bootstrap.servers", SQ.kafkaAddress(), "compression.type", codec, "linger.ms", 60_000),
                new StringSerializer(),
                new StringSerializer())) {
            for (String value : values(0, 5000)) {
                var _ = producer.send(new ProducerRecord<>(topic, 0, null, value));
            }
            producer.flush();
            sentBytes = producer.metrics().entrySet().stream()
                    .filter(metric -> metric.getKey().name().equals("byte-total"))
                    .mapToDouble(metric -> (Double) metric.getValue().metricValue())
                    .sum();
        }

        assertThat((double) storedBytes()).isBetween(sentBytes, sentBytes + 100);
        try (KafkaConsumer<String, String> consumer = consumer()) {
            assertThat(readFrom(consumer, 0, 5000)).isEqualTo(values(0, 5000));
            assertThat(readFrom(consumer, 4321, 5000)).isEqualTo(values(4321, 5000));
        }
    }

    /** The two limits take a read through a buffer off the heap, and through the heap. */
    @ParameterizedTest
    @EnumSource
    void aFetchGivesTheBytesThatWereSentWithTheirOffsetAndLeaderEpoch(CompressionType codec) throws IOException {
        create(1, 2);
        MemoryRecords small = batch(codec, 0, 3);
        MemoryRecords large = batch(codec, 3, 2000);
        append(small);
        append(large);
        int epoch = raw.call(new MetadataRequestData().setTopics(null), 12, MetadataResponseData.class)
                .topics()
                .find(topic)
                .partitions()
                .getFirst()
                .leaderEpoch();
        small.batches().forEach(each -> each.setPartitionLeaderEpoch(epoch));
        large.batches().forEach(each -> each.setPartitionLeaderEpoch(epoch));
        large.batches().forEach(each -> each.setLastOffset(1999));
        ByteBuffer both = ByteBuffer.allocate(small.sizeInBytes() + large.sizeInBytes())
                .put(small.buffer())
                .put(large.buffer())
                .flip();

        for (int maxBytes : new int[] {MIB, both.limit()}) {
            assertThat(fetch(12, 0, 0, maxBytes).buffer()).isEqualTo(both);
            assertThat(fetch(12, 0, 1000, maxBytes).buffer()).isEqualTo(large.buffer());
        }
        assertThat(fetch(12, 0, 2, both.limit() - 1).buffer()).isEqualTo(small.buffer());
        assertThat(fetch(12, 0, 3, 1).buffer()).isEqualTo(large.buffer());
        assertThat(Fixtures.valuesOf(Fixtures.readAll(SQ.address(), topic))).isEqualTo(values(0, 2000));
    }

    @Test
    void aPartitionWithBothFormatsIsReadSoughtAndSearchedByTime() throws IOException {
        create(1, 1);
        for (int round = 0; round < 4; round++) {
            admin.updateTopic(UpdateTopicRequest.newBuilder()
                    .setName(topic)
                    .putConfig("segment.format", Integer.toString(1 + round % 2))
                    .build());
            append(batch(CompressionType.LZ4, round * 100, round * 100 + 100));
        }

        for (int offset = 50; offset < 400; offset += 100) {
            assertThat(fetch(12, 0, offset, MIB).batches())
                    .map(MutableRecordBatch::compressionType)
                    .containsExactly(offset / 100 % 2 == 0 ? CompressionType.NONE : CompressionType.LZ4);
        }
        try (KafkaConsumer<String, String> consumer = consumer()) {
            for (int offset : new int[] {0, 50, 150, 399}) {
                assertThat(readFrom(consumer, offset, 400)).isEqualTo(values(offset, 400));
                var found =
                        consumer.offsetsForTimes(Map.of(first, TIME + offset)).get(first);
                assertThat(List.of(found.offset(), found.timestamp())).containsExactly((long) offset, TIME + offset);
            }
        }
    }

    @Test
    void zstdIsRefusedFromAnOldProducerAndExpandedForAnOldConsumer() throws IOException {
        create(1, 2);
        assertThat(produce(6, batch(CompressionType.ZSTD, 0, 1))).containsExactly(Errors.UNSUPPORTED_COMPRESSION_TYPE);
        append(batch(CompressionType.ZSTD, 0, 1000));
        append(batch(CompressionType.LZ4, 1000, 1100));

        List<String> read = new ArrayList<>();
        while (7 + read.size() < 1000) {
            MemoryRecords piece = fetch(9, 0, 7 + read.size(), 20_000);
            assertThat(piece.sizeInBytes()).isBetween(1, 20_000);
            assertThat(piece.batches()).allMatch(each -> !each.isCompressed());
            read.addAll(valuesOf(piece));
        }

        assertThat(read).isEqualTo(values(7, 7 + read.size()));
        assertThat(fetch(9, 0, 1000, MIB).batches()).allMatch(MutableRecordBatch::isCompressed);
        assertThat(fetch(10, 0, 0, MIB).batches()).allMatch(MutableRecordBatch::isCompressed);
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2})
    void aBadBatchFailsAlone(int format) throws IOException {
        MemoryRecords plain = batch(CompressionType.NONE, 0, 10);
        MemoryRecords packed = batch(CompressionType.LZ4, 0, 10);
        MemoryRecords flipped = forged(packed, _ -> {});
        flipped.buffer().put(HEADER_BYTES + 20, (byte) ~flipped.buffer().get(HEADER_BYTES + 20));
        MemoryRecords bomb = MemoryRecords.withRecords(
                Compression.zstd().build(),
                Collections.nCopies(20, new SimpleRecord(new byte[MIB / 2])).toArray(SimpleRecord[]::new));
        List<Map.Entry<MemoryRecords, Errors>> cases = List.of(
                Map.entry(packed, Errors.NONE),
                Map.entry(flipped, Errors.CORRUPT_MESSAGE),
                Map.entry(
                        forged(packed, bytes -> bytes.putInt(COUNT_AT, 11).putInt(LAST_OFFSET_DELTA_AT, 10)),
                        Errors.INVALID_RECORD),
                Map.entry(
                        forged(plain, bytes -> bytes.putInt(COUNT_AT, 9).putInt(LAST_OFFSET_DELTA_AT, 8)),
                        Errors.INVALID_RECORD),
                Map.entry(forged(plain, bytes -> bytes.putInt(LAST_OFFSET_DELTA_AT, 1 << 30)), Errors.INVALID_RECORD),
                Map.entry(forged(plain, bytes -> bytes.putInt(LENGTH_AT, Integer.MAX_VALUE)), Errors.INVALID_RECORD),
                Map.entry(forged(plain, bytes -> bytes.put(HEADER_BYTES, (byte) 2)), Errors.INVALID_RECORD),
                Map.entry(forged(plain, bytes -> bytes.putShort(ATTRIBUTES_AT, (short) 4)), Errors.INVALID_RECORD),
                Map.entry(
                        forged(plain, bytes -> bytes.putShort(ATTRIBUTES_AT, (short) 7)),
                        Errors.UNSUPPORTED_COMPRESSION_TYPE),
                Map.entry(bomb, Errors.MESSAGE_TOO_LARGE),
                Map.entry(bomb, Errors.MESSAGE_TOO_LARGE),
                Map.entry(bomb, Errors.MESSAGE_TOO_LARGE),
                Map.entry(packed, Errors.NONE));
        create(cases.size(), format);

        List<Errors> errors = produce(9, cases.stream().map(Map.Entry::getKey).toArray(MemoryRecords[]::new));

        assertThat(errors).isEqualTo(cases.stream().map(Map.Entry::getValue).toList());
        for (int partition = 0; partition < cases.size(); partition++) {
            assertThat(valuesOf(fetch(12, partition, 0, MIB)))
                    .isEqualTo(errors.get(partition) == Errors.NONE ? values(0, 10) : List.of());
        }
    }
}
