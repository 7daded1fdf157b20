package dev.sq.internal.http;

import dev.sq.client.SqException;
import dev.sq.proto.v1.ErrorReason;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One page of things in order of name, as the parameters {@code prefix}, {@code after} and {@code limit} choose it.
 *
 * @param next what to give as {@code after} for the next page, if there is one
 */
record Listing<T>(List<T> items, @Nullable String next) {
    private static final int USUAL_LIMIT = 100;
    private static final int MAX_LIMIT = 1000;

    static <T> Listing<T> of(HttpCall call, Stream<T> visible, Function<T, String> nameOf) {
        Parameters parameters = Parameters.of(call, "prefix", "after", "limit");
        String prefix = parameters.text("prefix").orElse("");
        String after = parameters.text("after").orElse("");
        int limit = parameters.number("limit", 1, MAX_LIMIT).orElse(USUAL_LIMIT);
        List<T> found = visible.filter(each -> nameOf.apply(each).startsWith(prefix)
                        && nameOf.apply(each).compareTo(after) > 0)
                .sorted(Comparator.comparing(nameOf))
                .limit(limit + 1L)
                .toList();
        return found.size() > limit
                ? new Listing<>(found.subList(0, limit), nameOf.apply(found.get(limit - 1)))
                : new Listing<>(found, null);
    }

    /** Leaves out what has been deleted since it was listed. */
    <R> List<R> describe(Function<T, R> describer) {
        List<R> described = new ArrayList<>();
        for (T item : items) {
            try {
                described.add(describer.apply(item));
            } catch (SqException failure) {
                if (failure.reason() != ErrorReason.ERROR_REASON_TOPIC_NOT_FOUND
                        && failure.reason() != ErrorReason.ERROR_REASON_NOT_FOUND) {
                    throw failure;
                }
            }
        }
        return described;
    }
}
