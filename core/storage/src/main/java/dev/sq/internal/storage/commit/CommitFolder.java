package dev.sq.internal.storage.commit;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** The folder {@code {data}/@commitlog} and the names of the files in it. */
public record CommitFolder(FileSystem files, Path path) {
    public static CommitFolder in(FileSystem files, Path data) {
        return new CommitFolder(files, data.resolve("@commitlog"));
    }

    /** The one that serves a partition. */
    static CommitFolder of(PartitionFolder partition) {
        return in(partition.files(), parentOf(parentOf(partition.path())));
    }

    /** The two files that take frames in turn. */
    public List<Path> logs() {
        return List.of(path.resolve("0.log"), path.resolve("1.log"));
    }

    public Path progress() {
        return path.resolve("progress");
    }

    /** Blocks. */
    public boolean exists() throws IOException {
        return files.exists(path);
    }

    /** Begins a run. No folder may have a ticket of an earlier one. Blocks. */
    void create(long run) throws IOException {
        files.createFolder(path);
        files.syncFolder(parentOf(path));
        new Progress(run, 0, 0).write(this);
        sync();
    }

    /** No folder may have a ticket. Blocks. */
    void delete() throws IOException {
        for (String name : files.list(path)) {
            files.delete(path.resolve(name));
        }
        files.delete(path);
    }

    void sync() throws IOException {
        files.syncFolder(path);
    }

    private static Path parentOf(Path path) {
        return requireNonNull(path.toAbsolutePath().getParent());
    }
}
