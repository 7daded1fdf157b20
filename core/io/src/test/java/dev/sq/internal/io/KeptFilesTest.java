package dev.sq.internal.io;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import dev.sq.internal.io.sim.SimMachine;
import dev.sq.internal.io.sim.SimWorld;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class KeptFilesTest {
    private final FileSystem disk = new SimMachine(new SimWorld(1)).disk();
    private final KeptFiles kept = new KeptFiles(disk);

    @Test
    void aFileIsOpenedOnceUntilItFailsOrIsClosed() throws IOException {
        KeptFiles.Handle handle = kept.handle(Path.of("/file"));
        List<OpenFile> opened = new ArrayList<>();
        handle.use(opened::add);
        handle.use(opened::add);
        assertThatIOException()
                .isThrownBy(() -> handle.use(_ -> {
                    throw new IOException("it failed");
                }));
        handle.use(opened::add);
        handle.close();

        assertThat(opened.get(1)).isSameAs(opened.get(0)).isNotSameAs(opened.get(2));
        assertThat(kept.count()).isZero();
    }

    @Test
    void filesBeyondAQuarterOfTheLimitAreWrittenButNotKept() throws IOException {
        for (int i = 0; i < 1000; i++) {
            kept.handle(Path.of("/" + i)).use(file -> file.write(0, ByteBuffer.allocate(7)));
        }

        assertThat(kept.count()).isEqualTo(disk.maxOpenFiles() / 4);
        assertThat(disk.readAll(Path.of("/999"), 100)).contains(ByteBuffer.allocate(7));
    }
}
