package dev.sq.internal.cluster.consensus;

import dev.sq.internal.cluster.peers.Liveness;
import dev.sq.internal.cluster.proto.MetadataCommand;
import dev.sq.internal.io.DiskFullException;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.storage.log.FreeSpace;

/**
 * Refuses commands that make the metadata grow, where a disk is short of space. A node cannot refuse a command once it is
 * proposed, so this comes before. Commands that delete, elect or keep a lease always pass.
 */
public final class MetadataSpace {
    /** The commands between two snapshots fit any node's ballast if none is larger than this. */
    private static final int SMALL_BYTES = 1024;

    private final FreeSpace freeSpace;
    private final Liveness liveness;

    public MetadataSpace(FreeSpace freeSpace, Liveness liveness) {
        this.freeSpace = freeSpace;
        this.liveness = liveness;
    }

    void admit(MetadataCommand command) throws DiskFullException {
        // Once in the log, and once in the ballast that stands ready for the next snapshot.
        long bytes = 2L * command.getSerializedSize();
        boolean isSmall = command.getSerializedSize() <= SMALL_BYTES;
        if (command.hasPutEntry() && command.getPutEntry().getKey().startsWith(Protocol.INTERNAL_KEYS)) {
            if (!isSmall) {
                freeSpace.take(FreeSpace.Use.UPKEEP, bytes);
            }
        } else if (command.hasPutEntry()) {
            if (!isSmall) {
                checkPeers();
            }
            freeSpace.take(FreeSpace.Use.BOOKKEEPING, bytes);
        } else if (command.getAlterTopic().getAddedCount() > 0) {
            freeSpace.take(bytes);
        }
    }

    private void checkPeers() throws DiskFullException {
        String full = liveness.peerLowOnReserve().orElse(null);
        if (full != null) {
            throw new DiskFullException("the disk of " + full
                    + " is full, and every node stores the registry; free some space there, or delete a topic");
        }
    }
}
