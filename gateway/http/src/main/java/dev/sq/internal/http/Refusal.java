package dev.sq.internal.http;

import dev.sq.client.SqException;
import dev.sq.internal.access.Denied;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.pipeline.PipelineException;
import dev.sq.internal.query.QueryException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Optional;

/** A call fails with this status and message. */
final class Refusal extends RuntimeException {
    private final int status;

    Refusal(int status, String message) {
        super(message, null, false, false);
        this.status = status;
    }

    /** Returns nothing for a failure that can only be a bug. */
    static Optional<Refusal> of(Exception failure) {
        int status = switch (failure) {
            case Refusal refusal -> refusal.status;
            case Denied denied ->
                switch (denied.reason()) {
                    case UNAUTHENTICATED -> 401;
                    case FORBIDDEN -> 403;
                    case TOO_FAST, OVER_QUOTA -> 429;
                    case UNAVAILABLE -> 503;
                };
            case LakeException lake ->
                switch (lake.reason()) {
                    case INVALID -> 400;
                    case NOT_FOUND -> 404;
                    case UNAVAILABLE -> 503;
                };
            case QueryException query ->
                switch (query.reason()) {
                    case INVALID -> 400;
                    case TOO_COSTLY -> 422;
                    case BUSY -> 429;
                    case FILE_GONE, UNAVAILABLE -> 502;
                };
            case SqException broker ->
                switch (broker.reason()) {
                    case ERROR_REASON_INVALID_REQUEST -> 400;
                    case ERROR_REASON_TOPIC_NOT_FOUND, ERROR_REASON_NOT_FOUND -> 404;
                    case ERROR_REASON_OFFSET_OUT_OF_RANGE -> 410;
                    case ERROR_REASON_TOO_LARGE -> 413;
                    case ERROR_REASON_BUSY, ERROR_REASON_LIMIT_REACHED -> 429;
                    case ERROR_REASON_DAMAGED -> 500;
                    case ERROR_REASON_OUTCOME_UNKNOWN -> 504;
                    case ERROR_REASON_DISK_FULL -> 507;
                    default -> 503;
                };
            case PipelineException _, IOException _, UncheckedIOException _, InterruptedException _ -> 503;
            default -> 0;
        };
        return status == 0 ? Optional.empty() : Optional.of(new Refusal(status, String.valueOf(failure.getMessage())));
    }

    int status() {
        return status;
    }

    String reason() {
        return String.valueOf(getMessage());
    }
}
