package dev.sq.internal.broker;

import dev.sq.internal.record.RecordBatch;
import dev.sq.proto.v1.AckMode;
import java.util.OptionalInt;

/**
 * Messages to publish, each already passed by {@link BrokerSettings#checkMessage}.
 *
 * @param partition absent if keys are to choose, and then the batch must not be compressed
 */
public record Publication(String topic, OptionalInt partition, AckMode ackMode, RecordBatch batch) {}
