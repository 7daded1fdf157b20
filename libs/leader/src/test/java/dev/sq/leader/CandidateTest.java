package dev.sq.leader;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import dev.sq.workers.CancellationToken;
import dev.sq.workers.Workers;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

/** What a candidate does when its store or its work misbehaves. The real stores have a contract test with real servers. */
class CandidateTest {
    private static final Duration TTL = Duration.ofSeconds(1);

    /** One key, which never expires by itself. */
    private static final class Store implements LeaseStore {
        final AtomicLong holder = new AtomicLong();
        final AtomicLong tokens = new AtomicLong();
        final List<Long> renewals = new CopyOnWriteArrayList<>();
        volatile Callable<Boolean> beforeRenewal = () -> true;
        volatile Callable<Boolean> beforeAcquiring = () -> true;

        @Override
        public Duration ttl() {
            return TTL;
        }

        @Override
        public Optional<Lease> tryAcquire(String key, String id) throws Exception {
            long token = tokens.incrementAndGet();
            return !beforeAcquiring.call() || !holder.compareAndSet(0, token)
                    ? Optional.empty()
                    : Optional.of(new Lease() {
                        @Override
                        public long token() {
                            return token;
                        }

                        @Override
                        public boolean renew() throws Exception {
                            renewals.add(System.nanoTime());
                            return beforeRenewal.call() && holder.get() == token;
                        }

                        @Override
                        public void release() {
                            holder.compareAndSet(token, 0);
                        }
                    });
        }
    }

    private final Store store = new Store();
    private final CancellationToken testEnded = new CancellationToken();
    private final Workers background = Workers.unlimited();

    @AfterEach
    void end() {
        testEnded.cancel();
        background.close();
    }

    private Candidate leader() {
        Candidate candidate = Candidate.join(store, "key");
        await().until(() -> candidate.status() == Status.LEADER);
        return candidate;
    }

    private void work(Candidate candidate, LeaderWork work) throws InterruptedException {
        CountDownLatch started = new CountDownLatch(1);
        background.add(token -> candidate.doWhileLeader(testEnded, (term, cancelled) -> {
            started.countDown();
            work.run(term, cancelled);
        }));
        started.await();
    }

    @Test
    void aRenewalThatHangsEndsTheTermBeforeTheLease() throws Exception {
        try (Candidate candidate = leader()) {
            Term term = candidate.term().orElseThrow();
            CountDownLatch cancelled = new CountDownLatch(1);
            work(candidate, (current, token) -> {
                token.await();
                cancelled.countDown();
            });
            store.beforeRenewal = () -> testEnded.await(Duration.ofHours(1));
            assertThat(term.remaining()).isLessThanOrEqualTo(TTL.multipliedBy(4).dividedBy(5));
            cancelled.await();
            assertThat(candidate.status()).isEqualTo(Status.CANDIDATE);
            testEnded.cancel();
            assertThat(term.isCurrent()).isFalse();
        }
    }

    @Test
    void aCleanUpThatBlocksDoesNotKeepOtherWorkGoing() throws Exception {
        try (Candidate candidate = leader()) {
            CountDownLatch cancelled = new CountDownLatch(8);
            for (int worker = 0; worker < 8; worker++) {
                work(candidate, (term, token) -> {
                    token.onCancel(() -> {
                        cancelled.countDown();
                        await().forever().until(testEnded::isCancelled);
                    });
                    testEnded.await();
                });
            }
            store.holder.set(-1);
            cancelled.await();
            assertThat(candidate.status()).isEqualTo(Status.CANDIDATE);
            testEnded.cancel();
        }
    }

    @Test
    void workRunsAgainInEachTermWithAGreaterToken() throws Exception {
        try (Candidate candidate = leader()) {
            List<Long> tokens = new ArrayList<>();
            candidate.doWhileLeader(testEnded, (term, token) -> {
                tokens.add(term.token());
                if (tokens.size() < 3) {
                    store.holder.set(0);
                    token.await();
                    token.throwIfCancelled();
                }
            });
            assertThat(tokens).hasSize(3).isSorted().doesNotHaveDuplicates();
            assertThatThrownBy(() -> candidate.doWhileLeader(testEnded, (term, token) -> {
                        throw new IOException("broken");
                    }))
                    .isInstanceOf(ExecutionException.class)
                    .hasRootCauseMessage("broken");
        }
    }

    @Test
    void aFailedRenewalIsTriedAgainAndRenewalsAreJittered() {
        try (Candidate candidate = leader()) {
            Term term = candidate.term().orElseThrow();
            store.beforeRenewal = () -> {
                if (store.renewals.size() == 2) {
                    throw new IOException("lost");
                }
                return true;
            };
            await().until(() -> store.renewals.size() > 8);
            assertThat(candidate.term()).containsSame(term);
            assertThat(IntStream.range(3, 8)
                            .mapToLong(index -> (store.renewals.get(index + 1) - store.renewals.get(index)) / 2_000_000)
                            .distinct())
                    .hasSizeGreaterThan(1);
        }
    }

    @Test
    void closingKeepsTheLeaseUntilTheWorkHasStopped() throws Exception {
        Candidate candidate = leader();
        AtomicLong holderAtTheEnd = new AtomicLong();
        work(candidate, (term, token) -> {
            token.await();
            int renewals = store.renewals.size();
            await().until(() -> store.renewals.size() > renewals);
            holderAtTheEnd.set(store.holder.get());
        });
        candidate.close();
        assertThat(holderAtTheEnd).hasPositiveValue();
        assertThat(store.holder).hasValue(0);
        assertThat(candidate.status()).isEqualTo(Status.CANDIDATE);
    }

    @Test
    void workMayCloseItsOwnCandidate() throws Exception {
        Candidate candidate = leader();
        candidate.doWhileLeader(testEnded, (term, token) -> candidate.close());
        assertThat(store.holder).hasValue(0);
    }

    @Test
    void aLeaseThatArrivesTooLateIsGivenBack() {
        store.beforeAcquiring = () -> {
            boolean isFirst = store.tokens.get() == 1;
            await().until(() -> store.tokens.get() > 1);
            return isFirst || store.tokens.get() > 3;
        };
        try (Candidate candidate = leader()) {
            assertThat(candidate.term().orElseThrow().token()).isGreaterThan(1);
        }
    }

    @Test
    void aKeyThatTheStoreRefusesIsAnError() {
        store.beforeAcquiring = () -> {
            throw new IllegalArgumentException("no such key is possible");
        };
        try (Candidate candidate = Candidate.join(store, "", "me")) {
            assertThat(candidate.id()).isEqualTo("me");
            assertThatThrownBy(() -> candidate.doWhileLeader(testEnded, (term, token) -> {}))
                    .hasMessage("no such key is possible");
        }
    }
}
