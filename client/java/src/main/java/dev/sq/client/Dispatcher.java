package dev.sq.client;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_TOO_LARGE;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.sq.proto.v1.ResolveTopicResponse;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** The inside of a {@link Producer}: the bounded buffer, the lock that guards all lanes and links, and the threads. */
final class Dispatcher {
    private static final long TICK_MILLIS = 20;

    private static final long IDLE_THREAD_SECONDS = 2;

    private final Connections connections;
    private final ProducerSettings settings;
    private final ReentrantLock lock = new ReentrantLock();
    private final Condition roomInBuffer = lock.newCondition();
    private final Map<String, TopicRoute> routes = new ConcurrentHashMap<>();
    private final Map<String, PublishLink> links = new HashMap<>();
    private final Set<Lane> busyLanes = new LinkedHashSet<>();
    private final Set<Batch> unreported = new HashSet<>();
    private final ScheduledExecutorService timer = endingWhenIdle(new ScheduledThreadPoolExecutor(
            1, Connections.daemons("sq-producer-timer"), new ThreadPoolExecutor.DiscardPolicy()));
    private final ExecutorService refresher = singleThread(Connections.daemons("sq-producer-routes"));
    private final ExecutorService reporter = singleThread(
            task -> reporterThread = Connections.daemons("sq-producer-results").newThread(task));
    private final BatchEncoder encoder;
    private volatile @Nullable Thread reporterThread;
    private long bufferedBytes;
    private boolean lingerArmed;
    private boolean tickArmed;
    private boolean closed;

    Dispatcher(Connections connections, ProducerSettings settings) {
        this.connections = connections;
        this.settings = settings;
        encoder = new BatchEncoder(settings.compression(), lock, timer, this::writeEncoded);
    }

    BatchEncoder encoder() {
        return encoder;
    }

    /** A write that fails at once can open another link. */
    private void writeEncoded() {
        List.copyOf(links.values()).forEach(PublishLink::writeEncoded);
    }

    void enqueue(ProducerMessage message, SendCallback callback) {
        TopicRoute route = routeOf(message);
        int size = Batch.bufferBytesOf(message);
        lock.lock();
        try {
            reserve(size);
            Lane lane = route.laneFor(message);
            Batch batch = lane.openBatch(size);
            if (batch == null && message.key == null) {
                route.moveKeylessOn();
                lane = route.laneFor(message);
                batch = lane.openBatch(size);
            }
            if (batch == null) {
                batch = lane.beginBatch();
                begin(lane, batch);
                route.refreshIfOld();
            }
            batch.add(message);
            batch.track(callback);
            lane.grew(batch);
        } finally {
            unlockAndEncode();
        }
    }

    List<SendResult> sendTogether(List<ProducerMessage> messages) {
        List<TopicRoute> routed = messages.stream().map(this::routeOf).toList();
        Batch[] batchOf = new Batch[messages.size()];
        int[] indexOf = new int[messages.size()];
        Map<Lane, Batch> batches = new LinkedHashMap<>();
        Map<Batch, Integer> requestBytes = new HashMap<>();
        lock.lock();
        try {
            routed.stream().distinct().forEach(route -> {
                route.moveKeylessOn();
                route.refreshIfOld();
            });
            for (int i = 0; i < batchOf.length; i++) {
                batchOf[i] = batches.computeIfAbsent(
                        routed.get(i).laneFor(messages.get(i)), lane -> new Batch(lane.target(), 0));
                indexOf[i] = batchOf[i].count();
                int bytes = requestBytes.merge(batchOf[i], MessageFields.sizeOf(messages.get(i)), Integer::sum);
                checkLimits(indexOf[i] + 1, bytes, routed.get(i));
                batchOf[i].add(messages.get(i));
            }
            reserve(batches.values().stream().mapToLong(Batch::bufferBytes).sum());
            batches.forEach((lane, batch) -> {
                lane.add(batch);
                lane.sealLast();
                begin(lane, batch);
                lane.send();
            });
        } finally {
            unlockAndEncode();
        }
        awaitAll(batches.values());
        return IntStream.range(0, batchOf.length)
                .mapToObj(i -> batchOf[i].resultOf(indexOf[i], batchOf[i].outcome.join()))
                .toList();
    }

    private static void checkLimits(int count, int requestBytes, TopicRoute route) {
        ResolveTopicResponse limits = route.limits();
        if (count > limits.getMaxBatchMessages() || requestBytes > route.maxPayloadBytes()) {
            throw new SqException(
                    ERROR_REASON_TOO_LARGE,
                    "a batch for one partition holds at most " + limits.getMaxBatchMessages() + " messages and "
                            + limits.getMaxBatchBytes() + " bytes; split it, or use sendAsync");
        }
    }

    private static void awaitAll(Collection<Batch> batches) {
        try {
            CompletableFuture.allOf(batches.stream().map(batch -> batch.outcome).toArray(CompletableFuture<?>[]::new))
                    .get();
        } catch (ExecutionException failed) {
            SqException cause = (SqException) requireNonNull(failed.getCause());
            throw batches.size() > 1 ? cause.asOutcomeUnknown() : cause.rethrown();
        } catch (InterruptedException e) {
            throw SqException.interrupted(e);
        }
    }

    private TopicRoute routeOf(ProducerMessage message) {
        TopicRoute route = routes.get(message.topic);
        if (route == null) {
            checkOpen();
            TopicRoute found = new TopicRoute(this, connections, refresher, settings, message.topic);
            route = requireNonNullElse(routes.putIfAbsent(message.topic, found), found);
        }
        route.check(message);
        return route;
    }

    /** A callback may send without waiting, since it runs on the thread that makes room. */
    private void reserve(long bytes) {
        long patienceNanos = settings.timeout().toNanos();
        while (bufferedBytes > 0 && bufferedBytes + bytes > settings.bufferBytes() && !isReporter()) {
            if (patienceNanos <= 0) {
                throw new SqException(
                        ERROR_REASON_BUSY,
                        "the producer's buffer stayed full for "
                                + settings.timeout().toMillis() + " ms");
            }
            try {
                patienceNanos = roomInBuffer.awaitNanos(patienceNanos);
            } catch (InterruptedException e) {
                throw SqException.interrupted(e);
            }
        }
        checkOpen();
        bufferedBytes += bytes;
    }

    private void begin(Lane lane, Batch batch) {
        busyLanes.add(lane);
        unreported.add(batch);
        armTick();
    }

    /** Runs an ended batch's callbacks on another thread, so that none runs under the lock. */
    void report(Batch batch) {
        reporter.execute(() -> {
            batch.report();
            locked(() -> {
                unreported.remove(batch);
                bufferedBytes -= batch.bufferBytes();
                roomInBuffer.signalAll();
            });
        });
    }

    String addressFor(String leader) {
        return connections.route(leader);
    }

    /** Returns a stream to the leader or to a node that will forward, or null if neither is connected. */
    @Nullable
    PublishLink linkTo(String leader) {
        String address = addressFor(leader);
        PublishLink link = links.get(address);
        if (link == null || link.isBroken()) {
            if (!connections.isConnected(address)) {
                connections.avoid(address);
                return null;
            }
            link = new PublishLink(connections, address, lock, encoder);
            links.put(address, link);
        }
        return link.isBroken() ? null : link;
    }

    void wakeAfterLinger() {
        if (!lingerArmed) {
            lingerArmed = true;
            later(settings.linger().toNanos(), () -> {
                lingerArmed = false;
                busyLanes.stream().filter(Lane::isLingering).toList().forEach(Lane::expireLinger);
            });
        }
    }

    private void armTick() {
        if (!tickArmed) {
            tickArmed = true;
            later(MILLISECONDS.toNanos(TICK_MILLIS), () -> {
                tickArmed = false;
                List.copyOf(busyLanes).forEach(Lane::tick);
                busyLanes.removeIf(Lane::isEmpty);
                if (!busyLanes.isEmpty()) {
                    armTick();
                }
            });
        }
    }

    void flush() {
        List<CompletableFuture<?>> awaited = new ArrayList<>();
        locked(() -> {
            unreported.forEach(
                    batch -> awaited.add(isReporter() ? batch.outcome.exceptionally(failure -> -1L) : batch.reported));
            for (Lane lane : List.copyOf(busyLanes)) {
                lane.sealLast();
                lane.send();
            }
        });
        try {
            CompletableFuture.allOf(awaited.toArray(CompletableFuture<?>[]::new))
                    .get();
        } catch (ExecutionException impossible) {
            throw new IllegalStateException(impossible);
        } catch (InterruptedException e) {
            throw SqException.interrupted(e);
        }
    }

    void close() {
        locked(() -> closed = true);
        try {
            flush();
        } finally {
            locked(() -> List.copyOf(busyLanes).forEach(Lane::abort));
            timer.shutdownNow();
            refresher.shutdownNow();
            reporter.shutdown();
            connections.close();
        }
    }

    private void checkOpen() {
        if (closed) {
            throw new IllegalStateException("the producer is closed");
        }
    }

    private boolean isReporter() {
        return Thread.currentThread().equals(reporterThread);
    }

    @SuppressWarnings("FutureReturnValueIgnored") // Nothing waits for a task, or cancels it.
    private void later(long delayNanos, Runnable task) {
        timer.schedule(() -> locked(task), delayNanos, NANOSECONDS);
    }

    private void locked(Runnable task) {
        lock.lock();
        try {
            task.run();
        } finally {
            unlockAndEncode();
        }
    }

    private void unlockAndEncode() {
        lock.unlock();
        encoder.drain();
    }

    private static ExecutorService singleThread(ThreadFactory threads) {
        return endingWhenIdle(new ThreadPoolExecutor(
                1, 1, 0, SECONDS, new LinkedBlockingQueue<>(), threads, new ThreadPoolExecutor.DiscardPolicy()));
    }

    /** A producer that sends nothing has no threads. */
    private static <E extends ThreadPoolExecutor> E endingWhenIdle(E executor) {
        executor.setKeepAliveTime(IDLE_THREAD_SECONDS, SECONDS);
        executor.allowCoreThreadTimeOut(true);
        return executor;
    }
}
