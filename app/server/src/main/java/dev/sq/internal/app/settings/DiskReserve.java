package dev.sq.internal.app.settings;

import dev.sq.internal.lake.store.DiskRoom;
import dev.sq.internal.storage.log.FreeSpace;
import java.io.IOException;
import java.nio.file.FileStore;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** The space on the data disk that the lake must leave free, so that the node can still keep its metadata. Thread-safe. */
record DiskReserve(Path dataFolder, OptionalLong wantedBytes) {
    /** What a new file may take besides its bytes: its last block, and its folders. */
    private static final int SLACK_BYTES = 16 * 1024;

    /** Erasing and deleting need some new files before they free any, and may use half of the reserve for them. */
    DiskRoom roomIn(Path folder, boolean isUrgent) {
        return new DiskRoom() {
            // Finding a folder's disk reads the table of mounts, so it is done once.
            private @Nullable FileStore disk;

            private boolean isDataDisk;

            @Override
            public synchronized void require(long bytes) throws IOException {
                if (disk == null) {
                    FileStore found = diskOf(folder);
                    isDataDisk = found.equals(diskOf(dataFolder));
                    disk = found;
                }
                if (isDataDisk) {
                    requireOn(disk, bytes, isUrgent);
                }
            }
        };
    }

    private void requireOn(FileStore disk, long bytes, boolean isUrgent) throws IOException {
        long reserve = FreeSpace.reserveBytesOf(wantedBytes, disk.getTotalSpace());
        if (disk.getUsableSpace() - bytes - SLACK_BYTES < (isUrgent ? reserve / 2 : reserve)) {
            throw new IOException("the disk of " + dataFolder + " is full, but for " + (isUrgent ? "half of " : "")
                    + "SQ_RESERVE_BYTES (" + reserve + "); free some space, or delete a topic");
        }
    }

    /** A folder that is yet to be made will be on the disk of the nearest one that exists. */
    private static FileStore diskOf(Path folder) throws IOException {
        Path existing = folder.toAbsolutePath();
        while (!Files.exists(existing) && existing.getParent() != null) {
            existing = existing.getParent();
        }
        return Files.getFileStore(existing);
    }
}
