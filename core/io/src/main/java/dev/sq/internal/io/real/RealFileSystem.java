package dev.sq.internal.io.real;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;
import static java.util.Objects.requireNonNull;

import dev.sq.internal.io.DiskFullException;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.Jobs;
import dev.sq.internal.io.OpenFile;
import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.DirectoryStream;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The operating system's files. */
public final class RealFileSystem implements FileSystem {
    /**
     * The files that this process has locked. Closing any descriptor of a file drops the process's lock on it, so a
     * second attempt must be refused without opening the file.
     */
    private static final Set<Path> LOCKED = ConcurrentHashMap.newKeySet();

    private static final Pattern OPEN_FILES_LIMIT = Pattern.compile("Max open files +([0-9]{1,18})");

    private volatile long maxOpenFiles;

    @Override
    public long maxOpenFiles() {
        if (maxOpenFiles == 0) {
            maxOpenFiles = readOpenFilesLimit().orElseGet(FileSystem.super::maxOpenFiles);
        }
        return maxOpenFiles;
    }

    private static OptionalLong readOpenFilesLimit() {
        try {
            Matcher limit = OPEN_FILES_LIMIT.matcher(Files.readString(Path.of("/proc/self/limits")));
            return limit.find() ? OptionalLong.of(Long.parseLong(limit.group(1))) : OptionalLong.empty();
        } catch (IOException notLinux) {
            return OptionalLong.empty();
        }
    }

    @Override
    public OpenFile open(Path file, Mode mode) throws IOException {
        return new RealFile(
                file,
                explained(
                        file,
                        () -> mode == Mode.READ
                                ? FileChannel.open(file, READ)
                                : FileChannel.open(file, READ, WRITE, CREATE)));
    }

    @Override
    public boolean exists(Path path) {
        RealEventLoop.checkMayBlock();
        return Files.exists(path);
    }

    @Override
    public void createFolder(Path folder) throws IOException {
        try {
            explained(folder, () -> Files.createDirectory(folder));
        } catch (FileAlreadyExistsException exists) {
            if (!Files.isDirectory(folder)) {
                throw new IOException(folder + " is not a folder", exists);
            }
        }
    }

    @Override
    public void list(Path folder, Consumer<String> names) throws IOException {
        try {
            explained(folder, () -> {
                try (DirectoryStream<Path> entries = Files.newDirectoryStream(folder)) {
                    entries.forEach(entry -> names.accept(String.valueOf(entry.getFileName())));
                    return folder;
                } catch (DirectoryIteratorException e) {
                    throw requireNonNull(e.getCause());
                }
            });
        } catch (NoSuchFileException | NotDirectoryException none) {
            // No folder, so no entries.
        }
    }

    @Override
    public void delete(Path path) throws IOException {
        explained(path, () -> Files.deleteIfExists(path));
    }

    @Override
    public void rename(Path from, Path to) throws IOException {
        explained(to, () -> Files.move(from, to, StandardCopyOption.ATOMIC_MOVE));
    }

    @Override
    public void syncFolder(Path folder) throws IOException {
        explained(folder, () -> {
            try (FileChannel channel = FileChannel.open(folder, READ)) {
                channel.force(true);
                return folder;
            }
        });
    }

    @Override
    public Space space(Path folder) {
        RealEventLoop.checkMayBlock();
        return new Space(folder.toFile().getTotalSpace(), folder.toFile().getUsableSpace());
    }

    @Override
    public Optional<Closeable> tryLock(Path file) throws IOException {
        Path real =
                requireNonNull(file.toAbsolutePath().getParent()).toRealPath().resolve(file.getFileName());
        if (!LOCKED.add(real)) {
            return Optional.empty();
        }
        try {
            FileChannel channel = explained(file, () -> FileChannel.open(file, WRITE, CREATE));
            Closeable release = () -> {
                channel.close();
                LOCKED.remove(real);
            };
            if (channel.tryLock() == null) {
                release.close();
                return Optional.empty();
            }
            return Optional.of(release);
        } catch (IOException e) {
            LOCKED.remove(real);
            throw e;
        }
    }

    /** Runs one call, making sure that its failure names both the path and the cause. */
    static <T> T explained(Path path, Jobs.Job<T> call) throws IOException {
        RealEventLoop.checkMayBlock();
        try {
            return call.run();
        } catch (NoSuchFileException
                | FileAlreadyExistsException
                | NotDirectoryException
                | DirectoryNotEmptyException plain) {
            throw plain;
        } catch (AccessDeniedException e) {
            throw new IOException("no permission to use " + path, e);
        } catch (IOException e) {
            // Java gives no error number, only the C library's words for it.
            String reason = String.valueOf(e instanceof FileSystemException named ? named.getReason() : e.getMessage());
            if (reason.contains("No space left") || reason.contains("quota exceeded")) {
                throw new DiskFullException("the disk is full: cannot write " + path);
            }
            throw new IOException(path + ": " + reason, e);
        }
    }
}
