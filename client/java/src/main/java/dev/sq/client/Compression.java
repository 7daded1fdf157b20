package dev.sq.client;

import dev.sq.internal.record.Codec;

/**
 * How a {@link Producer} compresses its batches. They stay compressed on disk, between nodes and on their way to consumers,
 * which need no setting. A batch that is tiny, or that would not shrink, is sent as it is.
 */
public enum Compression {
    /** The default, since every Kafka client can read it. Also for values that are compressed or encrypted already. */
    NONE(Codec.NONE),
    /** Costs little time, on either side. */
    LZ4(Codec.LZ4),
    /** Gives smaller batches than {@link #LZ4}, and takes longer. */
    ZSTD(Codec.ZSTD);

    final Codec codec;

    Compression(Codec codec) {
        this.codec = codec;
    }
}
