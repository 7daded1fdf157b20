package dev.sq.internal.io;

import static java.util.Objects.requireNonNull;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * A disk. Every call may block. A change to a file is durable after {@link OpenFile#sync}, and a change to a folder's
 * entries after {@link #syncFolder}. A write within one 512-byte sector is all or nothing.
 */
public interface FileSystem {
    /** How to open a file. */
    enum Mode {
        READ,
        /** Read and write, creating the file if it is missing. */
        WRITE
    }

    /** How large the disk is, and how much of it can still be written. */
    record Space(long totalBytes, long freeBytes) {}

    /** Throws {@link NoSuchFileException} if the file, or for writing its folder, is missing. */
    OpenFile open(Path file, Mode mode) throws IOException;

    boolean exists(Path path) throws IOException;

    /** Creates one folder, if it is missing. */
    void createFolder(Path folder) throws IOException;

    /** Gives the name of each entry, in no fixed order. A missing folder has none. */
    void list(Path folder, Consumer<String> names) throws IOException;

    /** Deletes a file or an empty folder, if it exists. */
    void delete(Path path) throws IOException;

    /** Renames a file or a folder within its folder. It replaces any file of the new name in one step. */
    void rename(Path from, Path to) throws IOException;

    void syncFolder(Path folder) throws IOException;

    Space space(Path folder) throws IOException;

    /** Takes a lock that ends with the process, or returns nothing if it is held. */
    Optional<Closeable> tryLock(Path file) throws IOException;

    /** How many files and sockets the process may have open. Where that is not known, it is the usual least. */
    default long maxOpenFiles() {
        return 1024;
    }

    /** Returns the sorted names in a folder that is known to be small. */
    default List<String> list(Path folder) throws IOException {
        List<String> names = new ArrayList<>();
        list(folder, names::add);
        Collections.sort(names);
        return names;
    }

    /** Creates a folder and those above it, durably. */
    default void createFolders(Path folder) throws IOException {
        Path parent = folder.toAbsolutePath().getParent();
        if (parent != null && !exists(folder)) {
            createFolders(parent);
            createFolder(folder);
            syncFolder(parent);
        }
    }

    /** Reads a small file whole, or returns nothing if it is missing. */
    default Optional<ByteBuffer> readAll(Path file, int maxBytes) throws IOException {
        try (OpenFile open = open(file, Mode.READ)) {
            ByteBuffer bytes = ByteBuffer.allocate((int) Math.min(open.size(), maxBytes));
            open.read(0, bytes);
            return Optional.of(bytes.flip());
        } catch (NoSuchFileException missing) {
            return Optional.empty();
        }
    }

    /** Writes a file anew and syncs it. Its name is not yet durable. */
    default void writeSynced(Path file, ByteBuffer content) throws IOException {
        try (OpenFile open = open(file, Mode.WRITE)) {
            open.truncate(0);
            open.write(0, content);
            open.sync();
        }
    }

    /** Replaces a file durably. A crash leaves either the old content or the new. */
    default void replace(Path file, ByteBuffer content) throws IOException {
        Path draft = file.resolveSibling(file.getFileName() + ".tmp");
        writeSynced(draft, content);
        rename(draft, file);
        syncFolder(requireNonNull(file.getParent()));
    }
}
