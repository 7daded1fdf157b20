package dev.sq.internal.http;

import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;

/**
 * Interrupts the thread of a call whose client has hung up. The JDK's server tells of that only when a write fails, and a call
 * that wrote something just to find out could no longer choose its status. So one thread asks the operating system, for as
 * long as any call is watched. Thread-safe.
 */
final class Disconnects {
    private static final Duration INTERVAL = Duration.ofMillis(100);

    /** The table is not read at one instant, so it can miss a connection while others come and go. */
    private static final int MISSES = 3;

    /** Only the thread that began it may close it. */
    final class Watch implements AutoCloseable {
        private final Thread thread = Thread.currentThread();
        private final InetSocketAddress client;
        private final int port;
        private int misses;
        private volatile boolean hasHungUp;

        private Watch(HttpCall call) {
            client = call.exchange().getRemoteAddress();
            port = call.exchange().getLocalAddress().getPort();
        }

        boolean hasHungUp() {
            return hasHungUp;
        }

        @Override
        public void close() {
            synchronized (Disconnects.this) {
                watches.remove(this);
            }
        }
    }

    private final Set<Watch> watches = new HashSet<>();
    private boolean isPolling;

    /** All calls must be those of one server. */
    synchronized Watch watch(HttpCall call) {
        Watch watch = new Watch(call);
        watches.add(watch);
        if (!isPolling) {
            Thread.ofPlatform().daemon().name("sq-http-disconnects").start(this::poll);
            isPolling = true;
        }
        return watch;
    }

    private void poll() {
        // A call is looked for only once it has lasted an interval, so quick ones cost nothing.
        for (List<Watch> watched = stillWatched(); !watched.isEmpty(); watched = stillWatched()) {
            LockSupport.parkNanos(INTERVAL.toNanos());
            List<Watch> lasting = openAmong(watched);
            Optional<Set<InetSocketAddress>> clients =
                    lasting.isEmpty() ? Optional.empty() : TcpTable.clientsOf(lasting.getFirst().port);
            clients.ifPresent(connected -> interruptAbsent(lasting, connected));
        }
    }

    private synchronized List<Watch> stillWatched() {
        isPolling = !watches.isEmpty();
        return List.copyOf(watches);
    }

    private synchronized List<Watch> openAmong(List<Watch> watched) {
        return watched.stream().filter(watches::contains).toList();
    }

    private synchronized void interruptAbsent(List<Watch> watched, Set<InetSocketAddress> connected) {
        for (Watch watch : openAmong(watched)) {
            watch.misses = connected.contains(watch.client) ? 0 : watch.misses + 1;
            // It is repeated, in case the thread was in code that swallows an interrupt.
            if (watch.misses >= MISSES) {
                watch.hasHungUp = true;
                watch.thread.interrupt();
            }
        }
    }
}
