package dev.sq.internal.lake.upkeep;

import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.proto.LakeBackup;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.store.StoreIo;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.Transaction;
import dev.sq.internal.lake.table.View;
import java.io.IOException;
import java.util.Optional;
import java.util.concurrent.atomic.LongAccumulator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Notices a store that holds more than its catalog knows: because the catalog comes from an older disk, or because another
 * cluster has taken the lake over. The sweep would take the newer files for orphans, so the lake is halted instead.
 */
public final class StoreLineage {
    private static final Pattern METADATA_FILE = Pattern.compile("/metadata/(\\d{12,18})-[^/]*\\.metadata\\.json$");
    private static final String ADVICE =
            ", so nothing is written or deleted. If no other cluster uses this lake, run sq lake key | sq lake restore";

    private StoreLineage() {}

    /** For a process that is about to write. Its own commits would soon hide how far behind the catalog was. */
    public static void requireCurrent(Lake lake) throws IOException {
        requireOwnBackup(lake);
        long committed = lastSequenceOfFiles(lake.io());
        LakeState own = lake.view().state();
        // A commit that is under way names its files after the next sequence.
        if (committed > own.getSequence() + 1) {
            halt(lake, own, "the lake's store has commits that are newer than this cluster's catalog");
        }
    }

    /** The catalog is read after the store, so a copy that another worker of this cluster has made is never ahead of it. */
    static void requireOwnBackup(Lake lake) throws IOException {
        Optional<LakeBackup> latest = Backups.latest(lake.io().store(), lake.id());
        LakeState own = lake.view().state();
        if (latest.isPresent() && isAhead(latest.get().getState(), own)) {
            halt(lake, own, "the lake's store has a newer catalog than this cluster's");
        }
    }

    public static boolean isAhead(LakeState backup, LakeState own) {
        return backup.getRestores() == own.getRestores()
                ? backup.getBackups() > own.getBackups() || backup.getSequence() > own.getSequence()
                : backup.getRestores() > own.getRestores();
    }

    /** The sequence of the latest commit that has left a file, whether it succeeded or not. */
    public static long lastSequenceOfFiles(StoreIo io) throws IOException {
        LongAccumulator last = new LongAccumulator(Math::max, 0);
        io.store().list(io.tables(), key -> {
            Matcher name = METADATA_FILE.matcher(key);
            if (name.find()) {
                last.accumulate(Long.parseLong(name.group(1)));
            }
        });
        return last.get();
    }

    /** Puts a catalog in the store as its latest, which halts any cluster that still has an earlier one. */
    public static void claim(View restored) throws IOException {
        Backups.write(restored, new Failures());
    }

    private static void halt(Lake lake, LakeState seen, String cause) {
        Catalog.requireWritable(lake.catalog().update(state -> {
            // A restore in this cluster may have come between.
            if (state.getId().equals(lake.id())
                    && state.getRestores() == seen.getRestores()
                    && state.getHalted().isEmpty()) {
                Catalog.fence(state.setHalted(cause + ADVICE));
            }
        }));
        throw new Transaction.Outdated();
    }
}
