package dev.sq.internal.app.monitor;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.junit.jupiter.api.Test;

class InquiryTest {
    private static final Duration LONG = Duration.ofMinutes(1);

    private final BlockingQueue<Optional<String>> answers = new LinkedBlockingQueue<>();

    private Inquiry<String> inquiry(Duration lastAnswerHolds) {
        return new Inquiry<>("it", lastAnswerHolds, () -> answers.take().orElseThrow(() -> new IOException("no")));
    }

    @Test
    void thoseWhoAskMeanwhileShareOneAnswer() throws InterruptedException {
        Inquiry<String> inquiry = inquiry(Duration.ZERO);
        Inquiry.Pending<String> first = inquiry.ask(LONG);
        Inquiry.Pending<String> second = inquiry.ask(LONG);
        answers.add(Optional.of("one"));

        assertThat(first.await()).hasValue("one");
        assertThat(second.await()).hasValue("one");
        assertThat(inquiry.ask(Duration.ZERO).await()).isEmpty();
    }

    @Test
    void theLastAnswerStandsInForALateOneButNotAfterAFailure() throws InterruptedException {
        Inquiry<String> inquiry = inquiry(LONG);
        answers.add(Optional.of("one"));
        assertThat(inquiry.ask(LONG).await()).hasValue("one");
        assertThat(inquiry.ask(Duration.ZERO).await()).hasValue("one");

        Inquiry.Pending<String> failing = inquiry.ask(LONG);
        answers.add(Optional.empty());
        assertThat(failing.await()).isEmpty();
        assertThat(inquiry.ask(Duration.ZERO).await()).isEmpty();
    }
}
