package dev.sq.internal.io.sim;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.BitSet;
import java.util.random.RandomGenerator;

/** The content of a simulated file: what readers see, and what has reached the disk. */
final class SimFile {
    private static final int SECTOR_BYTES = 512;

    private final BitSet dirtySectors = new BitSet();
    private final BitSet unreadableSectors = new BitSet();
    private byte[] cached = new byte[0];
    private byte[] durable = new byte[0];
    private int size;
    private int durableSize;

    int size() {
        return size;
    }

    void ruinSector(int position) {
        unreadableSectors.set(position / SECTOR_BYTES);
    }

    void read(long position, ByteBuffer into) throws IOException {
        int unreadable = unreadableSectors.nextSetBit((int) Math.min(position, size) / SECTOR_BYTES);
        if (unreadable >= 0 && (long) unreadable * SECTOR_BYTES < position + into.remaining()) {
            throw new IOException("Input/output error");
        }
        if (position < size) {
            into.put(cached, (int) position, (int) Math.min(into.remaining(), size - position));
        }
    }

    void write(int position, ByteBuffer bytes) {
        int end = position + bytes.remaining();
        if (end > cached.length) {
            cached = Arrays.copyOf(cached, Math.ceilDiv(Math.max(end, 2 * cached.length), SECTOR_BYTES) * SECTOR_BYTES);
            durable = Arrays.copyOf(durable, cached.length);
        }
        bytes.get(bytes.position(), cached, position, bytes.remaining());
        markDirty(Math.min(position, size), end);
        size = Math.max(size, end);
    }

    void truncate(int newSize) {
        if (newSize < size) {
            Arrays.fill(cached, newSize, size, (byte) 0);
            markDirty(newSize, size);
            size = newSize;
        }
    }

    void sync() {
        dirtySectors.stream().forEach(this::flush);
        dirtySectors.clear();
        durableSize = size;
    }

    /** As on Linux, the pages count as clean afterwards, whether or not they were written. */
    void failSync(RandomGenerator random) {
        dirtySectors.stream().filter(_ -> random.nextBoolean()).forEach(this::flush);
        dirtySectors.clear();
    }

    /** Keeps none, all or a random choice of the unsynced sectors, and any size between the old and the new. */
    void losePower(RandomGenerator random) {
        int kept = random.nextInt(4);
        dirtySectors.stream()
                .filter(_ -> kept == 1 || (kept > 1 && random.nextInt(3) > 0))
                .forEach(this::flush);
        dirtySectors.clear();
        if (size > durableSize && random.nextBoolean()) {
            durableSize = random.nextInt(durableSize, size + 1);
        } else if (kept > 0) {
            durableSize = size;
        }
        size = durableSize;
        Arrays.fill(durable, size, durable.length, (byte) 0);
        cached = durable.clone();
    }

    void flipBit(int position, int bit) {
        cached[position] ^= (byte) (1 << bit);
        durable[position] ^= (byte) (1 << bit);
    }

    private void markDirty(int from, int to) {
        if (from < to) {
            dirtySectors.set(from / SECTOR_BYTES, Math.ceilDiv(to, SECTOR_BYTES));
        }
    }

    private void flush(int sector) {
        unreadableSectors.clear(sector);
        System.arraycopy(cached, sector * SECTOR_BYTES, durable, sector * SECTOR_BYTES, SECTOR_BYTES);
    }
}
