package dev.sq.internal.io;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.sq.internal.io.real.RealFileSystem;
import dev.sq.internal.io.sim.SimMachine;
import dev.sq.internal.io.sim.SimWorld;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** What the real and the simulated disk must both do. */
class FileSystemTest {
    @TempDir
    Path root;

    static Stream<FileSystem> disks() {
        return Stream.of(new RealFileSystem(), new SimMachine(new SimWorld(1)).disk());
    }

    @ParameterizedTest
    @MethodSource("disks")
    void readsBackWhatWasWrittenAndSynced(FileSystem files) throws IOException {
        files.createFolders(root);
        byte[] large = new byte[1_500_000];
        new Random(1).nextBytes(large);

        try (OpenFile file = files.open(root.resolve("file"), FileSystem.Mode.WRITE)) {
            file.write(0, List.of(UTF_8.encode("head"), ByteBuffer.wrap(large), UTF_8.encode("tail")));
            file.sync();
            file.truncate(large.length + 6);

            ByteBuffer read = ByteBuffer.allocate(large.length + 100);
            file.read(4, read);
            assertThat(read.flip().slice(0, large.length)).isEqualTo(ByteBuffer.wrap(large));
            assertThat(read.position(large.length)).isEqualTo(UTF_8.encode("ta"));
        }
    }

    @ParameterizedTest
    @MethodSource("disks")
    void createsListsAndDeletesFolders(FileSystem files) throws IOException {
        files.createFolders(root.resolve("a/b/c"));
        files.replace(root.resolve("a/b/file"), UTF_8.encode("first"));
        files.replace(root.resolve("a/b/file"), UTF_8.encode("2nd"));

        assertThat(files.list(root.resolve("a/b"))).containsExactly("c", "file");
        assertThat(files.readAll(root.resolve("a/b/file"), 100)).contains(UTF_8.encode("2nd"));
        assertThatThrownBy(() -> files.delete(root.resolve("a/b"))).isInstanceOf(DirectoryNotEmptyException.class);
        files.delete(root.resolve("a/b/c"));
        files.delete(root.resolve("a/b/never"));
        assertThat(files.list(root.resolve("a/b/c"))).isEmpty();
        assertThatThrownBy(() -> files.open(root.resolve("a/b/c/file"), FileSystem.Mode.WRITE))
                .isInstanceOf(NoSuchFileException.class);
    }

    @ParameterizedTest
    @MethodSource("disks")
    void aLockIsHeldByOneAtATime(FileSystem files) throws IOException {
        files.createFolders(root);
        try (Closeable held = files.tryLock(root.resolve("lock")).orElseThrow()) {
            assertThat(files.tryLock(root.resolve("lock"))).isEmpty();
        }
        files.tryLock(root.resolve("lock")).orElseThrow().close();
    }
}
