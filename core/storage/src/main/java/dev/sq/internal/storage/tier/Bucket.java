package dev.sq.internal.storage.tier;

import dev.sq.internal.io.Done;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Stalls;
import dev.sq.internal.io.ThrottledLog;
import dev.sq.internal.io.Turns;
import dev.sq.internal.storage.log.FreeSpace;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.internal.storage.segment.PartitionFolder;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Optional;
import java.util.SequencedMap;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;

/** A cluster's part of an object store, with the caches and limits that all the partitions of a node share. */
public final class Bucket {
    private static final System.Logger LOG = System.getLogger(Bucket.class.getName());
    private static final int MAX_CACHED_INDEXES = 256;

    /** What this node has shipped since it started, before and after compression. */
    public record Shipped(long logBytes, long storedBytes) {}

    private record IndexKey(ObjectKey key, long topicId) {}

    private final Io io;
    private final TierSettings settings;
    private final String clusterId;
    private final BlockCache blocks;
    private final Stalls stalls;
    private final ThrottledLog problems;
    private final SequencedMap<IndexKey, Promise<ObjectIndex>> indexes = new LinkedHashMap<>(16, 0.75f, true);
    private final Turns tasks;
    private Shipped shipped = new Shipped(0, 0);

    public Bucket(
            Io io, TierSettings settings, String clusterId, Path cacheFolder, FreeSpace freeSpace, Stalls stalls) {
        this.io = io;
        this.settings = settings;
        this.clusterId = clusterId;
        this.stalls = stalls;
        blocks = new BlockCache(io, settings, cacheFolder, freeSpace);
        tasks = new Turns(io.loop(), settings.tasksAtOnce());
        problems = new ThrottledLog(LOG, io.clock());
    }

    /**
     * Deletes the objects of a deleted topic, and of the earlier ones that it knows to be deleted.
     *
     * @param mayBeReused whether a new topic of the same name may have begun to ship
     */
    public Promise<Done> purge(String topic, Incarnation deleted, BooleanSupplier mayBeReused) {
        String prefix = clusterId + "/" + topic + "/";
        ObjectDeletion deletion = new ObjectDeletion(store(), deleted);
        return inTurn(() -> io.uploads()
                .call(() -> list(prefix, _ -> true))
                .then(keys -> forEach(keys, key -> io.uploads().run(() -> deletion.deleteIfOwned(key))))
                .then(_ -> forEach(
                        deletion.presumedOwned(),
                        key -> mayBeReused.getAsBoolean()
                                ? Promise.done()
                                : io.uploads().run(() -> store().delete(key.toString()))))
                .then(done -> mayBeReused.getAsBoolean()
                        ? Promise.of(done)
                        : io.uploads().run(() -> abandonUploads(prefix))));
    }

    /** Finds what the store has under a topic's name. */
    public Promise<TopicObjects> objectsOf(String topic) {
        return io.downloads().call(() -> TopicObjects.find(store(), clusterId, topic));
    }

    /** Takes the keys one at a time, and stops at the first failure. */
    static Promise<Done> forEach(List<ObjectKey> keys, Promise.Step<ObjectKey, Promise<Done>> action) {
        Iterator<ObjectKey> left = keys.iterator();
        return Promise.repeat(() -> left.hasNext() ? action.apply(left.next()).map(_ -> true) : Promise.of(false));
    }

    /** Blocks. Without the right to do this, unfinished uploads are left to the bucket's own lifecycle rules. */
    void abandonUploads(String prefix) throws IOException {
        try {
            store().abandonUploads(prefix);
        } catch (ObjectStore.Refused notAllowed) {
            io.loop()
                    .execute(() -> problems.log(
                            Level.WARNING, "cannot clean up unfinished uploads: " + notAllowed.getMessage()));
        }
    }

    public Shipped shipped() {
        return shipped;
    }

    void countShipped(long logBytes, long storedBytes) {
        shipped = new Shipped(shipped.logBytes() + logBytes, shipped.storedBytes() + storedBytes);
    }

    /** Runs background work when there is room for it. Each partition waits with at most one task. */
    <T> Promise<T> inTurn(Callable<Promise<T>> task) {
        return tasks.run(task);
    }

    Promise<ObjectIndex> index(ObjectKey key, long topicId) {
        IndexKey cacheKey = new IndexKey(key, topicId);
        Promise<ObjectIndex> index = indexes.get(cacheKey);
        if (index == null) {
            index = io.downloads().call(() -> {
                ObjectIndex read = ObjectIndex.read(store(), key);
                if (read.topic().id() != topicId) {
                    throw ObjectIndex.damaged(key, "it belongs to another topic of the same name");
                }
                return new ObjectIndex(
                        read.format(), read.topic(), read.segment(), read.frames(), ByteBuffer.allocate(0));
            });
            indexes.put(cacheKey, index);
            if (indexes.size() > MAX_CACHED_INDEXES) {
                indexes.pollFirstEntry();
            }
            index.onResult(_ -> {}, _ -> indexes.remove(cacheKey));
        }
        return index;
    }

    /**
     * Finds another object that holds an offset, or else fails with {@code loss}. A new leader that finds an object damaged
     * ships its offsets again under another key, and the replicas that had recorded the first are not told.
     */
    Promise<ObjectKey> substitute(ObjectKey lost, long offset, long topicId, Exception loss) {
        if (!(loss instanceof DataLossException)) {
            return Promise.failed(loss);
        }
        String prefix = clusterId + "/" + lost.topic() + "/" + lost.partition() + "/";
        Incarnation topic = new Incarnation(topicId, Set.of());
        return io.downloads()
                .call(() -> {
                    for (ObjectKey key :
                            list(prefix, each -> each.baseOffset() <= offset && offset < each.endOffset())) {
                        if (!key.equals(lost) && topic.ownerOf(store(), key) == Incarnation.Owner.THIS_TOPIC) {
                            return Optional.of(key);
                        }
                    }
                    return Optional.<ObjectKey>empty();
                })
                .then(found -> found.map(Promise::of).orElseGet(() -> Promise.failed(loss)));
    }

    void forget(ObjectKey key, long topicId) {
        indexes.remove(new IndexKey(key, topicId));
    }

    /** Returns the keys under {@code prefix} that {@code wanted} accepts, in offset order. Blocks. */
    List<ObjectKey> list(String prefix, Predicate<ObjectKey> wanted) throws IOException {
        List<ObjectKey> keys = new ArrayList<>();
        store().list(prefix, name -> ObjectKey.parse(name).filter(wanted).ifPresent(keys::add));
        keys.sort(Comparator.comparingLong(ObjectKey::baseOffset)
                .thenComparing(Comparator.comparingLong(ObjectKey::endOffset).reversed()));
        return keys;
    }

    String prefix(PartitionFolder partition) {
        return clusterId + "/" + partition.topic() + "/" + partition.partition() + "/";
    }

    ObjectKey key(PartitionFolder partition, long baseOffset, long endOffset) {
        return new ObjectKey(clusterId, partition.topic(), partition.partition(), baseOffset, endOffset);
    }

    ObjectStore store() {
        return settings.store();
    }

    Duration localRetention() {
        return settings.localRetention();
    }

    Stalls stalls() {
        return stalls;
    }

    Io io() {
        return io;
    }

    BlockCache blocks() {
        return blocks;
    }
}
