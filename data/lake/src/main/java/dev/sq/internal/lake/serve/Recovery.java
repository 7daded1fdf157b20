package dev.sq.internal.lake.serve;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.client.Cluster;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.Schemas;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.ingest.Progress;
import dev.sq.internal.lake.mask.Forgotten;
import dev.sq.internal.lake.mask.LakeKey;
import dev.sq.internal.lake.store.Site;
import dev.sq.internal.lake.store.Store;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.lake.upkeep.Backups;
import dev.sq.internal.wire.LakeBackup;
import dev.sq.internal.wire.LakeProgress;
import dev.sq.internal.wire.LakeRequest;
import dev.sq.internal.wire.LakeState;
import dev.sq.internal.wire.TopicEnd;
import dev.sq.proto.v1.TopicInfo;
import java.io.IOException;

/** Lets a new cluster take over the lake of one that is lost, from the copy of the catalog in the store. */
record Recovery(Cluster cluster, Catalog catalog, Site site) {
    static String keyOf(View view) {
        return view.state().getId() + ":" + view.key().secret();
    }

    void restore(String recoveryKey) {
        if (!recoveryKey.matches("(?s)[0-9a-f]{16}:.+")) {
            throw LakeException.invalid("this is not what sq lake key prints");
        }
        String[] parts = recoveryKey.split(":", 2);
        LakeKey key = new LakeKey(parts[1]);
        LakeBackup backup = inStore(store -> Backups.latest(store, parts[0]))
                .orElseThrow(() -> LakeException.notFound(site.storeUrl() + " has no catalog of the lake " + parts[0]));
        if (!backup.getState().getKeyFingerprint().equals(key.fingerprint())) {
            throw LakeException.invalid("this is not the key of the lake " + parts[0]);
        } else if (!site.key().orElse(key.secret()).equals(key.secret())) {
            throw LakeException.invalid("SQ_LAKE_KEY is not the key of the lake " + parts[0]);
        }
        requireUnused(catalog.read(), parts[0]);
        backup.getSchemasMap().values().forEach(new Schemas(cluster.registry())::keep);
        LakeState restored = fitToTopics(backup.getState()).toBuilder()
                .setForgotten(restoreForgotten(parts[0]))
                .setRestores(backup.getState().getRestores() + 1)
                .build();
        if (site.key().isEmpty()) {
            cluster.registry().put(Stored.KEY, key.secret().getBytes(UTF_8));
        }
        catalog.update(state -> {
            requireUnused(state.build(), parts[0]);
            long sequence = Math.max(state.getSequence(), restored.getSequence());
            Catalog.fence(state.clear().mergeFrom(restored).setSequence(sequence));
        });
    }

    private interface Reading<T> {
        T from(Store store) throws IOException;
    }

    private <T> T inStore(Reading<T> reading) {
        try (Store store = site.opener().open(site.storeUrl(), false)) {
            return reading.from(store);
        } catch (IOException failure) {
            throw LakeException.unavailable("cannot read the lake's store: " + failure.getMessage(), failure);
        }
    }

    private static void requireUnused(LakeState state, String lakeId) {
        if (state.getId().equals(lakeId)
                || state.getTablesMap().values().stream().anyMatch(table -> table.getSchemasCount() > 0)) {
            throw LakeException.invalid("this cluster has a lake of its own; restore before registering any schema");
        }
    }

    /** A restored topic may have lost its end, whose offsets new messages will take. */
    private LakeState fitToTopics(LakeState backup) {
        LakeState.Builder state = backup.toBuilder();
        for (TopicInfo topic : cluster.admin().listTopics()) {
            if (backup.containsProgress(topic.getId())) {
                LakeProgress.Builder progress = backup.getProgressOrThrow(topic.getId()).toBuilder();
                TopicEnd end = Progress.endOf(cluster, topic.getName());
                for (int at = 0; at < Math.min(end.getOffsetsCount(), progress.getOffsetsCount()); at++) {
                    progress.setOffsets(at, Math.min(progress.getOffsets(at), end.getOffsets(at)));
                }
                state.putProgress(topic.getId(), progress.build());
            }
        }
        state.getRequestsBuilderList().forEach(LakeRequest.Builder::clearEnds);
        return state.build();
    }

    /** The topic may have some of them already, which does no harm. Returns how many messages it has. */
    private long restoreForgotten(String lakeId) {
        Forgotten forgotten = new Forgotten(cluster);
        return inStore(store -> Backups.erasures(store, lakeId)).stream()
                .mapToLong(forgotten::add)
                .max()
                .orElse(0);
    }
}
