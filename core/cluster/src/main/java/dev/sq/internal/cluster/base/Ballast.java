package dev.sq.internal.cluster.base;

import dev.sq.internal.io.DiskFullException;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.Jobs;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.storage.log.FreeSpace;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.OptionalLong;
import java.util.Random;

/**
 * A file that holds space for the few writes without which a node can neither start nor delete a topic. The reserve binds
 * only SQ, so another program can still take the last byte. The file is given up a little at a time, so that it lasts for
 * many such writes, and grows back when there is room. Blocking code, for any thread.
 */
public final class Ballast {
    private static final System.Logger LOG = System.getLogger(Ballast.class.getName());
    private static final int LEAST_BYTES = 64 * 1024;
    private static final int MOST_BASE_BYTES = 1024 * 1024;
    private static final int FIRST_RELEASE_BYTES = 16 * 1024;

    /** Growing back leaves this much, or it would take what was just given up. */
    private static final int LEFT_FREE_BYTES = 2 * FIRST_RELEASE_BYTES;

    private static final int FILES_DELETED_AT_ONCE = 8;

    private final FileSystem files;
    private final Path root;
    private final Path file;
    private final Path cache;
    private final OptionalLong wantedReserveBytes;

    /** Both are negative until the disk has been looked at. */
    private long baseBytes = -1;

    private long heldBytes = -1;

    public Ballast(FileSystem files, Path root, Path cache, OptionalLong wantedReserveBytes) {
        this.files = files;
        this.root = root;
        this.cache = cache;
        this.wantedReserveBytes = wantedReserveBytes;
        file = root.resolve("@ballast");
    }

    /** Runs a write that can be repeated, and makes room for it as far as it has to and can. */
    public <T> T spendOn(Jobs.Job<T> write) throws IOException {
        for (long bytes = FIRST_RELEASE_BYTES; ; bytes = Math.min(2 * bytes, MOST_BASE_BYTES)) {
            try {
                return write.run();
            } catch (DiskFullException full) {
                if (!release(bytes) && !deleteDerivedFiles()) {
                    throw full;
                }
            }
        }
    }

    /** Brings the file to its size, plus room for a snapshot of the metadata, as far as the disk allows. */
    public synchronized void refill(long snapshotBytes) {
        try {
            if (baseBytes < 0) {
                long reserveBytes = FreeSpace.reserveBytesOf(
                        wantedReserveBytes, files.space(root).totalBytes());
                baseBytes = Math.clamp(reserveBytes / 4, LEAST_BYTES, MOST_BASE_BYTES);
            }
            long wantedBytes = baseBytes + snapshotBytes / LEAST_BYTES * LEAST_BYTES;
            if (heldBytes() > wantedBytes + MOST_BASE_BYTES) {
                release(heldBytes - wantedBytes);
            } else if (heldBytes < wantedBytes) {
                grow(Math.min(wantedBytes - heldBytes, files.space(root).freeBytes() - LEFT_FREE_BYTES));
            }
        } catch (IOException triedAgainAtTheNextCall) {
            heldBytes = -1;
        }
    }

    private long heldBytes() throws IOException {
        if (heldBytes < 0) {
            heldBytes = 0;
            if (files.exists(file)) {
                try (OpenFile open = files.open(file, FileSystem.Mode.READ)) {
                    heldBytes = open.size();
                }
            }
        }
        return heldBytes;
    }

    private void grow(long bytes) throws IOException {
        if (bytes <= 0) {
            return;
        }
        // A file system that compresses would store zeros in no space at all.
        Random noise = new Random(heldBytes);
        try (OpenFile open = files.open(file, FileSystem.Mode.WRITE)) {
            for (long end = heldBytes + bytes; heldBytes < end; ) {
                byte[] part = new byte[(int) Math.min(LEAST_BYTES, end - heldBytes)];
                noise.nextBytes(part);
                open.write(heldBytes, ByteBuffer.wrap(part));
                heldBytes += part.length;
            }
        }
    }

    private synchronized boolean release(long bytes) throws IOException {
        if (heldBytes() == 0) {
            return false;
        }
        try (OpenFile open = files.open(file, FileSystem.Mode.WRITE)) {
            open.truncate(Math.max(0, heldBytes - bytes));
            heldBytes = open.size();
        }
        return true;
    }

    /** The last resort. Cached blocks are fetched again, and indexes are rebuilt, when a reader needs them. */
    private boolean deleteDerivedFiles() throws IOException {
        List<Path> derived = new ArrayList<>();
        files.list(cache, name -> derived.add(cache.resolve(name)));
        for (String topic : files.list(root)) {
            if (Protocol.isTopicName(topic) && derived.size() < FILES_DELETED_AT_ONCE) {
                addIndexes(root.resolve(topic), derived);
            }
        }
        for (Path each : derived.stream().sorted().limit(FILES_DELETED_AT_ONCE).toList()) {
            files.delete(each);
            LOG.log(
                    Level.WARNING,
                    "deleted " + each + ", which can be made again, to store the metadata on a full disk");
        }
        return !derived.isEmpty();
    }

    private void addIndexes(Path topic, List<Path> found) throws IOException {
        for (String partition : files.list(topic)) {
            Path folder = topic.resolve(partition);
            if (files.exists(folder.resolve("replica"))) {
                files.list(folder, name -> {
                    if (name.endsWith(".index") && found.size() < FILES_DELETED_AT_ONCE) {
                        found.add(folder.resolve(name));
                    }
                });
            }
        }
    }
}
