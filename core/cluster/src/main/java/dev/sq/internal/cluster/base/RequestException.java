package dev.sq.internal.cluster.base;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DAMAGED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DISK_FULL;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_INVALID_REQUEST;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OFFSET_OUT_OF_RANGE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUTCOME_UNKNOWN;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUT_OF_SEQUENCE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOPIC_NOT_FOUND;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;

import dev.sq.internal.io.DiskFullException;
import dev.sq.internal.io.Network;
import dev.sq.internal.storage.log.OffsetOutOfRangeException;
import dev.sq.internal.storage.log.OutOfSequenceException;
import dev.sq.internal.storage.segment.DataLossException;
import dev.sq.proto.v1.ErrorReason;
import dev.sq.proto.v1.Failure;

/** A request failed, for a reason that its sender is told. */
public final class RequestException extends Exception {
    private final ErrorReason reason;

    public RequestException(ErrorReason reason, String message) {
        super(message, null, false, false);
        this.reason = reason;
    }

    public static RequestException of(Failure failure) {
        return new RequestException(failure.getReason(), failure.getMessage());
    }

    /** Classes any expected failure. */
    public static RequestException of(Exception cause) {
        if (cause instanceof RequestException known) {
            return known;
        }
        ErrorReason reason = switch (cause) {
            case DiskFullException _ -> ERROR_REASON_DISK_FULL;
            case DataLossException _ -> ERROR_REASON_DAMAGED;
            case OffsetOutOfRangeException _ -> ERROR_REASON_OFFSET_OUT_OF_RANGE;
            case OutOfSequenceException _ -> ERROR_REASON_OUT_OF_SEQUENCE;
            case Network.NotSent _ -> ERROR_REASON_NO_LEADER;
            default -> ERROR_REASON_UNAVAILABLE;
        };
        return new RequestException(reason, String.valueOf(cause.getMessage()));
    }

    public static RequestException invalid(String message) {
        return new RequestException(ERROR_REASON_INVALID_REQUEST, message);
    }

    public static RequestException topicGone(String topic) {
        return new RequestException(ERROR_REASON_TOPIC_NOT_FOUND, "the topic " + topic + " was deleted");
    }

    public ErrorReason reason() {
        return reason;
    }

    /** Whether the same request may succeed a moment later, at this node or another. */
    public boolean isPassing() {
        return reason == ERROR_REASON_NO_LEADER
                || reason == ERROR_REASON_UNAVAILABLE
                || reason == ERROR_REASON_OUTCOME_UNKNOWN;
    }

    public Failure toFailure() {
        return Failure.newBuilder()
                .setReason(reason)
                .setMessage(String.valueOf(getMessage()))
                .build();
    }
}
