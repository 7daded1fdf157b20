package dev.sq.internal.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.internal.access.ReaderQueue;
import dev.sq.internal.access.SocketBudget;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.ServerCall;
import io.grpc.Status;
import java.time.Duration;
import org.junit.jupiter.api.Test;

class AnswerStreamTest {
    private static final int MIB = 1024 * 1024;

    private long nowNanos;
    private final SocketBudget budget = new SocketBudget("the test", 8 * MIB, () -> nowNanos);
    private final ReaderQueue queue = new ReaderQueue(budget);
    private final Link link = new Link();
    private final AnswerStream slow = new AnswerStream(link, queue.open(() -> {}, () -> {}));
    private final AnswerStream waiting = new AnswerStream(new Link(), queue.open(() -> {}, () -> {}));

    @Test
    void aLargeAnswerOnASlowLinkGetsToItsEnd() {
        write(16 * MIB);

        while (link.unsentBytes > 0) {
            assertThat(slow.hasRoom()).isFalse();
            passAndSend(MIB);
        }
        slow.rest();

        assertThat(budget.evictions()).isZero();
        assertThat(waiting.tryBegin(MIB)).isTrue();
    }

    @Test
    void aClientThatStallsInALargeAnswerIsCutOff() {
        write(16 * MIB);
        passAndSend(2 * MIB);

        for (int each = 0; each < 3; each++) {
            passAndSend(0);
        }

        assertThat(budget.evictions()).isEqualTo(1);
    }

    private void write(int bytes) {
        assertThat(slow.tryBegin(bytes)).isTrue();
        link.unsentBytes = bytes;
        slow.written();
    }

    private void passAndSend(int bytes) {
        nowNanos += Duration.ofSeconds(4).toNanos();
        assertThat(waiting.tryBegin(MIB)).isFalse();
        link.unsentBytes -= bytes;
        slow.drained();
    }

    private static final class Link extends ServerCall<Object, Object> {
        private int unsentBytes;
        private int thresholdBytes;

        @Override
        public void setOnReadyThreshold(int bytes) {
            thresholdBytes = bytes;
        }

        @Override
        public boolean isReady() {
            return unsentBytes < thresholdBytes;
        }

        @Override
        public void request(int count) {}

        @Override
        public void sendHeaders(Metadata headers) {}

        @Override
        public void sendMessage(Object message) {}

        @Override
        public void close(Status status, Metadata trailers) {}

        @Override
        public boolean isCancelled() {
            return false;
        }

        @Override
        public MethodDescriptor<Object, Object> getMethodDescriptor() {
            throw new UnsupportedOperationException();
        }
    }
}
