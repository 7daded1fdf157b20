package dev.sq.internal.http;

import dev.sq.internal.access.GatewayMemory;
import dev.sq.internal.access.SocketBudget;
import java.time.Duration;
import java.util.Optional;

/** The heap that one call holds for its body and for its answer. It is for the thread that answers the call. */
final class ExchangeMemory implements AutoCloseable {
    private static final long PATIENCE_NANOS = Duration.ofSeconds(2).toNanos();
    private static final Duration POLL = Duration.ofMillis(5);

    /** On its way to JSON a message is on the heap several times. */
    private static final int HEAP_BYTES_PER_MESSAGE_BYTE = 15;

    private final GatewayMemory memory;
    private final Thread thread = Thread.currentThread();
    private Optional<SocketBudget.Hold> body = Optional.empty();
    private Optional<SocketBudget.Hold> answer = Optional.empty();

    ExchangeMemory(GatewayMemory memory) {
        this.memory = memory;
    }

    static Refusal busy() {
        return new Refusal(429, "the node's memory for HTTP is in use; try again later");
    }

    /** Waits a little for room, and returns whether there was any. */
    boolean holdBody(long bytes) throws InterruptedException {
        body = await(memory.bodies(), bytes);
        return body.isPresent();
    }

    void bodyHasArrived(long bytes) {
        body.ifPresent(hold -> {
            hold.spareClient();
            hold.resize(bytes);
        });
    }

    /** For an answer that is yet to be gathered. It waits a little for room, and then refuses the call. */
    void reserveAnswer(long bytes) throws InterruptedException {
        answer = await(memory.pages(), bytes);
        answer.orElseThrow(ExchangeMemory::busy).spareClient();
    }

    /** For an answer that is about to be written, in place of any earlier hold. It never waits. */
    boolean tryHoldAnswer(long bytes) {
        Optional<SocketBudget.Hold> earlier = answer;
        answer = earlier.isPresent()
                ? Optional.of(memory.pages().hold(bytes, thread::interrupt))
                : memory.pages().tryHold(bytes, thread::interrupt);
        earlier.ifPresent(SocketBudget.Hold::close);
        return answer.isPresent();
    }

    boolean hasRoomForAnswer() {
        return memory.pages().hasRoom();
    }

    void releaseAnswer() {
        answer.ifPresent(SocketBudget.Hold::close);
        answer = Optional.empty();
    }

    /** A log can hold messages from a time when its node had a higher limit and a larger heap. */
    void requireShowable(long offset, long messageBytes) {
        long limit = memory.shares().heapBytes() / HEAP_BYTES_PER_MESSAGE_BYTE;
        if (messageBytes > limit) {
            throw new Refusal(
                    413,
                    "the message at offset " + offset + " has " + messageBytes + " bytes, and this node's heap lets it"
                            + " show " + limit + " as JSON; read it over gRPC or Kafka");
        }
    }

    /** The JDK's server has no other way to end a read or a write than an interrupt. */
    private Optional<SocketBudget.Hold> await(SocketBudget budget, long bytes) throws InterruptedException {
        for (long began = System.nanoTime(); ; Thread.sleep(POLL)) {
            Optional<SocketBudget.Hold> hold = budget.tryHold(bytes, thread::interrupt);
            if (hold.isPresent() || System.nanoTime() - began > PATIENCE_NANOS) {
                return hold;
            }
        }
    }

    @Override
    public void close() {
        body.ifPresent(SocketBudget.Hold::close);
        releaseAnswer();
    }
}
