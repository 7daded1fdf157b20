package dev.sq.internal.pipeline;

import dev.sq.client.TopicPartition;

/** Something that a user can mend. The message says what. */
public final class PipelineException extends RuntimeException {
    static PipelineException noLeader(TopicPartition partition) {
        return new PipelineException(
                "partition " + partition.partition() + " of " + partition.topic() + " has no leader");
    }

    public PipelineException(String message) {
        super(message);
    }

    public PipelineException(String message, Throwable cause) {
        super(message, cause);
    }
}
