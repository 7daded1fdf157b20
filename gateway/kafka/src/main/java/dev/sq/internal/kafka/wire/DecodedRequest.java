package dev.sq.internal.kafka.wire;

import dev.sq.internal.io.Promise;
import java.io.IOException;
import java.util.concurrent.Callable;
import org.apache.kafka.common.protocol.ApiMessage;
import org.jspecify.annotations.Nullable;

/**
 * A request that has been decoded. If what it gives fails, the connection is closed.
 *
 * @param heldBytes the memory that it takes, where that is more than its frame
 */
public record DecodedRequest(long heldBytes, Callable<Promise<Reply>> onLoop) {
    /** Makes the answer, away from the event loop. */
    public interface Reply {
        /** Null if the client expects none. */
        @Nullable
        ApiMessage message() throws IOException;

        /** Called once the message has been copied to the connection or dropped, so that its memory can be used again. */
        default void release() {}

        /**
         * What to run once the socket has taken the message or it is dropped. Until then the message may use batches that
         * it was lent. The action must not refer to the reply, which a slow client would keep on the heap.
         */
        default Runnable afterSending() {
            return () -> {};
        }
    }
}
