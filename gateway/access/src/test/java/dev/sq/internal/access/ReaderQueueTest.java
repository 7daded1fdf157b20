package dev.sq.internal.access;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Streams of answers on a simulated clock, with room for six answers at once. */
class ReaderQueueTest {
    private static final int ANSWER_BYTES = 100;
    private static final Duration TICK = Duration.ofMillis(100);

    private long nowNanos;
    private final SocketBudget budget = new SocketBudget("the test", 8 * ANSWER_BYTES, () -> nowNanos);
    private final ReaderQueue queue = new ReaderQueue(budget);
    private final List<Client> clients = new ArrayList<>();

    @ParameterizedTest
    @ValueSource(ints = {10, 100, 2000})
    void aReaderPassesAnyNumberThatHaveStalled(int stalled) {
        add(stalled, 0);
        run(Duration.ofSeconds(1));
        Client reader = new Client(Integer.MAX_VALUE);

        run(Duration.ofSeconds(7));

        assertThat(reader.taken).isGreaterThanOrEqualTo(15);
        assertThat(reader.evicted).isFalse();
    }

    @Test
    void aReaderPassesThoseThatReadALittleBeforeTheyStall() {
        add(2000, 3);
        run(Duration.ofSeconds(1));
        Client reader = new Client(Integer.MAX_VALUE);

        run(Duration.ofSeconds(7));

        assertThat(reader.taken).isGreaterThanOrEqualTo(15);
    }

    @Test
    void noReaderOfACrowdStarvesOrIsCutOff() {
        add(30, Integer.MAX_VALUE);

        run(Duration.ofSeconds(25));

        assertThat(clients).allMatch(client -> client.taken > 0 && !client.evicted);
    }

    @Test
    void answersThatDoNotQueueFindRoom() {
        add(100, 0);
        run(TICK);

        assertThat(budget.hasRoom()).isTrue();
    }

    @Test
    void aReaderThatHasCaughtUpGivesUpItsTurn() {
        add(7, 0);
        run(TICK);
        ReaderQueue.Reader first = clients.getFirst().reader;
        ReaderQueue.Reader waiter = clients.getLast().reader;

        first.sent();
        assertThat(waiter.isWaiting()).isTrue();
        first.rest();
        assertThat(waiter.isWaiting()).isFalse();
    }

    @Test
    void aReaderWhoseNextAnswerIsLongInComingLosesItsTurn() {
        add(7, 0);
        run(TICK);
        clients.getFirst().reader.sent();

        nowNanos += Duration.ofSeconds(3).toNanos();

        assertThat(clients.getLast().reader.isWaiting()).isFalse();
    }

    @Test
    void aSlowReaderThatMakesProgressIsNotCutOff() {
        add(100, 0);
        Client slow = clients.getFirst();

        for (int part = 0; part < 10; part++) {
            run(Duration.ofSeconds(4));
            slow.reader.progressed();
        }

        assertThat(slow.evicted).isFalse();
        assertThat(clients.get(1).evicted).isTrue();
    }

    @Test
    void readersThatAreClosedLeaveNothingBehind() {
        add(10, 1);
        add(10, 100);
        run(Duration.ofSeconds(3));

        clients.forEach(client -> client.reader.close());

        assertThat(budget.usedBytes()).isZero();
    }

    private void add(int count, int answersBeforeStalling) {
        for (int each = 0; each < count; each++) {
            new Client(answersBeforeStalling);
        }
    }

    private void run(Duration time) {
        for (long tick = 0; tick < time.dividedBy(TICK); tick++) {
            nowNanos += TICK.toNanos();
            clients.forEach(Client::take);
            clients.forEach(Client::begin);
            assertThat(budget.usedBytes()).isLessThanOrEqualTo(budget.capacityBytes());
        }
    }

    /** Takes an answer in a tick, until it stalls. */
    private final class Client {
        private final ReaderQueue.Reader reader = queue.open(() -> {}, this::evict);
        private final int answersBeforeStalling;
        private int taken;
        private boolean sending;
        private boolean evicted;

        Client(int answersBeforeStalling) {
            this.answersBeforeStalling = answersBeforeStalling;
            clients.add(this);
        }

        void take() {
            if (sending && taken < answersBeforeStalling) {
                sending = false;
                taken++;
                reader.sent();
            }
        }

        void begin() {
            sending = sending || (!evicted && reader.tryBegin(ANSWER_BYTES));
        }

        void evict() {
            evicted = true;
            reader.close();
        }
    }
}
