package dev.sq.internal.record;

/** Writes the zigzag varints of format 2. */
final class Varints {
    static final int MAX_INT_BYTES = 5;

    private Varints() {}

    static int sizeOf(long value) {
        return (Long.SIZE + 6 - Long.numberOfLeadingZeros(zigzag(value) | 1)) / 7;
    }

    /** Returns the position after it. */
    static int put(byte[] bytes, int position, long value) {
        int at = position;
        long rest = zigzag(value);
        for (; rest >>> 7 != 0; rest >>>= 7) {
            bytes[at++] = (byte) (rest | 0x80);
        }
        bytes[at++] = (byte) rest;
        return at;
    }

    private static long zigzag(long value) {
        return (value << 1) ^ (value >> 63);
    }
}
