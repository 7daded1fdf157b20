package dev.sq.system;

import static dev.sq.system.Fixtures.uniqueName;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Compression;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.ReceivedMessage;
import dev.sq.internal.record.BatchCursor;
import dev.sq.internal.record.Codec;
import dev.sq.internal.record.SegmentFormat;
import dev.sq.proto.v1.SubscribeResponse;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Compressed batches on their way through a real node, from the SDK, the command line and a transform. */
class CompressionTest extends GrpcTest {
    @TempDir
    Path folder;

    private static List<String> events(int from, int to) {
        return IntStream.range(from, to)
                .mapToObj(number -> "{\"id\":" + number + ",\"text\":\"" + "and so on ".repeat(60) + "\"}")
                .toList();
    }

    private static Run sq(List<String> lines, String... arguments) {
        return Run.sq(
                Map.of("SQ_SERVER", SQ.address()), String.join("\n", lines).getBytes(UTF_8), arguments);
    }

    private static Producer.Builder lz4() {
        return Producer.builder(SQ.address()).compression(Compression.LZ4);
    }

    private Stream<String> consume(String... options) {
        String[] arguments =
                Stream.concat(Stream.of("consume", topic), Stream.of(options)).toArray(String[]::new);
        return sq(List.of(), arguments).succeeded().lines();
    }

    /** Those of the batches of format 2 that a partition holds. */
    private Set<Codec> codecsOf(String name, int partition) {
        long end = client.describe(name).getPartitions(partition).getLatestOffset();
        Iterator<SubscribeResponse> responses = client.data.subscribe(subscription()
                .setTopic(name)
                .setPartition(partition)
                .setAsBatches(true)
                .build());
        Set<Codec> codecs = EnumSet.noneOf(Codec.class);
        for (long next = 0; next < end; ) {
            SubscribeResponse response = responses.next();
            ByteBuffer bytes = ByteBuffer.wrap(response.getRecordBatches().toByteArray());
            for (BatchCursor batch = SegmentFormat.V2.batches(bytes); batch.next(); ) {
                codecs.add(batch.codec());
            }
            next = Math.max(next, response.getNextOffset());
        }
        return codecs;
    }

    @ParameterizedTest
    @CsvSource({"--ack=all,NONE", "--compression=zstd,ZSTD", "--compression=lz4,LZ4"})
    void whatIsPublishedIsStoredAsItWasCompressed(String option, Codec codec) {
        sq(events(0, 1000), "publish", topic, option).succeeded();

        assertThat(codecsOf(topic, 0)).containsExactly(codec);
        assertThat(consume("--to-end")).isEqualTo(events(0, 1000));
    }

    @Test
    void anUnknownCompressionIsRefusedWithTheKnownOnes() {
        assertThat(sq(events(0, 1), "publish", topic, "--compression", "gzip").failed(2))
                .containsIgnoringCase("zstd");
    }

    @Test
    void aGroupCommitsAndGoesOnInsideABatch() {
        try (Producer producer = lz4().connect()) {
            producer.sendBatch(events(0, 100).stream()
                    .map(each -> ProducerMessage.of(topic, each))
                    .toList());
        }

        assertThat(consume("--group", group, "--count", "30")).isEqualTo(events(0, 30));
        assertThat(offsets().getFirst().getCommittedOffset()).isEqualTo(30);
        assertThat(consume("--group", group, "--to-end")).isEqualTo(events(30, 100));
        assertThat(consume("--from", "99", "--to-end")).isEqualTo(events(99, 100));
    }

    @Test
    void aMessageWithoutATimestampGetsTheNodesEvenBesideOneThatHasItsOwn() {
        ProducerMessage plain = ProducerMessage.of(topic, events(0, 1).getFirst());
        Instant before = Instant.now().truncatedTo(ChronoUnit.MILLIS);
        try (Producer producer = lz4().connect()) {
            producer.sendBatch(List.of(plain, plain));
            producer.sendBatch(List.of(plain, plain.withTimestamp(Instant.ofEpochMilli(42))));
        }

        List<Instant> times = Fixtures.readAll(SQ.address(), topic).stream()
                .map(ReceivedMessage::timestamp)
                .toList();
        assertThat(times.subList(0, 3)).allSatisfy(time -> assertThat(time).isBetween(before, Instant.now()));
        assertThat(times.getLast()).isEqualTo(Instant.ofEpochMilli(42));
        assertThat(codecsOf(topic, 0)).containsExactly(Codec.LZ4);
    }

    @Test
    void aTransformCompressesOnlyItsJournalAndStaysExactWhileItsTopicsChangeFormat() throws IOException {
        String out = uniqueName();
        String name = uniqueName();
        Project project = new Project(folder, SQ.address())
                .write("t.rhai", "fn transform(msg) { msg }")
                .write("sq.yaml", """
                topics: [{name: %s}, {name: %s}]
                transforms: [{name: %s, from: %1$s, to: %2$s, script: t.rhai}]
                """.formatted(topic, out, name));
        project.apply().succeeded();
        List<String> sent = new ArrayList<>();

        try (Producer producer = lz4().batchBytes(16 * 1024).connect()) {
            for (int format : new int[] {2, 1, 2, 1, 2}) {
                for (String each : List.of(topic, out)) {
                    for (String event : events(sent.size(), sent.size() + 300)) {
                        producer.sendAsync(ProducerMessage.of(topic, event), (_, _) -> {});
                        sent.add(event);
                    }
                    project.sq("topic", "alter", each, "--set", "segment.format=" + format)
                            .succeeded();
                }
            }
            sent.add(events(-1, 0).getFirst());
            producer.send(ProducerMessage.of(topic, sent.getLast()));
        }

        project.awaitCaughtUp(name);
        assertThat(project.awaitValues(out, sent.size())).isEqualTo(sent);
        assertThat(Fixtures.valuesOf(Fixtures.readAll(SQ.address(), topic))).isEqualTo(sent);
        assertThat(codecsOf(out, 0)).containsExactly(Codec.NONE);
        try (Stream<Path> topics = Files.list(SQ.dataFolder())) {
            String journal = topics.map(each -> each.getFileName().toString())
                    .filter(each -> each.startsWith("_sq.journal." + name + "."))
                    .findAny()
                    .orElseThrow();
            assertThat(codecsOf(journal, 1)).contains(Codec.LZ4);
        }
    }
}
