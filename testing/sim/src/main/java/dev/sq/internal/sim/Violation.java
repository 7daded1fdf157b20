package dev.sq.internal.sim;

import java.util.function.Supplier;

/** A promise of SQ was broken. */
public final class Violation extends AssertionError {
    /** What must hold. */
    public enum Invariant {
        NO_ACKNOWLEDGED_MESSAGE_IS_LOST,
        OFFSETS_RISE_WITHOUT_GAPS,
        EVERY_READ_IS_INTACT,
        GROUP_OFFSETS_NEVER_GO_BACK,
        REPLICAS_CONVERGE,
        NOTHING_IS_TRIMMED_BEFORE_IT_IS_SHIPPED,
        NO_ONLY_COPY_IS_DELETED,
        A_RESTORE_BRINGS_BACK_WHAT_IS_LEFT,
        RETRIES_MAKE_NO_DUPLICATES,
        NOTHING_READ_IS_RETRACTED,
        ONE_LEADER_IN_AN_EPOCH,
        THE_REGISTRY_IS_LINEARIZABLE,
        PROGRESS_RESUMES_AFTER_HEALING,
        DELETED_DATA_IS_GONE,
        READS_ARE_FRESH,
        NO_SUBSCRIBER_IS_LEFT_WAITING,
        READS_SURVIVE_A_TRIM,
        REPLICAS_HAVE_THE_SAME_BYTES,
        FETCHES_KEEP_THEIR_LIMITS,
        EXPECTED_OFFSETS_HOLD,
        NOTHING_REFUSED_IS_WRITTEN,
        ONE_OWNER_IN_A_GENERATION,
        ONLY_OWNERS_COMMIT,
        LEASES_LAST_THEIR_TIME;

        void require(boolean holds, Supplier<String> evidence) {
            if (!holds) {
                throw new Violation(this, evidence.get());
            }
        }
    }

    private Violation(Invariant invariant, String evidence) {
        super(invariant + ": " + evidence);
    }
}
