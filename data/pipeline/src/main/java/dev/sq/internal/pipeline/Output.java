package dev.sq.internal.pipeline;

import dev.sq.proto.v1.Message;
import java.util.Optional;

/**
 * A message that a pipeline has made.
 *
 * @param topic absent for the pipeline's own
 */
public record Output(Optional<String> topic, Message message) {}
