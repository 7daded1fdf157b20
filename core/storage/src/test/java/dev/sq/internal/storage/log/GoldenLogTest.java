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
import dev.sq.internal.storage.TestMessage;
import dev.sq.internal.storage.segment.Checkpoint;
import dev.sq.internal.storage.segment.Segment;
import dev.sq.internal.storage.segment.SparseIndex;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Opens logs that an earlier build wrote in format 2. A folder under {@code golden} never changes. */
class GoldenLogTest {
    private static final LogSettings SETTINGS =
            new LogSettings(1 << 20, Duration.ofHours(1), new SparseIndex.Spacing(10, 1024));
    private static final long PRODUCER = 0xFEDC_BA98_7654_3210L;
    private static final long LATE_PRODUCER = 78;
    private static final long LATE_SEQUENCE = (1L << 45) + 5;

    /** Each of these begins a segment of thirty messages in the log that switches. */
    private static final List<SegmentFormat> SWITCHES = List.of(V1, V2, V1, V2);

    private final TestLog test = new TestLog(1, SETTINGS);

    GoldenLogTest() throws Exception {}

    /** Has every mix of null, empty and full fields, and timestamps that go back and forth. */
    private static TestMessage message(long offset) {
        String[] choices = {null, "", ("text " + offset).repeat(10)};
        int number = (int) offset;
        List<List<String>> headers =
                number % 30 < 27 ? List.of(Arrays.asList("größe", choices[number / 9 % 3])) : List.of();
        long timestamp = 1_700_000_000_000L + offset - (offset % 2) * 1000;
        return new TestMessage(offset, timestamp, choices[number % 3], choices[number / 3 % 3], headers);
    }

    private static List<TestMessage> messages(long from, long to) {
        return LongStream.range(from, to).mapToObj(GoldenLogTest::message).toList();
    }

    private long appendTen(SegmentFormat format, Codec codec, long from) throws Exception {
        return test.world.await(test.log.append(
                TestMessage.batch(format, codec, new ProducerStamp(PRODUCER, from), messages(from, from + 10))));
    }

    private static RecordBatch sparseBatch() {
        Format2Builder batch = new Format2Builder(0);
        batch.skip(2);
        batch.add(7, null, UTF_8.encode("alone"), List.of());
        batch.skip(2);
        RecordBatch built = batch.build(new ProducerStamp(LATE_PRODUCER, LATE_SEQUENCE));
        built.allowSequenceStart();
        return built;
    }

    private static String nameOf(Codec codec) {
        return codec.name().toLowerCase(Locale.ROOT);
    }

    private void open(String name) throws Exception {
        test.machine.crash(Crash.KILL);
        try (Stream<Path> files = Files.list(Path.of(System.getProperty("sq.root"), "core/storage/golden/v2", name))) {
            for (Path file : files.toList()) {
                Path copy = test.folder.path().resolve(file.getFileName().toString());
                test.disk.writeSynced(copy, ByteBuffer.wrap(Files.readAllBytes(file)));
            }
        }
        assertThat(Checkpoint.read(test.folder)).isPresent();
        assertThat(SparseIndex.read(test.folder, new Segment(0, 30, 0, 0, 0, 0)))
                .isPresent();
        assertThat(ProducerTable.read(test.folder, 30, ProducerLimits.DEFAULT)).isPresent();
        test.restart(Crash.KILL);
    }

    private Records read(long offset) throws Exception {
        return test.world.await(test.log.read(ReadRange.of(offset, Long.MAX_VALUE, 1 << 20)));
    }

    @ParameterizedTest
    @EnumSource(Codec.class)
    void aLogOfEachCodecOpensWhole(Codec codec) throws Exception {
        open(nameOf(codec));

        assertThat(test.readFrom(0)).isEqualTo(messages(0, 50));
        assertThat(test.readFrom(24)).isEqualTo(messages(24, 50));
        for (BatchCursor batch = read(0).batches(); batch.next(); ) {
            assertThat(batch.codec()).isEqualTo(codec);
        }
        assertThat(test.world.await(test.log.offsetForTime(0, message(24).timestamp())))
                .hasValue(24);
        assertThat(appendTen(V2, codec, 20)).as("a retry from a closed segment").isEqualTo(20);
        assertThat(appendTen(V2, codec, 40)).as("a retry from the active one").isEqualTo(40);
        assertThat(appendTen(V2, codec, 50)).isEqualTo(50);
    }

    @Test
    void aLogThatSwitchesOpensWhole() throws Exception {
        open("switching");

        List<TestMessage> expected = new ArrayList<>(messages(13, 120));
        expected.add(new TestMessage(122, 7, null, "alone", List.of()));
        assertThat(test.log.view().startOffset()).isEqualTo(13);
        assertThat(test.readFrom(13)).isEqualTo(expected);
        for (int i = 0; i < SWITCHES.size(); i++) {
            assertThat(read(30L * i + 13).format()).isEqualTo(SWITCHES.get(i));
        }
        assertThat(appendTen(V2, Codec.NONE, 80)).as("a retry").isEqualTo(80);
        assertThat(test.world.await(test.log.append(sparseBatch())))
                .as("a retry")
                .isEqualTo(120);
        assertThat(appendTen(V1, Codec.NONE, 120)).isEqualTo(135);
    }

    /** What a codec makes of its input may change, but the rest must not. */
    @Test
    void todaysSegmentsHaveTheSameBytes() throws Exception {
        GoldenLogTest today = new GoldenLogTest();
        today.write(Codec.NONE);
        open("none");

        for (long base : List.of(0L, 30L)) {
            assertThat(today.test.bytesOf(test.folder.segment(base)))
                    .isEqualTo(test.bytesOf(test.folder.segment(base)));
        }
    }

    private void write(Codec codec) throws Exception {
        for (long from = 0; from < 50; from += 10) {
            if (from == 30) {
                test.world.await(test.log.rotate());
            }
            appendTen(V2, codec, from);
        }
    }

    private void writeSwitches() throws Exception {
        for (int from = 0; from < 120; from += 10) {
            appendTen(SWITCHES.get(from / 30), List.of(Codec.values()).get(from / 10 % 5), from);
        }
        test.world.await(test.log.append(sparseBatch()));
        Format2Builder empty = new Format2Builder(0);
        empty.skip(10);
        test.world.await(test.log.append(empty.build(null)));
        test.world.await(test.log.deleteBefore(13));
    }

    private void save(Path folder) throws Exception {
        test.world.await(test.log.close());
        Files.createDirectories(folder);
        for (String name : test.disk.list(test.folder.path())) {
            ByteBuffer content = test.bytesOf(test.folder.path().resolve(name));
            byte[] bytes = new byte[content.remaining()];
            content.get(bytes);
            Files.write(folder.resolve(name), bytes);
        }
    }

    /** Writes today's logs into the folder that is the argument, for use when one of their files gets a new version. */
    public static void main(String[] arguments) throws Exception {
        for (Codec codec : Codec.values()) {
            GoldenLogTest log = new GoldenLogTest();
            log.write(codec);
            log.save(Path.of(arguments[0], nameOf(codec)));
        }
        GoldenLogTest log = new GoldenLogTest();
        log.writeSwitches();
        log.save(Path.of(arguments[0], "switching"));
    }
}
