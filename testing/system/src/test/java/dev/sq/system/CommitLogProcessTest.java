package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.SendResult;
import dev.sq.internal.io.real.RealFileSystem;
import dev.sq.internal.storage.segment.Checkpoint;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A real node with more partitions than it may have files open, which is killed while its commit log is in use. */
@Tag("interop")
class CommitLogProcessTest {
    private static final int PARTITIONS = 600;

    private final List<String> acknowledged = new ArrayList<>();
    private NodeProcess node;

    @BeforeEach
    void prepare(@TempDir Path folder) {
        node = new NodeProcess(folder, "node-1")
                .with(Map.of("SQ_ROLES", "broker", "SQ_SEGMENT_AGE", "1h"))
                .under("sh", "-c", "ulimit -n 512 && exec \"$@\"", "sh");
    }

    @AfterEach
    void kill() {
        node.close();
    }

    @Test
    void aStartAndARestoreBothPutBackWhatTheSegmentsLost() throws Exception {
        start();
        killWithMessagesOnlyInTheCommitLog();
        Run verified = Run.program(Map.of(), Fixtures.LAUNCHER, "wal", "verify", node.data());
        assertThat(verified.succeeded()).contains("no damage");
        assertThat(verified.err()).contains("@commitlog holds");
        node.start();
        assertAllAreThere();

        killWithMessagesOnlyInTheCommitLog();
        Run.program(Map.of("SQ_DATA_DIR", node.data().toString()), Fixtures.LAUNCHER, "restore", "--from-folders")
                .succeeded();
        node.start();
        assertAllAreThere();

        publishToAll();
        node.stopGracefully();
        assertThat(Fixtures.filesUnder(node.data()))
                .noneMatch(file -> file.toString().matches(".*(@commitlog.*|\\.ticket)"));
        node.start();
        assertAllAreThere();
    }

    /** The release could not replay it. */
    @Test
    void featureLevelOneHasNoCommitLog() throws Exception {
        node.with(Map.of("SQ_FEATURE_LEVEL", "1"));
        start();
        publishToAll();
        publishToAll();

        assertThat(node.data().resolve("@commitlog")).doesNotExist();
    }

    private void start() throws IOException {
        node.start();
        try (Admin admin = Admin.connect(node.address())) {
            admin.createTopic("wide", PARTITIONS);
        }
    }

    private void publishToAll() {
        try (Producer producer =
                Producer.builder(node.address()).timeout(Duration.ofMinutes(2)).connect()) {
            int first = acknowledged.size();
            List<String> values = Fixtures.numbers(first, first + PARTITIONS);
            List<CompletableFuture<SendResult>> sent = IntStream.range(0, PARTITIONS)
                    .mapToObj(number -> producer.sendAsync(
                            ProducerMessage.of("wide", values.get(number)).withPartition(number)))
                    .toList();
            sent.forEach(CompletableFuture::join);
            acknowledged.addAll(values);
        }
    }

    /** A kill leaves the page cache, so what the segments have not synced is cut off here, as a loss of power could. */
    private void killWithMessagesOnlyInTheCommitLog() {
        await().atMost(Duration.ofMinutes(2)).until(() -> {
            publishToAll();
            node.kill();
            boolean hasLost = cutSegmentsAtTheirCheckpoints();
            if (!hasLost) {
                node.start();
            }
            return hasLost;
        });
    }

    private boolean cutSegmentsAtTheirCheckpoints() throws IOException {
        boolean hasLost = false;
        for (int number = 0; number < PARTITIONS; number++) {
            PartitionFolder folder = PartitionFolder.in(new RealFileSystem(), node.data(), "wide", number);
            long synced = Checkpoint.read(folder).orElseThrow().synced().position();
            hasLost |= Files.size(folder.segment(0)) > synced;
            try (FileChannel segment = FileChannel.open(folder.segment(0), StandardOpenOption.WRITE)) {
                segment.truncate(synced);
            }
        }
        return hasLost;
    }

    private void assertAllAreThere() {
        assertThat(Fixtures.valuesOf(Fixtures.readAll(node.address(), "wide")).stream()
                        .sorted())
                .isEqualTo(acknowledged.stream().sorted().toList());
    }
}
