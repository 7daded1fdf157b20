package dev.sq.internal.storage.tier;

import dev.sq.internal.io.DiskFullException;
import dev.sq.internal.io.Done;
import dev.sq.internal.io.FileSystem;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.ObjectStore;
import dev.sq.internal.io.OpenFile;
import dev.sq.internal.io.Promise;
import dev.sq.internal.io.Turns;
import dev.sq.internal.record.Records;
import dev.sq.internal.storage.log.FreeSpace;
import dev.sq.internal.storage.tier.ObjectIndex.Frame;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.SequencedMap;

/**
 * Keeps recently read blocks on the local disk, still compressed, up to a size. The files are never synced, are checked
 * like the objects they came from, and are thrown away at each start.
 */
final class BlockCache {
    private static final int MAX_BLOCKS = 4096;
    private static final int MAX_PREFETCHES = 8;

    private record Entry(Path file, int sizeBytes) {}

    private final Io io;
    private final ObjectStore store;
    private final Path folder;
    private final long maxBytes;
    private final Turns reads;
    private final int mostPrefetches;
    private final FreeSpace freeSpace;
    private final SequencedMap<Block, Entry> entries = new LinkedHashMap<>(16, 0.75f, true);
    private final Map<Block, Promise<ByteBuffer>> fetching = new HashMap<>();
    private final Promise<Done> emptied;
    private long sizeBytes;
    private long filesMade;

    BlockCache(Io io, TierSettings settings, Path folder, FreeSpace freeSpace) {
        this.io = io;
        store = settings.store();
        this.folder = folder;
        maxBytes = settings.cacheBytes();
        reads = new Turns(io.loop(), settings.readsAtOnce());
        mostPrefetches = Math.min(MAX_PREFETCHES, settings.readsAtOnce());
        this.freeSpace = freeSpace;
        emptied = io.reads().run(() -> {
            io.files().createFolder(folder);
            for (String name : io.files().list(folder)) {
                io.files().delete(folder.resolve(name));
            }
        });
    }

    Promise<Records> read(Block block, Frame frame) {
        return reads.run(() -> readInTurn(block, frame));
    }

    private Promise<Records> readInTurn(Block block, Frame frame) {
        Entry entry = entries.get(block);
        if (entry == null) {
            return fetch(block)
                    .then(fetched -> io.reads().call(() -> block.decode(frame, block.slice(fetched, frame))));
        }
        return io.reads()
                .call(() -> {
                    ByteBuffer stored = ByteBuffer.allocate(frame.storedBytes());
                    try (OpenFile file = io.files().open(entry.file(), FileSystem.Mode.READ)) {
                        file.read(frame.position() - block.position(), stored);
                    }
                    return block.decode(frame, stored.flip());
                })
                .recover(_ -> {
                    evict(block);
                    return fetch(block)
                            .then(fetched -> io.reads().call(() -> block.decode(frame, block.slice(fetched, frame))));
                });
    }

    /** Starts to fetch a block that will soon be wanted, unless it is large or much is being fetched already. */
    void prefetch(Block block) {
        if (!entries.containsKey(block)
                && fetching.size() < mostPrefetches
                && block.storedBytes() <= Math.min(Block.MAX_BYTES, maxBytes / 2)) {
            fetch(block);
        }
    }

    private Promise<ByteBuffer> fetch(Block block) {
        Promise<ByteBuffer> running = fetching.get(block);
        if (running != null) {
            return running;
        }
        Promise<ByteBuffer> fetched = io.downloads().call(() -> block.fetch(store));
        fetching.put(block, fetched);
        fetched.then(bytes -> keep(block, bytes)).whenDone(() -> fetching.remove(block));
        return fetched;
    }

    /** A block that cannot be kept, for want of room, is fetched again when it is next read. */
    private Promise<Done> keep(Block block, ByteBuffer bytes) throws DiskFullException {
        Entry entry = new Entry(folder.resolve(Long.toString(filesMade++)), block.storedBytes());
        while (!entries.isEmpty() && (sizeBytes + entry.sizeBytes() > maxBytes || entries.size() >= MAX_BLOCKS)) {
            evict(entries.firstEntry().getKey());
        }
        if (sizeBytes + entry.sizeBytes() > maxBytes) {
            return Promise.done();
        }
        freeSpace.take(entry.sizeBytes());
        sizeBytes += entry.sizeBytes();
        Promise<Done> written = emptied.then(_ -> io.reads().run(() -> {
            try (OpenFile file = io.files().open(entry.file(), FileSystem.Mode.WRITE)) {
                file.write(0, bytes);
            }
        }));
        written.onResult(_ -> entries.put(block, entry), _ -> discard(entry));
        return written;
    }

    private void evict(Block block) {
        Entry entry = entries.remove(block);
        if (entry != null) {
            discard(entry);
        }
    }

    private void discard(Entry entry) {
        sizeBytes -= entry.sizeBytes();
        io.reads().run(() -> io.files().delete(entry.file()));
    }
}
