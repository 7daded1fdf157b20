package dev.sq.internal.lake.catalog;

import static java.util.Objects.requireNonNullElse;

import dev.sq.client.SqException;
import dev.sq.internal.wire.LakeState;
import java.io.UncheckedIOException;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;

/** Says what holds a job up: once in the log, and in the catalog for as long as it lasts. Thread-safe. */
public final class Problems {
    private static final System.Logger LOG = System.getLogger("dev.sq.internal.lake.Lake");
    private static final int MAX_LENGTH = 400;
    private static final int MAX_SHOWN = 50;

    private final Catalog catalog;
    private final Map<String, String> logged = new ConcurrentHashMap<>();

    public Problems(Catalog catalog) {
        this.catalog = catalog;
    }

    /** Only logs it, and returns the message. */
    public String log(String job, Exception failure) {
        Throwable cause = failure instanceof UncheckedIOException wrapped ? wrapped.getCause() : failure;
        String whole = requireNonNullElse(requireNonNullElse(cause, failure).getMessage(), failure.toString());
        String message = whole.substring(0, Math.min(whole.length(), MAX_LENGTH));
        if (!message.equals(logged.put(job, message))) {
            boolean isExpected = !(cause instanceof RuntimeException)
                    || cause instanceof LakeException
                    || cause instanceof SqException;
            LOG.log(System.Logger.Level.WARNING, job + " is held up: " + message, isExpected ? null : failure);
        }
        return message;
    }

    public void report(String job, Exception failure) {
        String message = log(job, failure);
        // With the cluster in trouble, there is nowhere else to say so.
        if (!(failure instanceof SqException)) {
            tryTo(state -> {
                if (state.getProblemsCount() < MAX_SHOWN || state.containsProblems(job)) {
                    state.putProblems(job, message);
                }
            });
        }
    }

    /** The job works, as of {@code seen}. */
    public void clear(String job, LakeState seen) {
        logged.remove(job);
        if (seen.containsProblems(job)) {
            tryTo(state -> state.removeProblems(job));
        }
    }

    private void tryTo(Consumer<LakeState.Builder> change) {
        try {
            catalog.update(change);
        } catch (SqException | LakeException unreachable) {
            // The job's next attempt comes here again.
        }
    }
}
