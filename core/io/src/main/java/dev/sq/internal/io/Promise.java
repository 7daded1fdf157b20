package dev.sq.internal.io;

import static java.util.Objects.requireNonNull;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A result that arrives later on the same event loop. Not thread-safe.
 *
 * <p>Unlike in a {@code CompletableFuture}, only checked exceptions become failures. An unchecked one is a bug, and
 * escapes to the loop, which stops the node. Callbacks run in the order they were added.
 */
public final class Promise<T> {
    /** A step that may fail with a checked exception. */
    @FunctionalInterface
    public interface Step<T, R> {
        R apply(T input) throws Exception;
    }

    private @Nullable T value;
    private @Nullable Exception failure;
    private @Nullable List<Runnable> callbacks = new ArrayList<>(2);

    public static <T> Promise<T> of(T value) {
        Promise<T> promise = new Promise<>();
        promise.succeed(value);
        return promise;
    }

    public static Promise<Done> done() {
        return of(Done.DONE);
    }

    public static <T> Promise<T> failed(Exception failure) {
        Promise<T> promise = new Promise<>();
        promise.fail(failure);
        return promise;
    }

    /** Runs {@code start} now, turning a checked exception into a failed promise. */
    public static <T> Promise<T> attempt(Callable<Promise<T>> start) {
        try {
            return start.call();
        } catch (RuntimeException bug) {
            throw bug;
        } catch (Exception failure) {
            return failed(failure);
        }
    }

    /** Waits for all, even after one has failed, and then gives their values or the first failure in the list. */
    public static <T> Promise<List<T>> all(List<Promise<T>> promises) {
        Promise<List<T>> all = new Promise<>();
        int[] waiting = {promises.size() + 1};
        Runnable arrive = () -> {
            if (--waiting[0] > 0) {
                return;
            }
            for (Promise<T> promise : promises) {
                if (promise.failure != null) {
                    all.fail(promise.failure);
                    return;
                }
            }
            all.succeed(
                    promises.stream().map(each -> requireNonNull(each.value)).toList());
        };
        promises.forEach(promise -> promise.whenDone(arrive));
        arrive.run();
        return all;
    }

    /** Runs {@code round} until it gives false or fails. */
    public static Promise<Done> repeat(Callable<Promise<Boolean>> round) {
        Promise<Done> finished = new Promise<>();
        continueRepeating(round, of(true), finished);
        return finished;
    }

    private static void continueRepeating(
            Callable<Promise<Boolean>> round, Promise<Boolean> last, Promise<Done> finished) {
        // A loop, so that rounds which finish at once do not deepen the stack.
        while (Boolean.TRUE.equals(last.value)) {
            last = attempt(round);
        }
        Promise<Boolean> latest = last;
        if (latest.isDone()) {
            latest.discard().forwardTo(finished);
        } else {
            latest.whenDone(() -> continueRepeating(round, latest, finished));
        }
    }

    public boolean isDone() {
        return callbacks == null;
    }

    /** Completes this promise, unless it already is complete. */
    public void succeed(T result) {
        complete(requireNonNull(result), null);
    }

    /** Fails this promise, unless it already is complete. */
    public void fail(Exception cause) {
        complete(null, cause);
    }

    public void onResult(Consumer<T> onSuccess, Consumer<Exception> onFailure) {
        whenDone(() -> {
            if (failure == null) {
                onSuccess.accept(requireNonNull(value));
            } else {
                onFailure.accept(failure);
            }
        });
    }

    public void whenDone(Runnable callback) {
        if (callbacks == null) {
            callback.run();
        } else {
            callbacks.add(callback);
        }
    }

    public void forwardTo(Promise<T> other) {
        onResult(other::succeed, other::fail);
    }

    public <R> Promise<R> then(Step<T, Promise<R>> next) {
        Promise<R> result = new Promise<>();
        onResult(input -> attempt(() -> next.apply(input)).forwardTo(result), result::fail);
        return result;
    }

    public <R> Promise<R> map(Step<T, R> mapping) {
        // Nearly every call passes through several of these, so it spares the promise and the callbacks that then()
        // would add.
        Promise<R> result = new Promise<>();
        whenDone(() -> {
            if (failure != null) {
                result.fail(failure);
                return;
            }
            R mapped;
            try {
                mapped = mapping.apply(requireNonNull(value));
            } catch (RuntimeException bug) {
                throw bug;
            } catch (Exception cause) {
                result.fail(cause);
                return;
            }
            result.succeed(mapped);
        });
        return result;
    }

    public Promise<Done> discard() {
        return map(_ -> Done.DONE);
    }

    /** On failure, goes on with what {@code recovery} returns or throws. */
    public Promise<T> recover(Step<Exception, Promise<T>> recovery) {
        Promise<T> result = new Promise<>();
        onResult(result::succeed, cause -> attempt(() -> recovery.apply(cause)).forwardTo(result));
        return result;
    }

    /** Returns a promise that ends like this one, or fails with {@code timeout} when {@code limit} has passed. */
    public Promise<T> within(EventLoop loop, Duration limit, Supplier<Exception> timeout) {
        if (isDone()) {
            return this;
        }
        Promise<T> result = new Promise<>();
        EventLoop.Timer timer = loop.schedule(limit, () -> result.fail(timeout.get()));
        whenDone(timer::cancel);
        forwardTo(result);
        return result;
    }

    private void complete(@Nullable T result, @Nullable Exception cause) {
        List<Runnable> due = callbacks;
        if (due != null) {
            callbacks = null;
            value = result;
            failure = cause;
            due.forEach(Runnable::run);
        }
    }
}
