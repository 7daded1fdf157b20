package dev.sq.internal.lake.catalog;

import static java.util.Objects.requireNonNullElse;

import dev.sq.client.SqException;
import dev.sq.internal.lake.proto.LakeState;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.regex.Pattern;

/**
 * Says what holds a job up: in the log, and in the catalog for as long as it lasts. What the catalog cannot take is kept
 * here, for this process's status and metrics. Thread-safe.
 */
public final class Problems {
    /** The job of a worker as a whole. */
    public static final String WRITING = "writing to the lake";

    private static final System.Logger LOG = System.getLogger("dev.sq.internal.lake.Lake");
    private static final int MAX_LENGTH = 400;
    private static final int MAX_SHOWN = 50;

    /** Longer than any pause between two attempts, so a job that has not failed for this long is gone. */
    private static final Duration REMEMBERED = Duration.ofMinutes(10);

    /** Counts and the names of files differ between two attempts that fail for one reason. */
    private static final Pattern DETAILS = Pattern.compile("[0-9a-f-]{8,}|\\d+");

    private record Failure(String message, long loggedNanos, long seenNanos, boolean isInCatalog) {}

    private final Catalog catalog;
    private final Map<String, Failure> failures = new ConcurrentHashMap<>();

    public Problems(Catalog catalog) {
        this.catalog = catalog;
    }

    /** For what concerns this process alone, which the catalog does not get. Returns the message. */
    public String reportLocally(String job, Throwable failure) {
        Throwable cause = failure instanceof UncheckedIOException wrapped
                ? requireNonNullElse(wrapped.getCause(), failure)
                : failure;
        String whole = requireNonNullElse(cause.getMessage(), failure.toString());
        String message = whole.substring(0, Math.min(whole.length(), MAX_LENGTH));
        long now = System.nanoTime();
        Failure last = failures.get(job);
        if (last != null && now - last.loggedNanos() < REMEMBERED.toNanos() && isAlike(last.message(), message)) {
            failures.put(job, new Failure(last.message(), last.loggedNanos(), now, false));
            return last.message();
        }
        failures.put(job, new Failure(message, now, now, false));
        boolean isExpected = !(cause instanceof RuntimeException || cause instanceof Error)
                || cause instanceof LakeException
                || cause instanceof SqException;
        LOG.log(System.Logger.Level.WARNING, job + " is held up: " + message, isExpected ? null : failure);
        return message;
    }

    public void report(String job, Throwable failure) {
        String message = reportLocally(job, failure);
        Optional<LakeState> after = tryTo(state -> {
            if (state.getProblemsCount() < MAX_SHOWN || state.containsProblems(job)) {
                state.putProblems(job, message);
            }
        });
        if (after.filter(state -> state.containsProblems(job)).isPresent()) {
            failures.computeIfPresent(
                    job, (_, last) -> new Failure(last.message(), last.loggedNanos(), last.seenNanos(), true));
        }
    }

    /** The job works, as of {@code seen}, or is no longer wanted. */
    public void clear(String job, LakeState seen) {
        clearLocally(job);
        if (seen.containsProblems(job)) {
            tryTo(state -> state.removeProblems(job));
        }
    }

    public void clearLocally(String job) {
        failures.remove(job);
    }

    /** The reason for each held-up job of this process that the catalog does not show. */
    public Map<String, String> local() {
        long now = System.nanoTime();
        failures.values().removeIf(failure -> now - failure.seenNanos() > REMEMBERED.toNanos());
        Map<String, String> local = new TreeMap<>();
        failures.forEach((job, failure) -> {
            if (!failure.isInCatalog()) {
                local.put(job, failure.message());
            }
        });
        return local;
    }

    /** The reason for each held-up job that the catalog or this process knows of. */
    public Map<String, String> all(LakeState state) {
        Map<String, String> all = inCatalog(state);
        all.putAll(local());
        return all;
    }

    public static Map<String, String> inCatalog(LakeState state) {
        Map<String, String> problems = new TreeMap<>(state.getProblemsMap());
        if (!state.getHalted().isEmpty()) {
            problems.put(WRITING, state.getHalted());
        }
        return problems;
    }

    private static boolean isAlike(String one, String other) {
        return DETAILS.matcher(one).replaceAll("").equals(DETAILS.matcher(other).replaceAll(""));
    }

    private Optional<LakeState> tryTo(Consumer<LakeState.Builder> change) {
        try {
            return Optional.of(catalog.update(change));
        } catch (SqException | LakeException unreachable) {
            // The job's next attempt comes here again.
            return Optional.empty();
        }
    }
}
