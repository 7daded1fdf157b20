package dev.sq.internal.kafka.wire;

import dev.sq.internal.io.Promise;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.function.Function;

/** Most requests have many parts, each of which succeeds or fails by itself. */
public final class Parts {
    private Parts() {}

    public static <T, R> Promise<List<R>> each(Collection<T> parts, Function<T, Promise<R>> answer) {
        return Promise.all(parts.stream().map(answer).toList());
    }

    /** Gives what {@code action} gives, or else what {@code refused} makes of its failure. */
    public static <R> Promise<R> orElse(Callable<Promise<R>> action, Function<Exception, R> refused) {
        return Promise.attempt(action).recover(failure -> Promise.of(refused.apply(failure)));
    }

    /** Keeps the first of the parts with each key, so that repeating one cannot multiply the work or the answer. */
    public static <T> List<T> distinct(Collection<T> parts, Function<T, ?> key) {
        Set<Object> seen = new HashSet<>();
        return parts.stream().filter(part -> seen.add(key.apply(part))).toList();
    }
}
