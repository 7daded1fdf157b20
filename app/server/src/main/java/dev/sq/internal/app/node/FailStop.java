package dev.sq.internal.app.node;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.client.PoisonGuard;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.time.Duration;
import java.util.logging.Handler;
import java.util.logging.LogRecord;
import java.util.logging.Logger;

/**
 * Ends the process when the heap runs out anywhere but in guarded work, since the state of the thread that failed can
 * no longer be trusted. Java's own flag for this would leave no chance to note which work was at fault.
 */
public final class FailStop {
    /** The same as with {@code -XX:+ExitOnOutOfMemoryError}. */
    private static final int EXIT_STATUS = 3;

    private static final Duration TIME_TO_SHARE = Duration.ofSeconds(2);
    private static final int ATTEMPTS = 100;

    private final PoisonGuard guard;
    private final FileOutputStream standardError = new FileOutputStream(FileDescriptor.err);
    private final byte[] lastLine = "Terminating due to java.lang.OutOfMemoryError: Java heap space\n".getBytes(UTF_8);

    /** It is let go to make room for the verdict. */
    @SuppressWarnings("UnusedVariable")
    private byte[] ballast = new byte[1024 * 1024];

    private final byte[] noBallast = {};

    private FailStop(PoisonGuard guard) {
        this.guard = guard;
    }

    /** Call it once the log is set up: the event loops and the consensus library catch every error, and log it. */
    public static void install(PoisonGuard guard) {
        FailStop failStop = new FailStop(guard);
        // Classes and constants are resolved at their first use, which takes heap.
        PoisonGuard.isHeapExhaustion(new OutOfMemoryError(""));
        guard.blameRunningWork();
        Thread.setDefaultUncaughtExceptionHandler((thread, failure) -> {
            failStop.stopIfExhausted(failure);
            System.getLogger(FailStop.class.getName())
                    .log(System.Logger.Level.ERROR, "the thread " + thread.getName() + " has failed", failure);
        });
        Logger root = Logger.getLogger("");
        Handler[] writers = root.getHandlers();
        root.addHandler(new Handler() {
            @Override
            public void publish(LogRecord entry) {
                if (entry.getThrown() != null) {
                    failStop.stopIfExhausted(entry.getThrown());
                }
            }

            @Override
            public void flush() {}

            @Override
            public void close() {}
        });
        // These go last, as writing a line takes heap.
        for (Handler writer : writers) {
            root.removeHandler(writer);
            root.addHandler(writer);
        }
    }

    private void stopIfExhausted(Throwable failure) {
        if (PoisonGuard.isHeapExhaustion(failure)) {
            stop();
        }
    }

    /** A second thread that fails waits here for the end. */
    private synchronized void stop() {
        try {
            ballast = noBallast;
            Thread.interrupted();
            for (int attempt = 0; attempt < ATTEMPTS && !leaveVerdict(); attempt++) {
                Thread.sleep(10);
            }
            standardError.write(lastLine);
        } catch (InterruptedException | IOException _) {
            Thread.currentThread().interrupt();
        } finally {
            Runtime.getRuntime().halt(EXIT_STATUS);
        }
    }

    /** Work that goes on filling the heap can fail this too, but not for long. */
    private boolean leaveVerdict() throws InterruptedException {
        try {
            guard.blameRunningWork();
            Thread.ofPlatform().daemon().start(this::share).join(TIME_TO_SHARE);
            return true;
        } catch (OutOfMemoryError _) {
            return false;
        }
    }

    private void share() {
        while (true) {
            try {
                guard.shareAgain();
                return;
            } catch (OutOfMemoryError _) {
                Thread.onSpinWait();
            } catch (RuntimeException _) {
                // The file has the verdict, and the next start shares it.
                return;
            }
        }
    }
}
