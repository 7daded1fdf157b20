package dev.sq.internal.lake.table;

import static org.apache.iceberg.types.Types.NestedField.optional;
import static org.apache.iceberg.types.Types.NestedField.required;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.sq.internal.lake.catalog.Envelope;
import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.mask.Sealer;
import dev.sq.internal.lake.proto.FailedEvent;
import dev.sq.internal.lake.proto.Grain;
import java.nio.ByteBuffer;
import java.util.OptionalLong;
import org.apache.iceberg.Schema;
import org.apache.iceberg.StructLike;
import org.apache.iceberg.types.Types;
import org.jspecify.annotations.Nullable;

/** A row of {@code _errors}. The reason quotes nothing of the event, and the payload is encrypted. */
public record ErrorRow(
        @Nullable String event,
        String reason,
        long failedMicros,
        String topic,
        int partition,
        long offset,
        long timestampMicros,
        ByteBuffer payload) {
    public static final Types.NestedField FAILED = required(103, "failed", Types.TimestampType.withZone());

    public static final Definition TABLE = new Definition(
            TableNames.ERRORS,
            1,
            new Schema(
                    optional(101, "event", Types.StringType.get()),
                    required(102, "reason", Types.StringType.get()),
                    FAILED,
                    Shape.column(Envelope.TOPIC),
                    Shape.column(Envelope.PARTITION),
                    Shape.column(Envelope.OFFSET),
                    Shape.column(Envelope.TIMESTAMP),
                    required(104, "encrypted_payload", Types.BinaryType.get())),
            FAILED.name(),
            Grain.GRAIN_DAY);

    public static ErrorRow of(StructLike row) {
        return new ErrorRow(
                row.get(0, String.class),
                row.get(1, String.class),
                row.get(2, Long.class),
                row.get(3, String.class),
                row.get(4, Integer.class),
                row.get(5, Long.class),
                row.get(6, Long.class),
                row.get(7, ByteBuffer.class));
    }

    public static ErrorRow sealing(
            Sealer sealer, Arrival arrival, @Nullable String event, String reason, long failedMicros) {
        FailedEvent.Builder failed = FailedEvent.newBuilder();
        if (arrival.value() != null) {
            failed.setValue(ByteString.copyFrom(arrival.value()));
        }
        if (arrival.eventHeader() != null) {
            failed.setEventHeader(arrival.eventHeader());
        }
        return sealing(sealer, failed.build(), arrival, event, reason, failedMicros);
    }

    /** A row that only says where its message is. It names no event, so that nothing takes it for an empty one. */
    public static ErrorRow omitting(
            Sealer sealer, Arrival arrival, long neededMessageBytes, String reason, long failedMicros) {
        return sealing(
                sealer,
                FailedEvent.newBuilder()
                        .setNeededMessageBytes(neededMessageBytes)
                        .build(),
                arrival,
                null,
                reason,
                failedMicros);
    }

    private static ErrorRow sealing(
            Sealer sealer,
            FailedEvent failed,
            Arrival arrival,
            @Nullable String event,
            String reason,
            long failedMicros) {
        return new ErrorRow(
                event,
                reason,
                failedMicros,
                arrival.topic(),
                arrival.partition(),
                arrival.offset(),
                arrival.timestampMicros(),
                sealer.seal(failed.toByteArray()));
    }

    public Arrival open(Sealer sealer) {
        FailedEvent failed = failedEvent(sealer);
        return new Arrival(
                topic,
                partition,
                offset,
                timestampMicros,
                failed.hasValue() ? failed.getValue().toByteArray() : null,
                failed.hasEventHeader() ? failed.getEventHeader() : null);
    }

    /** Present if it was made by {@link #omitting}. */
    public OptionalLong neededMessageBytes(Sealer sealer) {
        FailedEvent failed = failedEvent(sealer);
        return failed.hasNeededMessageBytes() ? OptionalLong.of(failed.getNeededMessageBytes()) : OptionalLong.empty();
    }

    private FailedEvent failedEvent(Sealer sealer) {
        try {
            return FailedEvent.parseFrom(sealer.open(payload));
        } catch (InvalidProtocolBufferException impossible) {
            throw new IllegalStateException("it was authenticated", impossible);
        }
    }

    public Row row() {
        return new Row(event, reason, failedMicros, topic, partition, offset, timestampMicros, payload);
    }
}
