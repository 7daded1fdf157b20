package dev.sq.internal.lake.table;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.client.Registry;
import dev.sq.internal.lake.catalog.Catalog;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.catalog.Stored;
import dev.sq.internal.lake.cluster.LakeCluster;
import dev.sq.internal.lake.mask.LakeKey;
import dev.sq.internal.lake.proto.LakeState;
import dev.sq.internal.lake.store.Site;
import dev.sq.internal.lake.store.Store;
import java.io.IOException;
import java.util.HexFormat;
import java.util.Optional;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * Finds the cluster's lake, or founds it. A lake has a folder of its own in the store, named by its id and holding a marker,
 * so a worker never writes to a store that the others do not see, nor sweeps another cluster's files. Thread-safe.
 */
public final class LakeOpener implements AutoCloseable {
    private static final System.Logger LOG = System.getLogger("dev.sq.internal.lake.Lake");

    private final LakeCluster cluster;
    private final Catalog catalog;
    private final LakeMemory memory;
    private final Site site;
    private final boolean mayFound;
    private final ReentrantLock lock = new ReentrantLock();
    private @Nullable Lake lake;

    public LakeOpener(LakeCluster cluster, Catalog catalog, Site site, LakeMemory memory, boolean mayFound) {
        this.cluster = cluster;
        this.catalog = catalog;
        this.site = site;
        this.mayFound = mayFound;
        this.memory = memory;
    }

    public LakeMemory memory() {
        return memory;
    }

    public View view() {
        return viewOf(catalog.read());
    }

    public View viewOf(LakeState seen) {
        lock.lock();
        try {
            if (lake != null && lake.id().equals(seen.getId())) {
                return lake.viewOf(seen);
            }
            LakeState latest = catalog.read();
            LakeState state = latest.getId().isEmpty() ? found() : latest;
            if (lake == null || !lake.id().equals(state.getId())) {
                close();
                LakeKey key = keyOf(state);
                lake = new Lake(state.getId(), cluster, catalog, storeOf(state), key, memory);
            }
            return lake.viewOf(state);
        } catch (IOException failure) {
            throw LakeException.unavailable("cannot open the lake: " + failure.getMessage(), failure);
        } finally {
            lock.unlock();
        }
    }

    @Override
    public void close() {
        lock.lock();
        try {
            if (lake != null) {
                lake.io().store().close();
            }
        } catch (IOException failure) {
            LOG.log(System.Logger.Level.WARNING, "cannot close the lake's store: " + failure.getMessage());
        } finally {
            lake = null;
            lock.unlock();
        }
    }

    private LakeState found() throws IOException {
        if (!mayFound) {
            throw LakeException.unavailable("there is no lake yet; a process with the role lake makes it");
        }
        if (site.key().isEmpty() && catalog.read().getKeyFingerprint().isEmpty()) {
            cluster.registry()
                    .compareAndSet(
                            Stored.KEY,
                            Registry.ABSENT,
                            LakeKey.random().secret().getBytes(UTF_8));
        }
        String fingerprint = keyOf(catalog.read()).fingerprint();
        String id = HexFormat.of().toHexDigits(ThreadLocalRandom.current().nextLong());
        try (Store store = site.opener().open(site.storeUrl(), true)) {
            store.put(markerOf(id), ("SQ lake, format " + Stored.FORMAT_VERSION + "\n").getBytes(UTF_8));
            LakeState after = catalog.update(state -> {
                if (state.getId().isEmpty()) {
                    state.setId(id).setStore(store.url()).setKeyFingerprint(fingerprint);
                }
            });
            if (!after.getId().equals(id)) {
                store.delete(markerOf(id));
            } else if (site.isShared() || cluster.nodeCount() == 1) {
                LOG.log(System.Logger.Level.INFO, "made the lake in " + store.url() + "/" + id);
            } else {
                LOG.log(
                        System.Logger.Level.WARNING,
                        "made the lake in " + store.url() + "/" + id + ", which is not replicated; a cluster should"
                                + " set SQ_LAKE_STORE to a store that all its nodes share");
            }
            return after;
        }
    }

    private LakeKey keyOf(LakeState state) {
        LakeKey key = new LakeKey(site.key()
                .or(() -> cluster.registry()
                        .get(Stored.KEY)
                        .map(entry -> entry.getValue().toStringUtf8()))
                .orElseThrow(() -> LakeException.unavailable("this lake needs SQ_LAKE_KEY, with which it was made")));
        if (!state.getKeyFingerprint().isEmpty() && !state.getKeyFingerprint().equals(key.fingerprint())) {
            throw LakeException.unavailable("SQ_LAKE_KEY is not the key with which this lake was made");
        }
        return key;
    }

    /** A process that was told of no store also looks where the lake was made, which works on the same machine. */
    private Store storeOf(LakeState state) throws IOException {
        Optional<Store> store = openIfMarked(site.storeUrl(), state.getId());
        if (store.isEmpty() && !site.isShared()) {
            store = openIfMarked(state.getStore(), state.getId());
        }
        return store.orElseThrow(() -> LakeException.unavailable("the lake " + state.getId() + " was made in "
                + state.getStore() + ", and " + site.storeUrl() + " does not have it; set SQ_LAKE_STORE to where it is,"
                + " or, if it is lost, run sq lake reset"));
    }

    private Optional<Store> openIfMarked(String url, String id) throws IOException {
        Store store = site.opener().open(url, false);
        boolean isMarked = false;
        try {
            isMarked = store.folder().map(folder -> folder.toFile().exists()).orElse(true)
                    && store.size(markerOf(id)).isPresent();
            return isMarked ? Optional.of(store) : Optional.empty();
        } finally {
            if (!isMarked) {
                store.close();
            }
        }
    }

    private static String markerOf(String id) {
        return id + "/lake";
    }
}
