package dev.sq.internal.http;

import com.sun.net.httpserver.HttpExchange;
import dev.sq.internal.access.Caller;
import java.io.IOException;
import java.io.OutputStream;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Ends the answers that nobody reads, and those whose token has been revoked. Thread-safe. */
final class Answers {
    private static final long LONGEST_STALL_NANOS = Duration.ofSeconds(30).toNanos();
    private static final int PIECE_BYTES = 64 * 1024;

    private final Map<Thread, Long> writingSinceNanos = new ConcurrentHashMap<>();

    private interface Write {
        void run() throws IOException;
    }

    void guard(HttpExchange exchange, Caller caller) {
        OutputStream body = exchange.getResponseBody();
        exchange.setStreams(null, new OutputStream() {
            private boolean hasBegun;

            @Override
            public void write(int one) throws IOException {
                write(new byte[] {(byte) one}, 0, 1);
            }

            // The first piece always goes, since it may be the refusal itself.
            @Override
            public void write(byte[] bytes, int offset, int length) throws IOException {
                for (int done = 0; done < length; done += PIECE_BYTES) {
                    if (hasBegun && caller.isRevoked()) {
                        throw new IOException(caller.revocation().getMessage());
                    }
                    hasBegun = true;
                    int from = done;
                    timed(() -> body.write(bytes, offset + from, Math.min(PIECE_BYTES, length - from)));
                }
            }

            @Override
            public void flush() throws IOException {
                timed(body::flush);
            }

            @Override
            public void close() throws IOException {
                timed(body::close);
            }
        });
    }

    /** The JDK's server has no timeout for one write, but an interrupt closes the connection under it. */
    void cutStalled() {
        long now = System.nanoTime();
        for (Thread writer : writingSinceNanos.keySet()) {
            writingSinceNanos.computeIfPresent(writer, (_, since) -> {
                if (now - since > LONGEST_STALL_NANOS) {
                    writer.interrupt();
                }
                return since;
            });
        }
    }

    private void timed(Write write) throws IOException {
        writingSinceNanos.put(Thread.currentThread(), System.nanoTime());
        try {
            write.run();
        } finally {
            writingSinceNanos.remove(Thread.currentThread());
        }
    }
}
