package dev.sq.internal.lake.sql;

import static dev.sq.internal.lake.Events.PLAIN;
import static dev.sq.internal.lake.Events.plain;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.lake.TestLake;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.query.Tables;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LocalFilesTest {
    @TempDir
    Path folder;

    private long cachedBytes() throws IOException {
        try (Stream<Path> files = Files.list(folder)) {
            return files.mapToLong(file -> file.toFile().length()).sum();
        }
    }

    @Test
    void aFullDiskGetsUnusedCopiesBackBeforeAQueryIsRefused() throws Exception {
        TestLake cluster = new TestLake();
        for (String event : List.of("a", "b")) {
            cluster.register(event, PLAIN);
            cluster.publish(plain(event, "only"));
        }
        cluster.ingestAll();
        View view = cluster.open().view();
        long room = view.files("a").getFirst().fileSizeInBytes() * 3 / 2;
        LocalFiles cache = new LocalFiles(folder, Long.MAX_VALUE, bytes -> {
            if (cachedBytes() + bytes > room) {
                throw new IOException("the disk is full");
            }
        });

        try (Tables.Files _ = cache.open(view.lake().io(), view.files("a"))) {
            assertThatThrownBy(() -> cache.open(view.lake().io(), view.files("b")))
                    .hasMessage("the disk is full");
        }
        try (Tables.Files opened = cache.open(view.lake().io(), view.files("b"))) {
            assertThat(opened.paths()).singleElement().matches(Files::exists);
        }
        assertThat(cachedBytes()).isLessThanOrEqualTo(room);
    }
}
