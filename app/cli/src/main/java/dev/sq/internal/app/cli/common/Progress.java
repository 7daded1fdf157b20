package dev.sq.internal.app.cli.common;

import dev.sq.workers.Workers;
import java.time.Duration;
import java.util.function.LongSupplier;
import java.util.function.Supplier;

/** Says how far long work has come, every two seconds. Work that ends sooner says nothing. */
public final class Progress implements AutoCloseable {
    private static final Duration PERIOD = Duration.ofSeconds(2);

    private final Workers reporter = Workers.unlimited();

    /** Says nothing while {@code work} stays the same, so that a command that waits for input is quiet. */
    public Progress(Terminal terminal, Supplier<String> state, LongSupplier work) {
        reporter.tryAdd(token -> {
            for (long before = 0; !token.await(PERIOD); ) {
                long now = work.getAsLong();
                if (now != before) {
                    terminal.note(state.get());
                }
                before = now;
            }
        });
    }

    @Override
    public void close() {
        reporter.close();
    }
}
