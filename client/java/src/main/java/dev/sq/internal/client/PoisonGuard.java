package dev.sq.internal.client;

import com.sun.management.ThreadMXBean;
import dev.sq.client.Registry;
import java.io.IOError;
import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.Collections;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.ServiceConfigurationError;
import java.util.Set;
import java.util.WeakHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Sets aside a message, script or job that exhausts the heap or throws another {@link Error}. Thread-safe.
 *
 * <p>The heap runs out for whichever thread allocates next, so the thread that fails need not be at fault. The blame
 * goes to work that has allocated a quarter of the heap since it began, or that twice asked for more in one piece than
 * a heap with room could give. Only an error leads to a verdict, so a kill or a power loss never does.
 */
public final class PoisonGuard {
    private static final ThreadMXBean THREADS = (ThreadMXBean) ManagementFactory.getThreadMXBean();
    private static final int MAX_CAUSES = 16;

    /** What is guarded. It must let errors through. */
    public interface Work<T extends @Nullable Object, E extends Exception> {
        T run() throws E;
    }

    /** The work was not run, because it has been found at fault before. */
    public static final class SetAside extends Exception {
        private static final long serialVersionUID = 1;

        private SetAside(String message) {
            super(message);
        }
    }

    /** The work was cut short by an error. What it was changing must be dropped, and made again from the last commit. */
    public static final class Aborted extends RuntimeException {
        private static final long serialVersionUID = 1;

        private Aborted(String message, @Nullable Throwable cause) {
            super(message, cause);
        }
    }

    /** Work that is running, inside {@code outer} if that is not null. */
    private record Attempt(
            String name,
            long position,
            long allocatedBefore,
            long verdictsBefore,
            @Nullable Attempt outer) {}

    private static final class Slot {
        volatile @Nullable Attempt innermost;
    }

    private final long heapBytes = Runtime.getRuntime().maxMemory();
    private final Verdicts verdicts;
    private final Map<Thread, Slot> slots = Collections.synchronizedMap(new WeakHashMap<>());

    @SuppressWarnings("ThreadLocalUsage") // A process has one guard, and tests have several.
    private final ThreadLocal<Slot> ownSlot =
            ThreadLocal.withInitial(() -> slots.computeIfAbsent(Thread.currentThread(), thread -> new Slot()));

    private final Set<Verdict.Subject> askedForTooMuch = new HashSet<>();
    private volatile long heapVerdicts;
    private volatile @Nullable Registry registry;

    /** Verdicts are kept in {@code file}, if there is one. They bind only processes of the same {@code release}. */
    public PoisonGuard(Optional<Path> file, String release) {
        verdicts = new Verdicts(file, heapBytes, release);
    }

    public static PoisonGuard inMemory() {
        return new PoisonGuard(Optional.empty(), "");
    }

    /** Exchanges verdicts with the cluster. Call it on taking up work that another process may have had. */
    public void share(Registry registry) {
        this.registry = registry;
        verdicts.exchange(registry);
    }

    /**
     * Runs the work on this thread, which should be a platform thread, as Java counts the allocations of no other.
     * Calls may nest. Throws {@link Aborted} if the work ends in an error.
     *
     * @param name with {@code position}, it identifies the work in every process and after every restart
     */
    public <T extends @Nullable Object, E extends Exception> T run(String name, long position, Work<T, E> work)
            throws E, SetAside {
        Verdict verdict = verdicts.on(name, position);
        if (verdict != null) {
            throw new SetAside(verdict.explanation());
        }
        Slot slot = ownSlot.get();
        Attempt attempt =
                new Attempt(name, position, THREADS.getCurrentThreadAllocatedBytes(), heapVerdicts, slot.innermost);
        slot.innermost = attempt;
        try {
            return work.run();
        } catch (Aborted judged) {
            throw judged;
        } catch (Throwable failure) {
            Error error = errorBehind(failure);
            if (error == null) {
                throw failure;
            }
            throw abort(attempt, error);
        } finally {
            slot.innermost = attempt.outer();
        }
    }

    /** Whether the failure, or one of its causes, says that the heap is exhausted. */
    public static boolean isHeapExhaustion(@Nullable Throwable failure) {
        return errorBehind(failure) instanceof OutOfMemoryError error
                && error.getMessage() != null
                && (error.getMessage().startsWith("Java heap space")
                        || error.getMessage().startsWith("GC overhead"));
    }

    /** For a process that is about to end: sets aside the running work, if any, that has exhausted the heap. */
    public synchronized void blameRunningWork() {
        Attempt culprit = culprit();
        if (culprit != null) {
            blame(culprit);
        }
    }

    private synchronized void blame(Attempt culprit) {
        verdicts.add(new Verdict.Subject(culprit.name(), culprit.position()), OutOfMemoryError.class.getSimpleName());
        heapVerdicts++;
    }

    /**
     * Returns the running work, if any, that seems to have exhausted the heap.
     *
     * <p>A long job allocates much and keeps little, whereas work that fills the heap gets there soon. So of several
     * that have allocated enough, the one that has allocated least is taken. Work that was running when another was
     * blamed is let off, since one exhaustion can fail many threads.
     */
    @SuppressWarnings("deprecation") // Java 17 has no threadId().
    private @Nullable Attempt culprit() {
        Attempt culprit = null;
        long leastBytes = Long.MAX_VALUE;
        synchronized (slots) {
            for (Map.Entry<Thread, Slot> each : slots.entrySet()) {
                long allocated = THREADS.getThreadAllocatedBytes(each.getKey().getId());
                for (Attempt attempt = each.getValue().innermost; attempt != null; attempt = attempt.outer()) {
                    long bytes = allocated - attempt.allocatedBefore();
                    if (attempt.verdictsBefore() == heapVerdicts && bytes >= heapBytes / 4 && bytes < leastBytes) {
                        culprit = attempt;
                        leastBytes = bytes;
                    }
                }
            }
        }
        return culprit;
    }

    /** Tells the cluster of new verdicts, for a process that is about to end. It blocks while the cluster is silent. */
    public void shareAgain() {
        Registry last = registry;
        if (last != null) {
            verdicts.exchange(last);
        }
    }

    private synchronized Aborted abort(Attempt attempt, Error error) {
        Runtime runtime = Runtime.getRuntime();
        boolean heapHadRoom = runtime.totalMemory() - runtime.freeMemory() < heapBytes / 4 * 3;
        Verdict.Subject subject = new Verdict.Subject(attempt.name(), attempt.position());
        String kind = error.getClass().getSimpleName();
        if (isHeapExhaustion(error)) {
            Attempt culprit = culprit();
            // Other work may yet end well. If it does fill the heap, it is blamed when it fails or ends the process.
            if (attempt.equals(culprit)) {
                blame(attempt);
            } else if (culprit == null
                    && heapHadRoom
                    && attempt.verdictsBefore() == heapVerdicts
                    && isRepeat(subject)) {
                verdicts.add(subject, kind);
            }
            // It has no cause, since an exhaustion that reaches the log stops the process.
            return new Aborted("the heap ran out while it worked at " + attempt.position(), null);
        }
        if (!isFaultOfTheProcess(error)) {
            verdicts.add(subject, kind);
        }
        return new Aborted(kind + " while it worked at " + attempt.position(), error);
    }

    private boolean isRepeat(Verdict.Subject subject) {
        if (askedForTooMuch.size() > Verdicts.MAX_KEPT) {
            askedForTooMuch.clear();
        }
        return !askedForTooMuch.add(subject);
    }

    /** A class that cannot be loaded, or a lack of threads or of memory off the heap, would fail any work alike. */
    private static boolean isFaultOfTheProcess(Error error) {
        // Java says "Requested array size" or "Required length" of an array that no heap could hold.
        boolean oversized = String.valueOf(error.getMessage()).startsWith("Requ");
        return error instanceof LinkageError
                || error instanceof IOError
                || error instanceof ServiceConfigurationError
                || (error instanceof OutOfMemoryError && !oversized);
    }

    /** An exhaustion of memory counts wherever it is among the causes, since libraries wrap what their threads throw. */
    private static @Nullable Error errorBehind(@Nullable Throwable failure) {
        Throwable cause = failure;
        for (int depth = 0; cause != null && depth < MAX_CAUSES; depth++) {
            if (cause instanceof OutOfMemoryError exhausted) {
                return exhausted;
            }
            cause = cause.getCause();
        }
        return failure instanceof Error error ? error : null;
    }
}
