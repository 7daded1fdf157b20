package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Admin;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Folders outside the data folder that are on its disk, as all temporary folders of these tests are. */
class SharedDiskTest {
    @Test
    void neitherAFolderStoreNorAQueryWritesIntoTheReserve(@TempDir Path store) throws IOException {
        try (EmbeddedSq node = new EmbeddedSq()
                .with("SQ_SEGMENT_AGE", "100ms")
                .with("SQ_LAKE_STORE", "file://" + store.resolve("lake"))
                .start()) {
            Map<String, String> client = Map.of("SQ_SERVER", node.address());
            Run.sq(client, new byte[0], "lake", "status").succeeded();
            Fixtures.publish(node.address(), "orders", Fixtures.numbers(0, 1));
            await().until(() -> Fixtures.filesUnder(node.dataFolder()).stream()
                    .anyMatch(file -> file.endsWith("orders/0/segments")));

            node.with("SQ_OBJECT_STORE", "file://" + store.resolve("tier"))
                    .with("SQ_RESERVE_BYTES", "1000TiB")
                    .restart();

            await().untilAsserted(() -> assertThat(Run.sq(client, new byte[0], "topic", "describe", "orders")
                            .toString())
                    .contains("SQ_RESERVE_BYTES"));
            try (Admin admin = Admin.connect(node.address())) {
                assertThat(admin.describeTopic("orders").getPartitions(0).getShippedOffset())
                        .isZero();
            }
            assertThat(Fixtures.filesUnder(store.resolve("tier"))).isEmpty();
            assertThat(Run.sq(client, new byte[0], "sql", "SELECT 1").failed(1))
                    .contains("temporary folder", "SQ_RESERVE_BYTES");
        }
    }
}
