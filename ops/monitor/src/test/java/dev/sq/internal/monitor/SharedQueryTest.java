package dev.sq.internal.monitor;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.Test;

class SharedQueryTest {
    private static final Duration LONG = Duration.ofMinutes(1);

    private final BlockingQueue<Optional<String>> answers = new LinkedBlockingQueue<>();

    private SharedQuery<String> inquiry(Duration lastAnswerHolds) {
        return new SharedQuery<>("it", lastAnswerHolds, () -> answers.take().orElseThrow(() -> new IOException("no")));
    }

    @Test
    void thoseWhoAskMeanwhileShareOneAnswer() throws InterruptedException {
        SharedQuery<String> inquiry = inquiry(Duration.ZERO);
        SharedQuery.Pending<String> first = inquiry.ask(LONG);
        SharedQuery.Pending<String> second = inquiry.ask(LONG);
        answers.add(Optional.of("one"));

        assertThat(first.await()).hasValue("one");
        assertThat(second.await()).hasValue("one");
        assertThat(inquiry.ask(Duration.ZERO).await()).isEmpty();
    }

    @Test
    void theLastAnswerStandsInForALateOneButNotAfterAFailure() throws InterruptedException {
        SharedQuery<String> inquiry = inquiry(LONG);
        answers.add(Optional.of("one"));
        assertThat(inquiry.ask(LONG).await()).hasValue("one");
        assertThat(inquiry.ask(Duration.ZERO).await()).hasValue("one");

        SharedQuery.Pending<String> failing = inquiry.ask(LONG);
        answers.add(Optional.empty());
        assertThat(failing.await()).isEmpty();
        assertThat(inquiry.ask(Duration.ZERO).await()).isEmpty();
    }
}
