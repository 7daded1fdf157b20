package dev.sq.internal.io.real;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.io.OpenFile;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import java.util.UUID;
import java.util.function.Consumer;

/** An object store in a folder, with a file for each object. */
public final class FolderObjectStore implements ObjectStore {
    private static final String MARKER = ".sq-store";
    private static final String DRAFT = ".uploading";

    /** Keeps objects out of the space that a node reserves, should the folder be on its disk. */
    public interface Room {
        /** Throws, with the reason, unless this much more may be written. */
        void require(long bytes) throws IOException;
    }

    private final FileSystem files = new RealFileSystem();
    private final Path root;
    private final Room room;

    private FolderObjectStore(Path root, Room room) {
        this.root = root;
        this.room = room;
    }

    /** Opens the store. Unless it {@code wasUsedBefore}, when it may merely not be mounted, this creates it if need be. */
    public static FolderObjectStore open(Path folder, boolean wasUsedBefore) throws Refused {
        FolderObjectStore store = new FolderObjectStore(folder.toAbsolutePath().normalize(), _ -> {});
        if (wasUsedBefore) {
            return store;
        }
        try {
            store.files.createFolders(store.root.resolve(MARKER));
        } catch (IOException e) {
            throw new Refused("cannot use the object store's folder: " + e.getMessage(), e);
        }
        if (!Files.isDirectory(store.root) || !Files.isWritable(store.root)) {
            throw new Refused("the object store " + store.root + " is not a folder that can be written", null);
        }
        return store;
    }

    /** The same store, which writes only where it is given room. */
    public FolderObjectStore within(Room given) {
        return new FolderObjectStore(root, given);
    }

    public Path folder() {
        return root;
    }

    @Override
    public Upload create(String key) throws IOException {
        room.require(0);
        Path target = path(key);
        Path folder = requireNonNull(target.getParent());
        Path draft = folder.resolve(target.getFileName() + "." + UUID.randomUUID() + DRAFT);
        files.createFolders(folder);
        OpenFile file = files.open(draft, FileSystem.Mode.WRITE);
        return new Upload() {
            private long size;

            @Override
            public void write(ByteBuffer bytes) throws IOException {
                room.require(bytes.remaining());
                file.write(size, bytes);
                size += bytes.remaining();
            }

            @Override
            public void complete() throws IOException {
                file.sync();
                publish(draft, target);
                // Another upload may have made these folders and not synced them yet.
                for (Path each = folder; each != null && each.startsWith(root); each = each.getParent()) {
                    files.syncFolder(each);
                }
            }

            @Override
            public void close() throws IOException {
                file.close();
                files.delete(draft);
            }
        };
    }

    @Override
    public OptionalLong size(String key) throws IOException {
        try (OpenFile file = files.open(path(key), FileSystem.Mode.READ)) {
            return OptionalLong.of(file.size());
        } catch (NoSuchFileException missing) {
            return OptionalLong.empty();
        }
    }

    @Override
    public ByteBuffer read(String key, long position, int length) throws IOException {
        try (OpenFile file = files.open(path(key), FileSystem.Mode.READ)) {
            ByteBuffer bytes = ByteBuffer.allocate(length);
            file.read(position, bytes);
            return bytes.flip();
        }
    }

    @Override
    public void list(String prefix, Consumer<String> keys) throws IOException {
        walk(prefix, key -> {
            if (!key.endsWith(DRAFT)) {
                keys.accept(key);
            }
        });
    }

    @Override
    public void delete(String key) throws IOException {
        files.delete(path(key));
    }

    @Override
    public void abandonUploads(String prefix) throws IOException {
        List<String> drafts = new ArrayList<>();
        walk(prefix, key -> {
            if (key.endsWith(DRAFT)) {
                drafts.add(key);
            }
        });
        for (String draft : drafts) {
            delete(draft);
        }
    }

    @Override
    public void close() {}

    @Override
    public String toString() {
        return "file://" + root;
    }

    /** A hard link fails if its name is taken, whereas a rename would replace an object that has just appeared. */
    private void publish(Path draft, Path target) throws IOException {
        try {
            Files.createLink(target, draft);
        } catch (FileAlreadyExistsException taken) {
            // The object that is there stays.
        } catch (UnsupportedOperationException | FileSystemException noLinks) {
            // Some network and FUSE file systems have no links. Any other cause fails the rename too.
            if (!files.exists(target)) {
                files.rename(draft, target);
            }
        }
        files.delete(draft);
    }

    private void walk(String prefix, Consumer<String> keys) throws IOException {
        String folder = prefix.substring(0, prefix.lastIndexOf('/') + 1);
        List<String> subfolders = new ArrayList<>();
        Path listed = path(folder);
        files.list(listed, name -> {
            if (!(folder + name).startsWith(prefix)) {
                return;
            }
            if (Files.isDirectory(listed.resolve(name))) {
                subfolders.add(folder + name + "/");
            } else {
                keys.accept(folder + name);
            }
        });
        for (String subfolder : subfolders) {
            walk(subfolder, keys);
        }
    }

    private Path path(String key) throws IOException {
        Path path = root.resolve(key).normalize();
        if (!path.startsWith(root)) {
            throw new IOException("the key " + key + " leads outside " + root);
        }
        // An unmounted store is an outage, and must not pass for an empty one.
        if (!files.exists(root.resolve(MARKER))) {
            throw new IOException("the object store " + root + " lacks its folder " + MARKER + "; is it mounted?");
        }
        return path;
    }
}
