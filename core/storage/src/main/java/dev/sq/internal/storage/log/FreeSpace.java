package dev.sq.internal.storage.log;

import dev.sq.internal.io.DiskFullException;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.Promise;
import java.nio.file.Path;
import java.util.OptionalLong;

/**
 * Keeps messages from using the last of the disk, which metadata, offsets and the closing of segments need. It measures
 * now and then, and counts writes in between.
 */
public final class FreeSpace {
    private static final long DEFAULT_RESERVE_BYTES = 256 * 1024 * 1024;
    private static final int ORDINARY_BATCH_BYTES = 256 * 1024;

    /** What is being written, which decides how much of the reserve it must leave. The rest is the metadata's. */
    public enum Use {
        /** Messages, and copies that only save time. */
        MESSAGES(4),
        /** Offsets of groups, requests to erase, clients' registry entries, and the folders of new replicas. */
        BOOKKEEPING(2),
        /** Closing segments, which lets retention and tiering free space, and SQ's own registry entries. */
        UPKEEP(1);

        private final int quartersLeft;

        Use(int quartersLeft) {
            this.quartersLeft = quartersLeft;
        }
    }

    /** The disk as one log may use it. */
    public record Share(FreeSpace space, Use use) {
        void take(long bytes) throws DiskFullException {
            space.take(use, bytes);
        }
    }

    /** The disk as it was last measured. */
    public record Disk(long totalBytes, long freeBytes, long reserveBytes) {}

    private final Io io;
    private final Path folder;
    private final OptionalLong wantedReserveBytes;
    private long freeBytes = Long.MAX_VALUE;
    private Disk disk = new Disk(0, 0, 0);
    private boolean measuring;

    /** Without {@code reserveBytes}, it reserves 256 MiB, or a tenth of a disk on which that is less. */
    public FreeSpace(Io io, Path folder, OptionalLong reserveBytes) {
        this.io = io;
        this.folder = folder;
        this.wantedReserveBytes = reserveBytes;
    }

    public Promise<Done> measure() {
        if (measuring) {
            return Promise.done();
        }
        measuring = true;
        Promise<Done> measured = io.writes()
                .call(() -> io.files().space(folder))
                .map(space -> {
                    disk = new Disk(
                            space.totalBytes(),
                            space.freeBytes(),
                            reserveBytesOf(wantedReserveBytes, space.totalBytes()));
                    freeBytes = space.freeBytes();
                    return Done.DONE;
                });
        measured.whenDone(() -> measuring = false);
        return measured;
    }

    /** The reserve of a disk of this size. */
    public static long reserveBytesOf(OptionalLong wanted, long totalBytes) {
        return wanted.orElse(Math.min(DEFAULT_RESERVE_BYTES, totalBytes / 10));
    }

    public Disk disk() {
        return disk;
    }

    /** Whether there is less room than an ordinary batch needs. */
    public boolean isExhausted() {
        return !hasRoom(Use.MESSAGES, ORDINARY_BATCH_BYTES);
    }

    public boolean hasRoom(Use use, long bytes) {
        return bytes <= freeBytes - floorBytes(use);
    }

    private long floorBytes(Use use) {
        return disk.reserveBytes() - disk.reserveBytes() / 4 * (4 - use.quartersLeft);
    }

    /** Counts {@code bytes} as written, or refuses them. */
    public void take(long bytes) throws DiskFullException {
        take(Use.MESSAGES, bytes);
    }

    /** The same, for a write that may use a part of the reserve. */
    public void take(Use use, long bytes) throws DiskFullException {
        if (!hasRoom(use, bytes)) {
            throw new DiskFullException("the disk of " + folder + " is full, but for a reserve of " + floorBytes(use)
                    + " bytes; free some space, or delete a topic");
        }
        freeBytes -= bytes;
    }
}
