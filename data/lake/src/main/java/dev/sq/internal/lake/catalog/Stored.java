package dev.sq.internal.lake.catalog;

import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Parser;
import dev.sq.internal.protocol.Protocol;
import java.util.function.ToIntFunction;

/** Where the lake keeps things in the cluster, and in what format. */
public final class Stored {
    public static final int FORMAT_VERSION = 1;

    public static final String KEY = "_sq/lake/key";
    public static final String WORKERS = "_sq/lake/workers/";
    public static final String UPKEEP_LEADER = "_sq/lake/leaders/upkeep";
    public static final String CLICKHOUSE_LEADER = "_sq/lake/leaders/clickhouse";
    /** The HTTP address of each process that answers queries. */
    public static final String ENDPOINTS = Protocol.HTTP_ENDPOINTS;

    public static final String FORGOTTEN_TOPIC = Protocol.FORGOTTEN_TOPIC;

    static final String CATALOG = "_sq/lake/catalog";
    static final String SCHEMAS = "_sq/lake/schemas/";

    private Stored() {}

    public static <T> T parse(Parser<T> parser, byte[] stored, ToIntFunction<T> formatVersion) {
        try {
            T message = parser.parseFrom(stored);
            int version = formatVersion.applyAsInt(message);
            if (version != FORMAT_VERSION) {
                throw LakeException.unavailable("the lake's state has format " + version
                        + ", and this version of SQ reads only " + FORMAT_VERSION);
            }
            return message;
        } catch (InvalidProtocolBufferException foreign) {
            throw LakeException.unavailable("the lake's state holds something that SQ did not write", foreign);
        }
    }
}
