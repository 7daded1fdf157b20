package dev.sq.internal.storage.commit;

import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;

/**
 * Why a log may lack acknowledged records at its end, with nothing to say how many. Replay renames the folder's ticket to
 * one of these files, which needs no space. Blocking code.
 */
public enum Doubt {
    /** Frames that may have held records of this log are lost. */
    DAMAGED("commitlog-damaged", "the commit log was damaged when the node last crashed"),

    /** The folder was parted from its commit log after a crash. That loses records only if the power failed too. */
    ABSENT("commitlog-absent", "the commit log that it last wrote to is not in this data folder");

    private final String fileName;
    private final String cause;

    Doubt(String fileName, String cause) {
        this.fileName = fileName;
        this.cause = cause;
    }

    public static Optional<Doubt> in(PartitionFolder folder) throws IOException {
        for (Doubt doubt : values()) {
            if (folder.files().exists(doubt.fileIn(folder))) {
                return Optional.of(doubt);
            }
        }
        return Optional.empty();
    }

    /** Forgets any doubt, once it has been dealt with. */
    public static void clear(PartitionFolder folder) throws IOException {
        for (Doubt doubt : values()) {
            folder.files().delete(doubt.fileIn(folder));
        }
        folder.sync();
    }

    public Path fileIn(PartitionFolder folder) {
        return folder.path().resolve(fileName);
    }

    public String describe(PartitionFolder folder) {
        return folder.path() + " may lack its last acknowledged messages, because " + cause;
    }
}
