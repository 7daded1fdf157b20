package dev.sq.internal.record;

import java.util.zip.CRC32;

/**
 * The bytes of a record in format 1. All numbers are little-endian.
 *
 * <pre>
 * crc32          u32   over everything after it
 * length         u32   of everything after it
 * offset         u64
 * timestamp_ms   u64
 * key            u32 length, bytes
 * value          u32 length, bytes
 * headers        u16 count, then for each: u16 length, key, u32 length, value
 * trailer        optional:
 *   version      u8    1
 *   flags        u8
 *   null headers       with NULL_HEADERS: a bit for each header, lowest first
 *   producer           with PRODUCER: u64 id, u64 first sequence, u32 records in the batch
 * </pre>
 *
 * Without a trailer, a key of length 0 is null, the value is not, and the record ends its batch.
 */
public final class RecordLayout {
    public static final int LENGTH_AT = 4;
    public static final int OFFSET_AT = 8;
    static final int TIMESTAMP_AT = 16;
    static final int KEY_LENGTH_AT = 24;

    /** A record with no key, value, headers or trailer. */
    public static final int MIN_BYTES = 34;

    /** A longer length is taken for damage, so that no flipped bit can exhaust the heap. */
    public static final int MAX_BYTES = 40 * 1024 * 1024;

    static final byte TRAILER_VERSION = 1;
    static final int EMPTY_KEY = 1;
    static final int NULL_VALUE = 2;
    static final int BATCH_CONTINUES = 4;
    static final int PRODUCER = 8;
    static final int NULL_HEADERS = 16;
    static final int KNOWN_FLAGS = 31;
    static final int PRODUCER_BYTES = 20;

    private RecordLayout() {}

    static int bitmapBytes(int headers) {
        return (headers + Byte.SIZE - 1) / Byte.SIZE;
    }

    /** Returns the CRC that the record of {@code size} bytes at {@code start} should have. */
    static int checksum(byte[] bytes, int start, int size) {
        CRC32 crc = new CRC32();
        crc.update(bytes, start + LENGTH_AT, size - LENGTH_AT);
        return (int) crc.getValue();
    }
}
