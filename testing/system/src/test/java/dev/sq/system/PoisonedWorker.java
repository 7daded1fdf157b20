package dev.sq.system;

import dev.sq.client.Credentials;
import dev.sq.client.Registry;
import dev.sq.internal.app.node.FailStop;
import dev.sq.internal.client.PoisonGuard;
import dev.sq.internal.io.real.RealMachine;
import dev.sq.internal.protocol.Protocol;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.FutureTask;

/**
 * A process in which the work "poison" misuses the heap while the work "neighbour" runs. Its arguments are a scene,
 * the file of verdicts and the cluster's address, with "-" for none. It prints what the guard says of both in the end.
 */
final class PoisonedWorker {
    private static final int CHUNK_BYTES = 16 * 1024;
    private static final long HEAP_BYTES = Runtime.getRuntime().maxMemory();

    private PoisonedWorker() {}

    public static void main(String[] arguments) throws Exception {
        PoisonGuard guard = new PoisonGuard(
                Optional.of(arguments[1]).filter(file -> !file.equals("-")).map(Path::of), "test");
        FailStop.install(guard);
        if (!arguments[2].equals("-")) {
            guard.share(Registry.connect(arguments[2], Credentials.none().withClientId(Protocol.OWN_CLIENT_ID)));
        }
        switch (arguments[0]) {
            case "fills-the-heap" -> {
                hold(guard, "neighbour", 0);
                attempt(guard, "poison", () -> allocate(HEAP_BYTES));
            }
            case "asks-for-too-much" -> {
                attempt(guard, "poison", () -> new byte[(int) HEAP_BYTES]);
                attempt(guard, "poison", () -> new byte[(int) HEAP_BYTES]);
            }
            case "fails-the-neighbour" -> {
                hold(guard, "poison", HEAP_BYTES / 10 * 7);
                attempt(guard, "neighbour", () -> new byte[(int) HEAP_BYTES / 3]);
                attempt(guard, "neighbour", () -> new byte[(int) HEAP_BYTES / 3]);
            }
            case "outlasts-a-surge" -> outlastSurge(guard);
            case "fails-a-thread" -> {
                hold(guard, "neighbour", 0);
                hold(guard, "poison", HEAP_BYTES / 2);
                Thread.ofPlatform().start(() -> allocate(HEAP_BYTES)).join();
            }
            case "fails-the-loop" -> {
                hold(guard, "neighbour", 0);
                hold(guard, "poison", HEAP_BYTES / 2);
                List<byte[]> kept = new ArrayList<>();
                new RealMachine(_ -> {}).io().loop().execute(() -> fill(kept, HEAP_BYTES));
                new CountDownLatch(1).await();
            }
            case "is-killed" -> {
                hold(guard, "neighbour", 0);
                hold(guard, "poison", HEAP_BYTES / 2);
                new ProcessBuilder(
                                "sh", "-c", "kill -9 " + ProcessHandle.current().pid())
                        .start();
                new CountDownLatch(1).await();
            }
            default -> {}
        }
        System.out.println("poison " + attempt(guard, "poison", () -> "") + ", neighbour "
                + attempt(guard, "neighbour", () -> ""));
        System.exit(0);
    }

    private static String attempt(PoisonGuard guard, String name, Callable<Object> work) throws Exception {
        try {
            guard.run(name, 1, work::call);
            return "runs";
        } catch (PoisonGuard.Aborted _) {
            return "is aborted";
        } catch (PoisonGuard.SetAside _) {
            return "is set aside";
        }
    }

    /** The neighbour is a long job that keeps nothing. Meanwhile the heap runs out once in other work, and it ends well. */
    private static void outlastSurge(PoisonGuard guard) throws Exception {
        attempt(guard, "neighbour", () -> {
            for (int round = 0; round < 10; round++) {
                allocate(HEAP_BYTES / 10);
            }
            FutureTask<String> other =
                    new FutureTask<>(() -> attempt(guard, "poison", () -> new byte[(int) HEAP_BYTES]));
            Thread.ofPlatform().start(other);
            return other.get();
        });
    }

    /** Starts work that keeps this many bytes, and never ends. */
    private static void hold(PoisonGuard guard, String name, long bytes) throws InterruptedException {
        CountDownLatch holding = new CountDownLatch(1);
        Thread.ofPlatform()
                .daemon()
                .start(new FutureTask<>(() -> attempt(guard, name, () -> {
                    List<byte[]> kept = allocate(bytes);
                    holding.countDown();
                    new CountDownLatch(1).await();
                    return kept;
                })));
        holding.await();
    }

    private static List<byte[]> allocate(long bytes) {
        List<byte[]> kept = new ArrayList<>();
        fill(kept, bytes);
        return kept;
    }

    private static void fill(List<byte[]> kept, long bytes) {
        while ((long) kept.size() * CHUNK_BYTES < bytes) {
            kept.add(new byte[CHUNK_BYTES]);
        }
    }
}
