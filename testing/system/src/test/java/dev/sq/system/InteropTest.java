package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static dev.sq.system.Fixtures.readAll;
import static dev.sq.system.Fixtures.valuesOf;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Compression;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.testkit.EmbeddedSq;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Programs that share no code with SQ. They are Debian's, which is why their paths are given in full. */
@Tag("interop")
class InteropTest {
    private static final String PYTHON = "/usr/bin/python3";
    private static final Path SCRIPTS = Path.of("src/test/python");

    @TempDir
    Path folder;

    @Test
    void aPythonClientMadeFromTheProtoFilesPublishesSubscribesAndCommits() throws Exception {
        Path protos = Fixtures.ROOT.resolve("client/proto/src/main/proto");
        List<Object> generate = new ArrayList<>(List.of(
                "/usr/bin/protoc",
                "--plugin=protoc-gen-grpc_python=/usr/bin/grpc_python_plugin",
                "-I" + protos,
                "--python_out=" + folder,
                "--grpc_python_out=" + folder));
        generate.addAll(Fixtures.filesUnder(protos.resolve("sq/v1")));
        Run.program(Map.of(), generate.toArray()).succeeded();

        try (EmbeddedSq sq = new EmbeddedSq().start()) {
            assertThat(Run.program(
                                    Map.of("PYTHONPATH", folder.toString()),
                                    PYTHON,
                                    SCRIPTS.resolve("client.py"),
                                    sq.address())
                            .succeeded()
                            .lines())
                    .containsExactly(
                            "published 3 from 0",
                            "0 first",
                            "1 second",
                            "2 third",
                            "resumed at 2",
                            "INVALID_ARGUMENT ERROR_REASON_INVALID_REQUEST");
            assertThat(valuesOf(readAll(sq.address(), "from-python"))).containsExactly("first", "second", "third");
        }
    }

    @Test
    void zstdAndAReaderOfTheBaseLayoutAloneReadAShippedSegment() throws Exception {
        Path segment = shipAndUnpack(1);

        assertThat(Run.program(Map.of(), PYTHON, SCRIPTS.resolve("read_segment.py"), segment)
                        .succeeded()
                        .lines())
                .hasSize(20_001)
                .startsWith("orders 0", "0 value-0")
                .endsWith("19999 value-19999");
    }

    @Test
    void zstdUnpacksAnObjectOfCompressedBatches() throws Exception {
        Path segment = shipAndUnpack(2);

        assertThat(Run.sq(Map.of(), new byte[0], "wal", "inspect", segment.toString(), "--records")
                        .succeeded()
                        .lines())
                .hasSize(20_000)
                .last()
                .asString()
                .contains("value-19999", "lz4");
    }

    private Path shipAndUnpack(int format) throws Exception {
        Path objects = folder.resolve("objects");
        try (EmbeddedSq sq = new EmbeddedSq()
                        .with("SQ_OBJECT_STORE", "file://" + objects)
                        .with("SQ_SEGMENT_AGE", "100ms")
                        .with("SQ_SEGMENT_FORMAT", Integer.toString(format))
                        .start();
                Producer producer = Producer.builder(sq.address())
                        .compression(Compression.LZ4)
                        .connect()) {
            producer.sendBatch(IntStream.range(0, 20_000)
                    .mapToObj(number -> ProducerMessage.of("orders", "value-" + number)
                            .withKey("")
                            .withHeader("h", (byte[]) null))
                    .toList());
            Path object = await().until(
                            () -> Fixtures.filesUnder(objects),
                            files -> files.size() == 1 && files.getFirst().endsWith("0-19999.sqseg"))
                    .getFirst();
            Path segment = folder.resolve("unpacked");

            Run.program(Map.of(), "zstd", "-d", object, "-o", segment).succeeded();

            assertThat(segment).hasSameBinaryContentAs(sq.dataFolder().resolve("orders/0/0.wal"));
            return segment;
        }
    }
}
