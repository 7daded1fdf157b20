package dev.sq.internal.record;

/** How the records of a batch of format 2 are compressed. */
public enum Codec {
    NONE(0),
    GZIP(1),
    SNAPPY(2),
    LZ4(3),
    ZSTD(4);

    private static final Codec[] BY_ID = values();

    private final int id;

    Codec(int id) {
        this.id = id;
    }

    /** The number that stands for it in a batch's attributes. */
    int id() {
        return id;
    }

    static boolean isKnown(int id) {
        return id < BY_ID.length;
    }

    static Codec of(int id) {
        return BY_ID[id];
    }
}
