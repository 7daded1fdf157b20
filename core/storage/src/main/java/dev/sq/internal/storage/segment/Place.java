package dev.sq.internal.storage.segment;

/** A record's offset and the byte of its segment at which it begins. */
public record Place(long offset, long position) {
    public static Place startOf(long baseOffset) {
        return new Place(baseOffset, SegmentHeader.BYTES);
    }
}
