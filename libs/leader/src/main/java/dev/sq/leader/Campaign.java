package dev.sq.leader;

import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Executor;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;

/** Acquires and renews a lease. Every call to the store is on another thread, so that this one can watch the clock. */
final class Campaign {
    private static final System.Logger LOG = System.getLogger(Candidate.class.getName());
    private static final Duration LONGEST_PAUSE = Duration.ofMillis(500);
    private static final Duration RELEASE_PATIENCE = Duration.ofSeconds(2);
    /** Starting a thread costs more than a renewal does. These end after an idle minute. */
    private static final Executor CALLS = Executors.newCachedThreadPool(
            Thread.ofPlatform().daemon().name("lease-call").factory());

    private final LeaseStore store;
    private final String key;
    private final String id;
    private final Consumer<Optional<Term>> listener;
    private final long ttlNanos;
    /** Completes with whether to release the lease. */
    private final CompletableFuture<Boolean> stopped = new CompletableFuture<>();

    private String lastProblem = "";

    Campaign(LeaseStore store, String key, String id, Consumer<Optional<Term>> listener) {
        this.store = store;
        this.key = key;
        this.id = id;
        this.listener = listener;
        this.ttlNanos = store.ttl().toNanos();
    }

    void stop(boolean release) {
        stopped.complete(release);
    }

    void run() throws InterruptedException {
        while (!stopped.isDone()) {
            long began = System.nanoTime();
            CompletableFuture<Optional<LeaseStore.Lease>> attempt = call(() -> store.tryAcquire(key, id));
            await(attempt, ttlNanos / 2);
            if (!attempt.isDone()) {
                // Left alone, a late success would keep everyone waiting for it to expire.
                finishWithin(
                        attempt.thenCompose(
                                late -> late.map(this::release).orElse(CompletableFuture.completedFuture(false))),
                        stopped.isDone() ? RELEASE_PATIENCE : Duration.ZERO);
            } else if (attempt.state() == Future.State.FAILED
                    && attempt.exceptionNow() instanceof IllegalArgumentException never) {
                throw never;
            } else if (succeeded(attempt) && attempt.resultNow().isPresent()) {
                lead(attempt.resultNow().get(), began);
            }
            await(stopped, jittered(Math.min(ttlNanos / 4, LONGEST_PAUSE.toNanos())));
        }
    }

    private void lead(LeaseStore.Lease lease, long acquiredNanos) throws InterruptedException {
        Term term = new Term(lease.token(), endOf(acquiredNanos));
        listener.accept(Optional.of(term));
        try {
            keep(lease, term);
        } finally {
            term.end();
            listener.accept(Optional.empty());
        }
        if (stopped.getNow(false)) {
            finishWithin(release(lease), RELEASE_PATIENCE);
        }
    }

    private void keep(LeaseStore.Lease lease, Term term) throws InterruptedException {
        long pauseNanos = ttlNanos / 4;
        while (true) {
            await(stopped, Math.min(jittered(pauseNanos), term.remaining().toNanos()));
            if (stopped.isDone() || !term.isCurrent()) {
                return;
            }
            long began = System.nanoTime();
            CompletableFuture<Boolean> renewal = call(lease::renew);
            await(renewal, Math.min(ttlNanos / 4, term.remaining().toNanos()));
            if (!succeeded(renewal)) {
                pauseNanos = ttlNanos / 40;
            } else if (renewal.resultNow()) {
                term.extendTo(endOf(began));
                pauseNanos = ttlNanos / 4;
            } else {
                return;
            }
        }
    }

    /** The rest of the time to live is for work to stop in, and for clocks that run at different rates. */
    private long endOf(long callBeganNanos) {
        return callBeganNanos + ttlNanos - ttlNanos / 5;
    }

    private CompletableFuture<Boolean> release(LeaseStore.Lease lease) {
        return call(() -> {
            lease.release();
            return true;
        });
    }

    private boolean succeeded(CompletableFuture<?> call) {
        Future.State state = call.state();
        String problem = state == Future.State.SUCCESS
                ? ""
                : state == Future.State.FAILED
                        ? String.valueOf(call.exceptionNow().getMessage())
                        : "no answer";
        if (!problem.isEmpty() && !problem.equals(lastProblem) && !stopped.isDone()) {
            LOG.log(System.Logger.Level.WARNING, "cannot get or keep the lease on " + key + ": " + problem);
        }
        lastProblem = problem;
        return state == Future.State.SUCCESS;
    }

    /** Waits until a call has ended in any way, the time is up, or the campaign is stopped. */
    private void await(CompletableFuture<?> call, long nanos) throws InterruptedException {
        finishWithin(
                CompletableFuture.anyOf(call, stopped).orTimeout(nanos, TimeUnit.NANOSECONDS), Duration.ofNanos(nanos));
    }

    private static void finishWithin(CompletableFuture<?> call, Duration patience) throws InterruptedException {
        try {
            call.get(patience.toNanos(), TimeUnit.NANOSECONDS);
        } catch (ExecutionException | TimeoutException seenByTheCaller) {
            // The caller looks at how the call stands.
        }
    }

    private <T> CompletableFuture<T> call(Callable<T> work) {
        CompletableFuture<T> result = new CompletableFuture<>();
        CALLS.execute(() -> {
            try {
                result.complete(work.call());
            } catch (Exception failure) {
                result.completeExceptionally(failure);
            }
        });
        return result;
    }

    private static long jittered(long nanos) {
        return (long) (nanos * ThreadLocalRandom.current().nextDouble(0.75, 1.25));
    }
}
