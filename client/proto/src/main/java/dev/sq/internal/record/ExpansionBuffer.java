package dev.sq.internal.record;

import java.nio.ByteBuffer;

/** Where one batch is expanded. It grows on demand, and to one byte past its limit, by which an excess is noticed. */
final class ExpansionBuffer {
    private static final int FIRST_RATIO = 6;
    private static final int LARGEST_GUESSED_RATIO = 16;
    private static final int SPARE_BYTES = 256;

    /** A large batch that hardly shrank must not take many times its size on a guess. */
    private static final int LARGEST_GUESSED_GAIN_BYTES = 1024 * 1024;

    private final int maxBytes;
    private final boolean isReused;
    private byte[] array;
    private int size;
    private int packedBytes;
    private long totalBytes;

    /** Neighbouring batches expand alike, so the last one's ratio sizes the next one's buffer. */
    private double ratio = FIRST_RATIO;

    ExpansionBuffer(int maxBytes, byte[] memory, boolean isReused) {
        this.maxBytes = maxBytes;
        this.array = memory;
        this.isReused = isReused;
    }

    void begin(int packed) {
        packedBytes = packed;
        size = 0;
        long likely = Math.min((long) (packed * ratio), (long) packed + LARGEST_GUESSED_GAIN_BYTES);
        int guess = (int) Math.min(maxBytes + 1L, likely + SPARE_BYTES);
        if (!isReused || array.length < guess) {
            array = new byte[guess];
        }
    }

    byte[] array() {
        return array;
    }

    int size() {
        return size;
    }

    int room() {
        return Math.min(array.length, maxBytes + 1) - size;
    }

    /** Makes room for at least {@code bytes} more, or refuses the batch. */
    void require(long bytes) throws InvalidBatchException {
        if (bytes > maxBytes + 1L - size) {
            throw tooLarge();
        }
        if (bytes > room()) {
            byte[] larger = new byte[(int) Math.min(maxBytes + 1L, Math.max(size + bytes, 2L * array.length))];
            System.arraycopy(array, 0, larger, 0, size);
            array = larger;
        }
    }

    void filled(int bytes) {
        size += bytes;
    }

    ByteBuffer finish() throws InvalidBatchException {
        if (size > maxBytes) {
            throw tooLarge();
        }
        totalBytes += size;
        ratio = Math.min(LARGEST_GUESSED_RATIO, 1.125 * size / Math.max(1, packedBytes));
        return ByteBuffer.wrap(array, 0, size);
    }

    void abandon() {
        totalBytes += size + room();
    }

    long totalBytes() {
        return totalBytes;
    }

    private InvalidBatchException tooLarge() {
        return new InvalidBatchException(
                InvalidBatchException.Kind.TOO_LARGE, "a batch expands to more than " + maxBytes + " bytes");
    }
}
