package dev.sq.internal.client;

import dev.sq.client.SqException;
import java.time.Duration;
import java.util.concurrent.TimeoutException;
import java.util.function.Function;

/**
 * Connects a client with two kinds of patience. An address that refuses is usually a mistake, which should be told
 * soon, whereas one that is slow to answer may only be on a busy machine.
 */
public final class FirstConnection {
    private FirstConnection() {}

    /**
     * Returns the client that {@code connect} makes when it is given a connect timeout.
     *
     * @param ifRefused how long to try while every address refuses
     * @param ifSlow how long to try otherwise
     */
    public static <T> T open(Duration ifRefused, Duration ifSlow, Function<Duration, T> connect) {
        long beganNanos = System.nanoTime();
        try {
            return connect.apply(ifRefused);
        } catch (SqException failure) {
            Duration left = ifSlow.minusNanos(System.nanoTime() - beganNanos);
            if (!(failure.getCause() instanceof TimeoutException) || left.isNegative() || left.isZero()) {
                throw failure;
            }
            return connect.apply(left);
        }
    }
}
