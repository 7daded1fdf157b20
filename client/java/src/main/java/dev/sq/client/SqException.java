package dev.sq.client;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_OUTCOME_UNKNOWN;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOO_LARGE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAVAILABLE;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNSPECIFIED;

import dev.sq.internal.protocol.Protocol;
import dev.sq.proto.v1.ErrorReason;
import io.grpc.Metadata;
import io.grpc.Status;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** A call to SQ failed. */
public final class SqException extends RuntimeException {
    private final ErrorReason reason;

    SqException(ErrorReason reason, String message) {
        this(reason, message, null);
    }

    SqException(ErrorReason reason, String message, @Nullable Throwable cause) {
        super(message, cause);
        this.reason = reason;
    }

    static SqException of(Throwable failure, String address) {
        Status status = Status.fromThrowable(failure);
        Metadata trailers = Status.trailersFromThrowable(failure);
        String named = trailers == null ? null : trailers.get(Protocol.ERROR_REASON);
        if (named != null) {
            ErrorReason reason = Arrays.stream(ErrorReason.values())
                    .filter(each -> each.name().equals(named))
                    .findFirst()
                    .orElse(ERROR_REASON_UNSPECIFIED);
            return new SqException(reason, String.valueOf(status.getDescription()));
        }
        return switch (status.getCode()) {
            case UNAVAILABLE, CANCELLED, INTERNAL, UNKNOWN ->
                new SqException(ERROR_REASON_UNAVAILABLE, "lost the connection to " + address, failure);
            case DEADLINE_EXCEEDED -> new SqException(ERROR_REASON_UNAVAILABLE, "no answer from " + address, failure);
            case RESOURCE_EXHAUSTED ->
                new SqException(ERROR_REASON_TOO_LARGE, String.valueOf(status.getDescription()), failure);
            default ->
                new SqException(
                        ERROR_REASON_UNSPECIFIED,
                        address + " answered " + status.getCode() + ": " + status.getDescription(),
                        failure);
        };
    }

    /** Sets the thread's interrupt flag again. */
    static SqException interrupted(InterruptedException cause) {
        Thread.currentThread().interrupt();
        return new SqException(ERROR_REASON_OUTCOME_UNKNOWN, "interrupted while waiting", cause);
    }

    /**
     * Returns the kind of failure. With {@code ERROR_REASON_OUTCOME_UNKNOWN} a change may or may not have been made;
     * with any other, a send or a change was not.
     */
    public ErrorReason reason() {
        return reason;
    }

    /** Whether trying again may help. */
    boolean isPassing() {
        return isAmbiguous() || reason == ERROR_REASON_NO_LEADER || reason == ERROR_REASON_BUSY;
    }

    /** Whether the request may have had its effect all the same. */
    boolean isAmbiguous() {
        return reason == ERROR_REASON_UNAVAILABLE || reason == ERROR_REASON_OUTCOME_UNKNOWN;
    }

    SqException asOutcomeUnknown() {
        return reason == ERROR_REASON_OUTCOME_UNKNOWN
                ? this
                : new SqException(ERROR_REASON_OUTCOME_UNKNOWN, "outcome unknown: " + getMessage(), this);
    }

    /** The same failure with the caller's stack trace. */
    SqException rethrown() {
        return new SqException(reason, String.valueOf(getMessage()), this);
    }
}
