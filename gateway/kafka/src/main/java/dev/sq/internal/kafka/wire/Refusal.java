package dev.sq.internal.kafka.wire;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_ALREADY_EXISTS;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_CONFLICT;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DAMAGED;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_DISK_FULL;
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

import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.coordinator.groups.MembershipException;
import dev.sq.proto.v1.ErrorReason;
import java.util.function.Function;
import org.apache.kafka.common.protocol.Errors;

/** A failure as a Kafka client is told of it. */
public final class Refusal extends Exception {
    private static final int MAX_MESSAGE_CHARS = 1000;

    private final Errors error;

    public Refusal(Errors error, String message) {
        super(message.substring(0, Math.min(message.length(), MAX_MESSAGE_CHARS)), null, false, false);
        this.error = error;
    }

    public short code() {
        return error.code();
    }

    public String text() {
        return String.valueOf(getMessage());
    }

    /** Transactional clients give up at once on this error. On most others, some retry until they time out. */
    public static Refusal noTransactions() {
        return new Refusal(
                Errors.TRANSACTIONAL_ID_AUTHORIZATION_FAILED, "SQ has no transactions; leave transactional.id unset");
    }

    /** For a call about a partition. */
    public static Refusal of(Exception cause) {
        return translate(cause, reason -> switch (reason) {
            case ERROR_REASON_INVALID_REQUEST -> Errors.INVALID_TOPIC_EXCEPTION;
            case ERROR_REASON_TOO_LARGE -> Errors.MESSAGE_TOO_LARGE;
            case ERROR_REASON_TOPIC_NOT_FOUND -> Errors.UNKNOWN_TOPIC_OR_PARTITION;
            case ERROR_REASON_OFFSET_OUT_OF_RANGE -> Errors.OFFSET_OUT_OF_RANGE;
            case ERROR_REASON_OUT_OF_SEQUENCE -> Errors.OUT_OF_ORDER_SEQUENCE_NUMBER;
            case ERROR_REASON_NO_LEADER -> Errors.NOT_LEADER_OR_FOLLOWER;
            case ERROR_REASON_OUTCOME_UNKNOWN -> Errors.REQUEST_TIMED_OUT;
            // Every client takes this as "nothing was written; try again".
            case ERROR_REASON_BUSY -> Errors.NOT_ENOUGH_REPLICAS;
            case ERROR_REASON_FORBIDDEN -> Errors.TOPIC_AUTHORIZATION_FAILED;
            case ERROR_REASON_DAMAGED -> Errors.CORRUPT_MESSAGE;
            default -> Errors.KAFKA_STORAGE_ERROR;
        });
    }

    /** For a call that changes or looks up a topic. */
    public static Refusal ofTopic(Exception cause) {
        return translate(cause, reason -> switch (reason) {
            case ERROR_REASON_INVALID_REQUEST -> Errors.INVALID_TOPIC_EXCEPTION;
            case ERROR_REASON_TOPIC_NOT_FOUND -> Errors.UNKNOWN_TOPIC_OR_PARTITION;
            case ERROR_REASON_ALREADY_EXISTS -> Errors.TOPIC_ALREADY_EXISTS;
            case ERROR_REASON_CONFLICT -> Errors.INVALID_PARTITIONS;
            case ERROR_REASON_LIMIT_REACHED, ERROR_REASON_DISK_FULL -> Errors.POLICY_VIOLATION;
            default -> Errors.REQUEST_TIMED_OUT;
        });
    }

    /** For a call to the coordinator. */
    public static Refusal ofGroup(Exception cause) {
        if (cause instanceof MembershipException refused) {
            Errors error = switch (refused.reason()) {
                case UNKNOWN_MEMBER -> Errors.UNKNOWN_MEMBER_ID;
                case WRONG_GENERATION -> Errors.ILLEGAL_GENERATION;
                case REBALANCING -> Errors.REBALANCE_IN_PROGRESS;
                case INSTANCE_REPLACED -> Errors.FENCED_INSTANCE_ID;
                case NO_COMMON_PROTOCOL -> Errors.INCONSISTENT_GROUP_PROTOCOL;
                case BAD_SESSION_TIMEOUT -> Errors.INVALID_SESSION_TIMEOUT;
            };
            return new Refusal(error, error.message());
        }
        return translate(cause, reason -> switch (reason) {
            case ERROR_REASON_INVALID_REQUEST -> Errors.INVALID_GROUP_ID;
            case ERROR_REASON_TOPIC_NOT_FOUND -> Errors.UNKNOWN_TOPIC_OR_PARTITION;
            case ERROR_REASON_NOT_FOUND -> Errors.GROUP_ID_NOT_FOUND;
            case ERROR_REASON_GROUP_ACTIVE -> Errors.NON_EMPTY_GROUP;
            case ERROR_REASON_LIMIT_REACHED -> Errors.GROUP_MAX_SIZE_REACHED;
            case ERROR_REASON_NO_LEADER -> Errors.NOT_COORDINATOR;
            default -> Errors.COORDINATOR_NOT_AVAILABLE;
        });
    }

    private static Refusal translate(Exception cause, Function<ErrorReason, Errors> meaning) {
        return cause instanceof Refusal known
                ? known
                : new Refusal(meaning.apply(RequestException.of(cause).reason()), String.valueOf(cause.getMessage()));
    }
}
