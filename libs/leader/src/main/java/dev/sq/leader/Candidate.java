package dev.sq.leader;

import dev.sq.workers.CancellationToken;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.UUID;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ExecutionException;
import org.jspecify.annotations.Nullable;

/**
 * Campaigns for a key until it is closed. Any number of candidates may come and go, and at most one leads. Thread-safe.
 *
 * <pre>{@code
 * try (Candidate candidate = Candidate.join(store, "nightly-report")) {
 *     candidate.doWhileLeader(shutdown, (term, token) -> {
 *         while (!token.await(Duration.ofMinutes(1))) {
 *             report(term.token());
 *         }
 *     });
 * }
 * }</pre>
 */
public final class Candidate implements AutoCloseable {
    private final String id;
    private final Campaign campaign;
    private final Thread thread;
    private final Map<CancellationToken, Thread> working = new HashMap<>();
    private @Nullable Term term;
    private @Nullable IllegalArgumentException refusal;
    private boolean closed;

    private Candidate(LeaseStore store, String key, String id) {
        this.id = id;
        campaign = new Campaign(store, key, id, this::changeTerm);
        // Not a virtual thread, which busy ones could keep from standing down in time.
        thread = Thread.ofPlatform().daemon().name("candidate-" + key).unstarted(this::campaign);
    }

    /** Starts to campaign, under a random id. */
    public static Candidate join(LeaseStore store, String key) {
        return join(store, key, UUID.randomUUID().toString());
    }

    /** Starts to campaign. The id is what others see in the store while this one leads. */
    public static Candidate join(LeaseStore store, String key, String id) {
        Candidate candidate = new Candidate(store, key, id);
        candidate.thread.start();
        return candidate;
    }

    public String id() {
        return id;
    }

    public Status status() {
        return term().isPresent() ? Status.LEADER : Status.CANDIDATE;
    }

    /** The present term, if this candidate leads. */
    public synchronized Optional<Term> term() {
        return Optional.ofNullable(term).filter(each -> each.isCurrent() && !closed);
    }

    /**
     * Runs work on this thread in each term. It returns when the work ends without having been cancelled, when {@code stop}
     * is cancelled, or when the candidate is closed. Several threads may each run their own work.
     *
     * @throws ExecutionException if the work throws, unless that is a sign of its cancellation
     * @throws IllegalArgumentException if the store will never take the key
     */
    public void doWhileLeader(CancellationToken stop, LeaderWork work) throws InterruptedException, ExecutionException {
        try (CancellationToken.Registration waking = stop.onCancel(this::wake)) {
            boolean again = true;
            while (again) {
                CancellationToken token = stop.child();
                try {
                    Optional<Term> current = awaitTerm(token, stop);
                    again = current.isPresent() && runCancellably(work, current.get(), token);
                } finally {
                    finish(token);
                }
            }
        }
    }

    /** Cancels the work, waits for it for as long as the term lasts, and then gives the lease up so that another can lead at once. */
    @Override
    public void close() {
        boolean interrupted = false;
        try {
            stopWork();
        } catch (InterruptedException impatient) {
            interrupted = true;
        }
        // If work may still be going on, the lease is left to expire.
        campaign.stop(!interrupted);
        try {
            thread.join();
        } catch (InterruptedException impatient) {
            interrupted = true;
        }
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }

    /** Returns whether the work was cut short. */
    private static boolean runCancellably(LeaderWork work, Term current, CancellationToken token)
            throws ExecutionException, InterruptedException {
        try {
            work.run(current, token);
        } catch (InterruptedException interrupted) {
            throw interrupted;
        } catch (Exception failure) {
            if (!(failure instanceof CancellationException && token.isCancelled())) {
                throw new ExecutionException(failure);
            }
        }
        return token.isCancelled() || !current.isCurrent();
    }

    private synchronized Optional<Term> awaitTerm(CancellationToken token, CancellationToken stop)
            throws InterruptedException {
        while (!closed && !stop.isCancelled()) {
            Optional<Term> current = term();
            if (refusal != null) {
                throw new IllegalArgumentException(refusal.getMessage(), refusal);
            } else if (current.isPresent()) {
                working.put(token, Thread.currentThread());
                return current;
            }
            wait();
        }
        return Optional.empty();
    }

    private void finish(CancellationToken token) {
        synchronized (this) {
            working.remove(token);
            notifyAll();
        }
        token.cancel();
    }

    private synchronized void stopWork() throws InterruptedException {
        closed = true;
        cancelWork();
        // Work may close its own candidate.
        while (term != null && !working.values().stream().allMatch(Thread.currentThread()::equals)) {
            wait();
        }
    }

    private synchronized void changeTerm(Optional<Term> next) {
        term = next.orElse(null);
        if (next.isEmpty()) {
            cancelWork();
        }
        notifyAll();
    }

    /** Each on its own thread, so that a clean-up that blocks holds up neither the others nor the campaign. */
    private synchronized void cancelWork() {
        working.keySet()
                .forEach(
                        token -> Thread.ofPlatform().daemon().name("stand-down").start(token::cancel));
        notifyAll();
    }

    private synchronized void wake() {
        notifyAll();
    }

    private void campaign() {
        try {
            campaign.run();
        } catch (IllegalArgumentException never) {
            synchronized (this) {
                refusal = never;
                notifyAll();
            }
        } catch (InterruptedException impossible) {
            throw new IllegalStateException("nothing else has this thread", impossible);
        }
    }
}
