package dev.sq.internal.storage.commit;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Promise;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/** One pass that syncs the segments of some logs, a few at a time, and takes those that succeed out of their set. */
final class SegmentSyncs {
    private final Set<CommitLog.Client> unsynced;
    private final Iterator<CommitLog.Client> left;
    private final IntSupplier mostAtOnce;
    private final Promise<Done> result = new Promise<>();
    private @Nullable Exception failure;
    private int running;

    SegmentSyncs(Set<CommitLog.Client> unsynced, IntSupplier mostAtOnce) {
        this.unsynced = unsynced;
        this.mostAtOnce = mostAtOnce;
        left = List.copyOf(unsynced).iterator();
    }

    /** Fails, after trying all, if any did. */
    Promise<Done> run() {
        while (left.hasNext() && running < mostAtOnce.getAsInt()) {
            CommitLog.Client client = left.next();
            Promise<Done> synced = client.syncSegment();
            synced.onResult(_ -> unsynced.remove(client), cause -> failure = cause);
            if (!synced.isDone()) {
                running++;
                synced.whenDone(() -> {
                    running--;
                    run();
                });
            }
        }
        if (running == 0 && failure != null) {
            result.fail(failure);
        } else if (running == 0) {
            result.succeed(Done.DONE);
        }
        return result;
    }
}
