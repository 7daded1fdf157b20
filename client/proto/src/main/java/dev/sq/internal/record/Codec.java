package dev.sq.internal.record;

import java.nio.ByteBuffer;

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

    /** Whether a batch that has not been checked yet names this codec. */
    public boolean isClaimedBy(ByteBuffer batch) {
        return batch.remaining() >= BatchLayout.HEADER_BYTES
                && batch.get(batch.position() + BatchLayout.MAGIC_AT) == BatchLayout.MAGIC
                && (batch.getShort(batch.position() + BatchLayout.ATTRIBUTES_AT) & BatchLayout.CODEC_MASK) == id;
    }

    static boolean isKnown(int id) {
        return id < BY_ID.length;
    }

    static Codec of(int id) {
        return BY_ID[id];
    }
}
