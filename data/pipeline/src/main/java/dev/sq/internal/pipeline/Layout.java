package dev.sq.internal.pipeline;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Parser;
import dev.sq.internal.pipeline.proto.JournalEntry;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import dev.sq.internal.protocol.Protocol;
import java.util.HexFormat;

/** Where pipelines keep things, and in what format. */
public final class Layout {
    static final String JOURNALS = Protocol.INTERNAL_TOPICS + "journal.";
    static final int FORMAT_VERSION = 1;

    /** Workers watch this prefix. */
    static final String LIVE = "_sq/pipelines/live/";

    static final String DEFINITIONS = LIVE + "definitions/";
    static final String WORKERS = LIVE + "workers/";
    /** The text of each script in UTF-8, by its SHA-256. */
    static final String SCRIPTS = "_sq/pipelines/scripts/";
    /** Why a lane is stuck, as text. */
    static final String PROBLEMS = "_sq/pipelines/problems/";
    /** For each worker, the problems that found no room in a full registry. */
    static final String PAGES = "_sq/pipelines/pages/";

    /** A lane is a partition of a journal. This one has a transform's replays, or all of a source. */
    static final int FIRST_LANE = 0;

    private Layout() {}

    /** Whether users may name a topic so. */
    public static boolean isTopicName(String name) {
        return Protocol.isTopicName(name) && !name.startsWith(Protocol.INTERNAL_TOPICS);
    }

    static int laneOf(int sourcePartition) {
        return sourcePartition + 1;
    }

    static String journal(PipelineDefinition pipeline) {
        return JOURNALS + pipeline.getName() + "." + HexFormat.of().toHexDigits(pipeline.getId());
    }

    static String problems(PipelineDefinition pipeline) {
        return PROBLEMS + HexFormat.of().toHexDigits(pipeline.getId()) + "/";
    }

    static PipelineDefinition definition(ByteString stored) {
        PipelineDefinition definition = parse(PipelineDefinition.parser(), stored);
        requireKnown(definition.getFormatVersion());
        if (!definition.hasTransform() && !definition.hasNatsSource()) {
            throw new PipelineException("the pipeline is of a kind that this version of SQ does not know");
        }
        return definition;
    }

    static JournalEntry entry(ByteString stored) {
        JournalEntry entry = parse(JournalEntry.parser(), stored);
        requireKnown(entry.getFormatVersion());
        return entry;
    }

    static <T> T parse(Parser<T> parser, ByteString stored) {
        try {
            return parser.parseFrom(stored);
        } catch (InvalidProtocolBufferException foreign) {
            throw new PipelineException("a pipeline's state holds something that SQ did not write", foreign);
        }
    }

    private static void requireKnown(int version) {
        if (version != FORMAT_VERSION) {
            throw new PipelineException("a pipeline's state has format " + version
                    + ", and this version of SQ reads only " + FORMAT_VERSION);
        }
    }
}
