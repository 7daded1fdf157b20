package dev.sq.internal.lake.upkeep;

import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.lake.catalog.LakeException;
import dev.sq.internal.lake.table.Transaction;
import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Lets a job go on past the files and tables that fail, and fails it at the end with the first of them. */
final class Failures {
    /** Work on one file or table. */
    interface Attempt {
        void run() throws IOException;
    }

    private @Nullable LakeException first;
    private int count;

    /** Returns whether it succeeded. A conflict is thrown on, since it concerns the whole job. */
    boolean attempt(String what, Attempt attempt) {
        try {
            attempt.run();
            return true;
        } catch (Transaction.Outdated conflict) {
            throw conflict;
        } catch (IOException | RuntimeException failure) {
            if (PoisonGuard.isHeapExhaustion(failure)) {
                throw new IllegalStateException(failure);
            } else if (count++ == 0) {
                first = LakeException.unavailable("cannot " + what + ": " + failure.getMessage(), failure);
            }
            return false;
        }
    }

    boolean isEmpty() {
        return count == 0;
    }

    void throwIfAny() {
        if (first != null) {
            throw count == 1
                    ? first
                    : LakeException.unavailable("the first of " + count + " failures: " + first.getMessage(), first);
        }
    }
}
