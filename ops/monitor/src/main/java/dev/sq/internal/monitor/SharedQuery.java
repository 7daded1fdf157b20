package dev.sq.internal.monitor;

import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** A question that may take long. Those who ask meanwhile share its answer, so it is never under way twice. Thread-safe. */
final class SharedQuery<T> {
    private static final System.Logger LOG = System.getLogger(SharedQuery.class.getName());

    private record Answer<T>(T value, long atNanos) {}

    private final String subject;
    private final Duration lastAnswerHolds;
    private final Callable<T> question;
    private @Nullable CompletableFuture<T> asking;
    private @Nullable Answer<T> last;
    private boolean failing;

    /** For {@code lastAnswerHolds} an answer stands in for a late one, so a question that is always slow is still of use. */
    SharedQuery(String subject, Duration lastAnswerHolds, Callable<T> question) {
        this.subject = subject;
        this.lastAnswerHolds = lastAnswerHolds;
        this.question = question;
    }

    /** An answer that is on its way. */
    interface Pending<T> {
        /** Gives nothing if the question fails or is late. */
        Optional<T> await() throws InterruptedException;
    }

    synchronized Pending<T> ask(Duration patience) {
        long deadlineNanos = System.nanoTime() + patience.toNanos();
        CompletableFuture<T> answer = asking == null || asking.isDone() ? begin() : asking;
        asking = answer;
        return () -> {
            try {
                return Optional.of(answer.get(deadlineNanos - System.nanoTime(), TimeUnit.NANOSECONDS));
            } catch (ExecutionException failed) {
                return Optional.empty();
            } catch (TimeoutException late) {
                return lastAnswer();
            }
        };
    }

    private CompletableFuture<T> begin() {
        CompletableFuture<T> answer = new CompletableFuture<>();
        Thread.ofVirtual().name("sq-monitor").start(() -> {
            try {
                answer.complete(remember(question.call()));
            } catch (Throwable failure) {
                forget(failure);
                answer.completeExceptionally(failure);
            }
        });
        return answer;
    }

    private synchronized T remember(T value) {
        last = new Answer<>(value, System.nanoTime());
        failing = false;
        return value;
    }

    private synchronized void forget(Throwable failure) {
        if (!failing) {
            LOG.log(System.Logger.Level.WARNING, "cannot find out about " + subject + ": " + failure.getMessage());
        }
        last = null;
        failing = true;
    }

    private synchronized Optional<T> lastAnswer() {
        return Optional.ofNullable(last)
                .filter(answer -> System.nanoTime() - answer.atNanos() < lastAnswerHolds.toNanos())
                .map(Answer::value);
    }
}
