package dev.sq.internal.storage.log;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.storage.commit.Ticket;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A log's {@link Ticket} for the commit log, if it has one. After a failure its file may or may not be on the disk. */
final class HeldTicket {
    private final PartitionFolder folder;
    private @Nullable Ticket ticket;
    private boolean isDurable;

    HeldTicket(PartitionFolder folder) {
        this.folder = folder;
    }

    /** Syncs the folder too. Only while it is not {@link #isUsable}. */
    void take(Ticket fresh) throws IOException {
        giveUp();
        ticket = fresh;
        fresh.putIn(folder);
        folder.sync();
        isDurable = true;
    }

    /** Makes every entry that the log has in the commit log void. Only while its segment is synced. */
    void giveUp() throws IOException {
        if (ticket != null) {
            isDurable = false;
            ticket.takeFrom(folder);
            ticket = null;
        }
    }

    boolean isUsable() {
        return isDurable;
    }

    boolean mayExist() {
        return ticket != null;
    }

    Ticket get() {
        return requireNonNull(ticket);
    }
}
