package dev.sq.client;

import org.jspecify.annotations.Nullable;

/** Hears how a send ended. It costs less than a future, which counts at a million messages a second. */
@FunctionalInterface
public interface SendCallback {
    /** Exactly one of the two is null. */
    void done(@Nullable SendResult result, @Nullable SqException failure);
}
