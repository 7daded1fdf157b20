package dev.sq.internal.io;

import java.io.IOException;
import java.time.Duration;
import java.util.function.Function;

/** Requests and answers between nodes. Messages can be lost, delayed, repeated or reordered. */
public interface Network<Q, A> {
    /** The request was certainly not delivered. Any other failure leaves that open. */
    final class NotSent extends IOException {
        public NotSent(String message) {
            super(message);
        }
    }

    Promise<A> call(String address, Q request, Duration timeout);

    /** Answers other nodes' requests, on the event loop. The handler's promises must not fail. */
    void serve(Function<Q, Promise<A>> handler);
}
