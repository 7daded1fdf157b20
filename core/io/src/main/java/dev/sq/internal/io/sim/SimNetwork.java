package dev.sq.internal.io.sim;

import dev.sq.internal.io.EventLoop;
import dev.sq.internal.io.Network;
import dev.sq.internal.io.Promise;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A network between simulated processes, with partitions, delay, loss, duplication and reordering. */
public final class SimNetwork<Q, A> {
    private record Link(String from, String to) {}

    private final SimWorld world;
    private final Map<String, Endpoint> endpoints = new HashMap<>();
    private final Set<Link> cut = new HashSet<>();
    private final Map<Link, Queue<Runnable>> inTransit = new HashMap<>();
    private Duration minLatency = Duration.ofNanos(100_000);
    private Duration maxLatency = Duration.ofMillis(1);
    private double lossChance;
    private double duplicationChance;
    private double reorderChance;

    public SimNetwork(SimWorld world) {
        this.world = world;
    }

    /** Puts a process on the network, in place of any that had the address before. */
    public Network<Q, A> attach(String address, EventLoop loop) {
        Endpoint endpoint = new Endpoint(address, loop);
        endpoints.put(address, endpoint);
        return endpoint;
    }

    /** Drops messages from one address to another, but not those that go the other way. */
    public void cutOneWay(String from, String to) {
        cut.add(new Link(from, to));
    }

    public void partition(String one, String other) {
        cutOneWay(one, other);
        cutOneWay(other, one);
    }

    public void heal(String one, String other) {
        cut.remove(new Link(one, other));
        cut.remove(new Link(other, one));
    }

    public boolean isCut(String from, String to) {
        return cut.contains(new Link(from, to));
    }

    public void healAll() {
        cut.clear();
    }

    public void setLatency(Duration min, Duration max) {
        minLatency = min;
        maxLatency = max;
    }

    /** Sets the chances that a message is lost, arrives twice, or is held back while later ones pass it. */
    public void setFaults(double loss, double duplication, double reordering) {
        lossChance = loss;
        duplicationChance = duplication;
        reorderChance = reordering;
    }

    private void transmit(Link link, Runnable arrival) {
        if (cut.contains(link) || world.chance(lossChance)) {
            return;
        }
        for (int copies = world.chance(duplicationChance) ? 2 : 1; copies > 0; copies--) {
            if (world.chance(reorderChance)) {
                world.schedule(world.between(minLatency, maxLatency.multipliedBy(50)), arrival);
            } else {
                Queue<Runnable> queue = inTransit.computeIfAbsent(link, _ -> new ArrayDeque<>());
                queue.add(arrival);
                world.schedule(
                        world.between(minLatency, maxLatency),
                        () -> queue.remove().run());
            }
        }
    }

    private final class Endpoint implements Network<Q, A> {
        private final String address;
        private final EventLoop loop;
        private @Nullable Function<Q, Promise<A>> handler;

        Endpoint(String address, EventLoop loop) {
            this.address = address;
            this.loop = loop;
        }

        @Override
        public Promise<A> call(String to, Q request, Duration timeout) {
            Promise<A> reply = new Promise<>();
            Consumer<A> sendBack =
                    answer -> transmit(new Link(to, address), () -> loop.execute(() -> reply.succeed(answer)));
            transmit(new Link(address, to), () -> {
                Endpoint receiver = endpoints.get(to);
                if (receiver != null) {
                    receiver.loop.execute(() -> receiver.answer(request, sendBack));
                }
            });
            return reply.within(loop, timeout, () -> new IOException("no answer from " + to));
        }

        @Override
        public void serve(Function<Q, Promise<A>> handler) {
            this.handler = handler;
        }

        private void answer(Q request, Consumer<A> sendBack) {
            if (handler != null) {
                handler.apply(request).onResult(sendBack, failure -> {
                    throw new IllegalStateException("a handler failed", failure);
                });
            }
        }
    }
}
