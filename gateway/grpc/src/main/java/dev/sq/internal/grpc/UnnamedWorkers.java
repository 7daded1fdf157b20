package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_FORBIDDEN;

import com.google.protobuf.InvalidProtocolBufferException;
import dev.sq.internal.broker.Publication;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.cluster.state.ClusterMetadata;
import dev.sq.internal.lake.proto.ForgottenSubjects;
import dev.sq.internal.pipeline.proto.PipelineDefinition;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.record.RecordCursor;
import dev.sq.proto.v1.CreateTopicRequest;
import dev.sq.proto.v1.DeleteEntryRequest;
import dev.sq.proto.v1.DeleteTopicRequest;
import dev.sq.proto.v1.PutEntryRequest;
import dev.sq.proto.v1.RegistryEntry;
import dev.sq.proto.v1.UpdateTopicRequest;
import java.nio.ByteBuffer;
import java.util.HexFormat;
import java.util.List;

/**
 * Knows the workers and commands of SQ 0.1.0, which give no client id, by the form of their requests, so that they go on during
 * an upgrade. The names are spelled out here because they are that version's, whatever later ones use.
 */
final class UnnamedWorkers {
    private static final String JOURNALS = "_sq.journal.";
    private static final String FORGOTTEN = "_sq.lake.forgotten";
    private static final List<String> KEYS = List.of("_sq/apply/", "_sq/lake/", "_sq/pipelines/", "_sq/tokens/");

    private UnnamedWorkers() {}

    /** A deletion must also pass {@link #requireUnused}. */
    static boolean wouldSend(Object request) {
        return switch (request) {
            case Publication publish
            when publish.topic().startsWith(JOURNALS) ->
                publish.batch().expectedOffset().isPresent() && publish.batch().producer() != null;
            case Publication publish -> publish.topic().equals(FORGOTTEN) && isErasure(publish);
            case CreateTopicRequest create ->
                (create.getName().startsWith(JOURNALS)
                                || (create.getName().equals(FORGOTTEN) && create.getRetentionBytes() == 0))
                        && create.getReplicationFactor() == 0
                        && create.getConfigCount() == 0
                        && create.hasRetentionBytes()
                        && create.hasRetentionMs()
                        && create.getRetentionMs() == 0;
            case UpdateTopicRequest update ->
                update.getName().startsWith(JOURNALS)
                        && !update.hasRetentionMs()
                        && !update.hasRetentionBytes()
                        && update.getConfigCount() == 0;
            case DeleteTopicRequest delete -> delete.getName().startsWith(JOURNALS);
            case PutEntryRequest put -> KEYS.stream().anyMatch(put.getKey()::startsWith);
            case DeleteEntryRequest delete -> KEYS.stream().anyMatch(delete.getKey()::startsWith);
            default -> false;
        };
    }

    private static boolean isErasure(Publication publish) {
        RecordCursor record = publish.batch().cursor();
        ByteBuffer value = publish.batch().count() == 1 && record.next() ? record.value() : null;
        try {
            return value != null && ForgottenSubjects.parseFrom(value).getFormatVersion() == 1;
        } catch (InvalidProtocolBufferException foreign) {
            return false;
        }
    }

    /** {@code sq apply} deletes only the journals whose pipelines are gone. */
    static void requireUnused(String topic, ClusterMetadata metadata)
            throws RequestException, InvalidProtocolBufferException {
        for (RegistryEntry entry : topic.startsWith(JOURNALS)
                ? metadata.entriesUnder(Protocol.PIPELINE_DEFINITIONS)
                : List.<RegistryEntry>of()) {
            PipelineDefinition pipeline = PipelineDefinition.parseFrom(entry.getValue());
            if (topic.equals(
                    JOURNALS + pipeline.getName() + "." + HexFormat.of().toHexDigits(pipeline.getId()))) {
                throw new RequestException(
                        ERROR_REASON_FORBIDDEN,
                        topic + " is the journal of the pipeline " + pipeline.getName() + ", and only SQ changes it");
            }
        }
    }
}
