package dev.sq.internal.app.cli.messages;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_INVALID_REQUEST;

import dev.sq.client.Ack;
import dev.sq.client.Compression;
import dev.sq.client.Producer;
import dev.sq.client.ProducerMessage;
import dev.sq.client.SqException;
import dev.sq.internal.app.cli.common.ConnectionFlags;
import dev.sq.internal.app.cli.common.Progress;
import dev.sq.internal.app.cli.common.Terminal;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** Sends the messages of one input, up to the first that fails. */
final class InputPublisher {
    interface Source {
        void forEach(Sink sink) throws IOException;
    }

    interface Sink {
        /** Returns whether to go on. */
        boolean accept(ProducerMessage message, long line);
    }

    private final Terminal terminal;
    private final ConnectionFlags server;
    private final Ack ack;
    private final Compression compression;
    private final AtomicLong acknowledged = new AtomicLong();
    private final AtomicReference<@Nullable IOException> firstFailure = new AtomicReference<>();

    InputPublisher(Terminal terminal, ConnectionFlags server, Ack ack, Compression compression) {
        this.terminal = terminal;
        this.server = server;
        this.ack = ack;
        this.compression = compression;
    }

    /** Returns how many there were, once all are acknowledged. */
    long send(Source messages) throws IOException {
        Producer.Builder builder = Producer.builder(server.addresses())
                .credentials(server.credentials())
                .ack(ack)
                .compression(compression)
                .timeout(server.timeout());
        try (Progress _ = new Progress(terminal, () -> acknowledged + " messages published so far", acknowledged::get);
                Producer producer = server.connect(
                        patience -> builder.connectTimeout(patience).connect())) {
            try {
                messages.forEach((message, line) -> send(producer, message, line));
            } catch (IOException unreadable) {
                firstFailure.compareAndSet(null, unreadable);
            }
        }
        IOException failure = firstFailure.get();
        if (failure != null) {
            if (failure.getCause() instanceof SqException refused && refused.reason() == ERROR_REASON_INVALID_REQUEST) {
                throw refused;
            }
            throw new IOException(failure.getMessage() + " (" + count(acknowledged.get()) + " acknowledged)", failure);
        }
        return acknowledged.get();
    }

    private boolean send(Producer producer, ProducerMessage message, long line) {
        producer.sendAsync(message, (_, failure) -> {
            if (failure == null) {
                acknowledged.incrementAndGet();
            } else {
                firstFailure.compareAndSet(
                        null, new IOException("line " + line + ": " + failure.getMessage(), failure));
            }
        });
        return firstFailure.get() == null;
    }

    static String count(long messages) {
        return messages + (messages == 1 ? " message" : " messages");
    }
}
