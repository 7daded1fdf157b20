package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.TreeMap;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** The release knows nothing of feature levels. It must still stay out of a cluster and a folder that are above its own. */
@Tag("interop")
class ReleaseRefusalTest {
    private static Release release;

    @TempDir
    Path folder;

    @BeforeAll
    @Timeout(900)
    static void buildTheRelease() throws Exception {
        release = Release.get();
    }

    @Test
    void itTouchesNothingInTheFolderOfANewCluster() throws Exception {
        try (NodeProcess node = new NodeProcess(folder, "node-1")
                .with(Map.of("SQ_ROLES", "broker"))
                .start()) {
            Fixtures.publish(node.address(), "orders", Fixtures.numbers(0, 100));
            node.kill();

            assertRefusesTheFolderOf(node);
        }
    }

    @Test
    void itTouchesNothingInItsOwnFolderOnceTheLevelHasRisen() throws Exception {
        try (NodeProcess node = new NodeProcess(folder, "node-1").with(Map.of("SQ_ROLES", "broker"))) {
            node.from(release.launcher()).start();
            Fixtures.publish(node.address(), "orders", Fixtures.numbers(0, 100));
            node.stopGracefully();
            node.from(Fixtures.LAUNCHER).start();
            int versionAt = "SQRP".length();
            await().until(() -> Files.readAllBytes(node.data().resolve("orders/0/replica"))[versionAt] == 2);
            node.kill();

            assertRefusesTheFolderOf(node);
        }
    }

    @Test
    void itIsToldWhyItCannotJoin() throws Exception {
        try (NodeProcess member = new NodeProcess(folder, "node-1")
                        .with(Map.of("SQ_ROLES", "broker"))
                        .start();
                NodeProcess old = new NodeProcess(folder, "node-2")
                        .from(release.launcher())
                        .with(Map.of("SQ_SEEDS", member.address()))
                        .launch();
                Admin admin = Admin.connect(member.address())) {
            assertThat(old.awaitExit()).isEqualTo(1);
            assertThat(old.log())
                    .contains("the cluster is at feature level 2, but node-2 runs at level 1; upgrade that node");
            assertThat(admin.status().getNodesCount()).isEqualTo(1);
        }
    }

    private void assertRefusesTheFolderOf(NodeProcess node) throws Exception {
        Map<Path, ByteBuffer> before = contentOf(node.data());

        assertThat(node.from(release.launcher()).launch().awaitExit()).isEqualTo(1);
        assertThat(node.log()).contains("the metadata was written by a newer version of SQ");
        assertThat(release.sq(Map.of(), "restore", "--from-folders", "--data-dir", node.data())
                        .failed(1))
                .contains("was written by a newer version of SQ");

        Map<Path, ByteBuffer> after = contentOf(node.data());
        assertThat(after.keySet()).isEqualTo(before.keySet());
        assertThat(before.keySet())
                .filteredOn(file -> !before.get(file).equals(after.get(file)))
                .isEmpty();
        node.from(Fixtures.LAUNCHER).start();
        assertThat(Fixtures.valuesOf(Fixtures.readAll(node.address(), "orders")))
                .isEqualTo(Fixtures.numbers(0, 100));
    }

    /** Leaves out the metadata's checkpoint and index, which opening the journal brings up to date. */
    private static Map<Path, ByteBuffer> contentOf(Path data) throws IOException {
        Map<Path, ByteBuffer> content = new TreeMap<>();
        for (Path file : Fixtures.filesUnder(data)) {
            content.put(data.relativize(file), ByteBuffer.wrap(Files.readAllBytes(file)));
        }
        content.keySet()
                .removeIf(
                        file -> file.startsWith("@metadata") && !file.toString().endsWith(".wal"));
        return content;
    }
}
