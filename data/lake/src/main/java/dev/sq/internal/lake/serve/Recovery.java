package dev.sq.internal.lake.serve;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.ingest.Progress;
import dev.sq.internal.lake.mask.LakeKey;
import dev.sq.internal.lake.proto.LakeBackup;
import dev.sq.internal.lake.proto.LakeProgress;
import dev.sq.internal.lake.proto.LakeRequest;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.proto.TopicEnd;
import dev.sq.internal.lake.store.Site;
import dev.sq.internal.lake.store.Store;
import dev.sq.internal.lake.table.Lake;
import dev.sq.internal.lake.table.LakeMemory;
import dev.sq.internal.lake.table.View;
import dev.sq.internal.lake.upkeep.Backups;
import dev.sq.internal.lake.upkeep.StoreLineage;
import dev.sq.internal.lake.upkeep.UnclaimedFiles;
import dev.sq.proto.v1.TopicInfo;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;

/**
 * Brings a cluster's catalog in line with a lake in the store: that of a cluster which is lost, or its own, if the store has
 * outrun the catalog. It deletes no event's only copy.
 */
record Recovery(LakeCluster cluster, Catalog catalog, Site site, LakeMemory memory) {
    /** Copies of the catalog sort by their sequence, and that of a restore must stay the latest if the former cluster goes on. */
    private static final long HEAD_START = 1_000_000;

    static String keyOf(View view) {
        return view.state().getId() + ":" + view.key().secret();
    }

    void restore(String recoveryKey) {
        if (!recoveryKey.matches("(?s)[0-9a-f]{16}:.+")) {
            throw LakeException.invalid("this is not what sq lake key prints");
        }
        String[] parts = recoveryKey.split(":", 2);
        try (Store store = site.opener().open(site.storeUrl(), false)) {
            restore(new Lake(parts[0], cluster, catalog, store, new LakeKey(parts[1]), memory));
        } catch (IOException | UncheckedIOException failure) {
            throw LakeException.unavailable("cannot use the lake's store: " + failure.getMessage(), failure);
        }
    }

    private void restore(Lake lake) throws IOException {
        Optional<LakeBackup> backup = Backups.latest(lake.io().store(), lake.id());
        long lastSequence = StoreLineage.lastSequenceOfFiles(lake.io());
        LakeState own = catalog.read();
        boolean isOwn = own.getId().equals(lake.id());
        LakeState newest = backup.map(LakeBackup::getState)
                .filter(copy -> !isOwn || StoreLineage.isAhead(copy, own))
                .or(() -> Optional.of(own).filter(_ -> isOwn))
                .orElseThrow(
                        () -> LakeException.notFound(site.storeUrl() + " has no catalog of the lake " + lake.id()));
        requireKey(lake, newest);

        if (isOwn && own.getHalted().isEmpty() && lastSequence <= own.getSequence() + 1 && newest.equals(own)) {
            throw hasOwnLake();
        }
        requireReplaceable(own, lake.id());
        backup.ifPresent(copy -> copy.getSchemasMap().values().forEach(lake.schemas()::keep));
        // No worker of this cluster may commit or sweep by the old catalog meanwhile.
        LakeState replaced = isOwn
                ? catalog.update(state ->
                        Catalog.fence(state.setHalted("sq lake restore has begun; if it has failed, run it again")))
                : own;
        LakeState base = newest.equals(own) ? replaced : newest;
        UnclaimedFiles.setAside(lake.viewOf(base), cluster.topics());
        LakeState.Builder restored = fitToTopics(base).toBuilder()
                .clearHalted()
                .clearProblems()
                .clearSweepHolds()
                .setForgotten(Math.max(restoreForgotten(lake), isOwn ? replaced.getForgotten() : 0))
                .setRestores(base.getRestores() + 1)
                .setSequence(Math.max(lastSequence, Math.max(base.getSequence(), replaced.getSequence())) + HEAD_START);
        restored.getRequestsBuilderList().forEach(LakeRequest.Builder::clearEnds);
        if (Backups.latest(lake.io().store(), lake.id())
                .filter(copy -> StoreLineage.isAhead(copy.getState(), base))
                .isPresent()) {
            throw LakeException.invalid("another cluster is writing to the lake " + lake.id() + "; stop it first");
        }
        StoreLineage.claim(lake.viewOf(restored.build()));
        keepKey(lake.key());
        catalog.update(state -> {
            LakeState before = state.build();
            requireReplaceable(before, lake.id());
            long sequence = Math.max(before.getSequence(), restored.getSequence());
            Catalog.fence(state.clear().mergeFrom(restored.build()).setSequence(sequence));
            if (isOwn) {
                keepWaitingRequests(before, state);
            }
        });
    }

    private void requireKey(Lake lake, LakeState state) {
        if (!state.getKeyFingerprint().equals(lake.key().fingerprint())) {
            throw LakeException.invalid("this is not the key of the lake " + lake.id());
        } else if (site.key()
                .filter(given -> !given.equals(lake.key().secret()))
                .isPresent()) {
            throw LakeException.invalid("SQ_LAKE_KEY is not the key of the lake " + lake.id());
        }
    }

    /** A key that it replaces is the only way into the failed events of the lake that this cluster had begun. */
    private void keepKey(LakeKey key) {
        if (site.key().isEmpty()) {
            cluster.registry()
                    .get(Stored.KEY)
                    .map(entry -> new LakeKey(entry.getValue().toStringUtf8()))
                    .filter(former -> !former.secret().equals(key.secret()))
                    .ifPresent(former -> cluster.registry()
                            .put(
                                    Stored.KEY + "." + former.fingerprint(),
                                    former.secret().getBytes(UTF_8)));
            cluster.registry().put(Stored.KEY, key.secret().getBytes(UTF_8));
        }
    }

    private static void keepWaitingRequests(LakeState before, LakeState.Builder state) {
        Set<String> known =
                state.getRequestsList().stream().map(LakeRequest::getId).collect(Collectors.toSet());
        before.getRequestsList().stream()
                .filter(request -> request.getDoneMs() == 0 && !known.contains(request.getId()))
                .forEach(state::addRequests);
    }

    private static void requireReplaceable(LakeState state, String lakeId) {
        if (!state.getId().equals(lakeId)
                && state.getTablesMap().values().stream().anyMatch(table -> table.getSchemasCount() > 0)) {
            throw hasOwnLake();
        }
    }

    private static LakeException hasOwnLake() {
        return LakeException.invalid("this cluster has a lake of its own; restore before registering any schema");
    }

    /** A restored topic may have lost its end, whose offsets new messages will take. */
    private LakeState fitToTopics(LakeState backup) {
        LakeState.Builder state = backup.toBuilder();
        for (TopicInfo topic : cluster.topics().list()) {
            if (backup.containsProgress(topic.getId())) {
                LakeProgress.Builder progress = backup.getProgressOrThrow(topic.getId()).toBuilder();
                TopicEnd end = Progress.endOf(cluster, topic.getName());
                for (int at = 0; at < progress.getOffsetsCount(); at++) {
                    // A partition that the topic has lost starts at 0 when it is added again.
                    progress.setOffsets(
                            at, Math.min(progress.getOffsets(at), at < end.getOffsetsCount() ? end.getOffsets(at) : 0));
                }
                state.putProgress(topic.getId(), progress.build());
            }
        }
        return state.build();
    }

    /** The topic may have some of them already, which does no harm. Returns how many messages it has. */
    private static long restoreForgotten(Lake lake) throws IOException {
        return Backups.erasures(lake.io().store(), lake.id()).stream()
                .mapToLong(lake.forgotten()::add)
                .max()
                .orElse(0);
    }
}
