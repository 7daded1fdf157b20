package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_ALREADY_EXISTS;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_CONFLICT;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DAMAGED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DISK_FULL;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_FENCED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_GROUP_ACTIVE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_INVALID_REQUEST;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_LIMIT_REACHED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NOT_FOUND;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OFFSET_OUT_OF_RANGE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUTCOME_UNKNOWN;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUT_OF_SEQUENCE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOO_LARGE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOPIC_NOT_FOUND;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNSPECIFIED;

import dev.sq.internal.access.Denied;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.ErrorReason;
import io.grpc.Metadata;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;

/** Gives each failure its gRPC status. */
final class Statuses {
    private Statuses() {}

    static StatusRuntimeException of(RequestException failure) {
        Metadata trailers = new Metadata();
        trailers.put(Protocol.ERROR_REASON, failure.reason().name());
        return status(failure.reason()).withDescription(failure.getMessage()).asRuntimeException(trailers);
    }

    static RequestException refusal(Denied denied) {
        ErrorReason reason = switch (denied.reason()) {
            case UNAUTHENTICATED -> ErrorReason.ERROR_REASON_UNAUTHENTICATED;
            case FORBIDDEN -> ErrorReason.ERROR_REASON_FORBIDDEN;
            case OVER_QUOTA -> ErrorReason.ERROR_REASON_LIMIT_REACHED;
            case TOO_FAST -> ErrorReason.ERROR_REASON_BUSY;
            case UNAVAILABLE -> ErrorReason.ERROR_REASON_NO_LEADER;
        };
        return new RequestException(reason, String.valueOf(denied.getMessage()));
    }

    private static Status status(ErrorReason reason) {
        return switch (reason) {
            case ERROR_REASON_INVALID_REQUEST, ERROR_REASON_TOO_LARGE -> Status.INVALID_ARGUMENT;
            case ERROR_REASON_TOPIC_NOT_FOUND, ERROR_REASON_NOT_FOUND -> Status.NOT_FOUND;
            case ERROR_REASON_ALREADY_EXISTS -> Status.ALREADY_EXISTS;
            case ERROR_REASON_OFFSET_OUT_OF_RANGE -> Status.OUT_OF_RANGE;
            case ERROR_REASON_OUT_OF_SEQUENCE, ERROR_REASON_FENCED, ERROR_REASON_GROUP_ACTIVE ->
                Status.FAILED_PRECONDITION;
            case ERROR_REASON_BUSY, ERROR_REASON_LIMIT_REACHED, ERROR_REASON_DISK_FULL -> Status.RESOURCE_EXHAUSTED;
            case ERROR_REASON_UNAVAILABLE, ERROR_REASON_NO_LEADER -> Status.UNAVAILABLE;
            case ERROR_REASON_DAMAGED -> Status.DATA_LOSS;
            case ERROR_REASON_OUTCOME_UNKNOWN -> Status.DEADLINE_EXCEEDED;
            case ERROR_REASON_CONFLICT -> Status.ABORTED;
            case ERROR_REASON_UNAUTHENTICATED -> Status.UNAUTHENTICATED;
            case ERROR_REASON_FORBIDDEN -> Status.PERMISSION_DENIED;
            case ERROR_REASON_UNSPECIFIED, UNRECOGNIZED -> Status.UNKNOWN;
        };
    }
}
