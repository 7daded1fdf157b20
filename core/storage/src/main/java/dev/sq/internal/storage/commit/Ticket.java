package dev.sq.internal.storage.commit;

import dev.sq.internal.io.FileSystem;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * What ties entries of the commit log to a partition's folder: an empty file there, whose name the entries carry.
 *
 * <p>Entries are replayed only into a folder that has their ticket, and no ticket is given out twice. A log gives its
 * ticket up before it changes anything that it has written. So replay cannot undo a truncation or a repair, and cannot reach
 * a folder that was deleted, replaced or restored.
 *
 * @param run a random number for each process that uses the commit log
 */
public record Ticket(long run, long number) {
    private static final Pattern FILE = Pattern.compile("([0-9a-f]{16})-(0|[1-9][0-9]{0,17})\\.ticket");

    static Optional<Ticket> named(String fileName) {
        if (!fileName.endsWith(".ticket")) {
            return Optional.empty();
        }
        Matcher name = FILE.matcher(fileName);
        return name.matches()
                ? Optional.of(new Ticket(Long.parseUnsignedLong(name.group(1), 16), Long.parseLong(name.group(2))))
                : Optional.empty();
    }

    /** Returns the ticket in a folder, which has one at most. Blocks. */
    public static Optional<Ticket> in(PartitionFolder folder) throws IOException {
        List<Ticket> found = new ArrayList<>();
        folder.files().list(folder.path(), name -> named(name).ifPresent(found::add));
        return found.stream().findFirst();
    }

    /** Creates the file. Its name is not yet durable. Blocks. */
    public void putIn(PartitionFolder folder) throws IOException {
        folder.files().open(fileIn(folder), FileSystem.Mode.WRITE).close();
    }

    /** Deletes the file durably. The segment must be synced. Blocks. */
    public void takeFrom(PartitionFolder folder) throws IOException {
        folder.files().delete(fileIn(folder));
        folder.sync();
    }

    Path fileIn(PartitionFolder folder) {
        return folder.path().resolve("%016x-%d.ticket".formatted(run, number));
    }
}
