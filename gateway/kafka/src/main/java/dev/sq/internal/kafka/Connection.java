package dev.sq.internal.kafka;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.sq.internal.access.SocketBudget;
import dev.sq.internal.io.Promise;
import dev.sq.internal.kafka.wire.ClientSession;
import dev.sq.internal.kafka.wire.DecodedRequest;
import dev.sq.internal.kafka.wire.Frames;
import dev.sq.internal.kafka.wire.Rights;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.SocketChannel;
import java.io.IOException;
import java.net.ProtocolException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.Executor;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.protocol.ApiMessage;
import org.jspecify.annotations.Nullable;

/**
 * One client. Its requests take effect one after another, as the protocol promises, except that produces which follow each
 * other are all under way at once, and so share a sync. Answers go out in the order of the requests.
 */
final class Connection extends ChannelInboundHandlerAdapter {
    private static final int MAX_PIPELINED = 256;
    private static final int MAX_PIPELINED_BYTES = 8 * 1024 * 1024;
    private static final int SMALL_ANSWER_BYTES = 64 * 1024;
    private static final long BUDGET_RETRY_MILLIS = 5;
    private static final Duration LONGEST_STALL = Duration.ofSeconds(30);
    private static final Duration LONGEST_IDLE = Duration.ofMinutes(10);

    private static final class Pending {
        final Apis.Request request;
        final boolean isProduce;
        final long heldBytes;
        final Runnable release;

        /** Set on the event loop. */
        volatile DecodedRequest.@Nullable Reply reply;

        Pending(Apis.Request request, boolean isProduce, long heldBytes, Runnable release) {
            this.request = request;
            this.isProduce = isProduce;
            this.heldBytes = heldBytes;
            this.release = release;
        }
    }

    private final SocketChannel channel;
    private final Apis apis;
    private final Frames frames;
    private final ConnectionMemory memory;
    private final Executor loop;
    private final Consumer<String> complain;
    private final ClientSession client;
    private final Queue<Pending> pending = new ArrayDeque<>();
    private final List<Pending> unstarted = new ArrayList<>();
    private final AtomicBoolean woken = new AtomicBoolean();
    private long pendingBytes;
    private long progressNanos = System.nanoTime();
    private boolean retrying;
    private boolean throttled;
    private boolean awaitsQueue;
    private boolean broken;

    Connection(
            SocketChannel channel,
            Rights rights,
            Apis apis,
            int maxProduceBytes,
            ConnectionMemory memory,
            Executor loop,
            Consumer<String> complain) {
        this.channel = channel;
        this.apis = apis;
        this.frames = new Frames(maxProduceBytes, memory.frames(), this::evict);
        this.memory = memory;
        this.loop = loop;
        this.complain = complain;
        client = new ClientSession(
                channel.localAddress().getAddress().getHostAddress(),
                channel.remoteAddress().getAddress().getHostAddress(),
                rights);
        Future<?> watch = channel.eventLoop().scheduleWithFixedDelay(this::closeIfStalled, 5, 5, SECONDS);
        var revocation = rights.holder()
                .onRevoke(() -> channel.eventLoop()
                        .execute(() ->
                                fail(String.valueOf(rights.holder().revocation().getMessage()))));
        channel.closeFuture().addListener(_ -> {
            watch.cancel(false);
            revocation.close();
            loop.execute(() -> apis.disconnected(client));
        });
    }

    @Override
    public void channelRead(ChannelHandlerContext context, Object bytes) {
        frames.add((ByteBuf) bytes);
        advance();
    }

    @Override
    public void channelWritabilityChanged(ChannelHandlerContext context) {
        wake();
    }

    /** Requests that have arrived still count: with acks=0 a client may close at once. */
    @Override
    public void channelInactive(ChannelHandlerContext context) {
        advance();
    }

    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
        if (cause instanceof IOException) {
            var _ = channel.close();
        } else {
            fail(String.valueOf(cause));
        }
    }

    private void wake() {
        if (woken.compareAndSet(false, true)) {
            channel.eventLoop().execute(() -> {
                woken.set(false);
                advance();
            });
        }
    }

    private void advance() {
        try {
            answerInOrder();
            awaitsQueue = false;
            while (!broken && read() && mayStart() && tryStart()) {
                progressNanos = System.nanoTime();
            }
        } catch (IOException | RuntimeException | LinkageError e) {
            fail(e instanceof IOException ? String.valueOf(e.getMessage()) : e.toString());
            wake();
        }
        startOnLoop();
        boolean awaitsMemory = awaitsQueue || frames.awaitsBudget();
        if (broken || (!channel.isActive() && pending.isEmpty() && !awaitsMemory && !throttled)) {
            frames.discard();
        } else if (awaitsMemory && !retrying) {
            retrying = true;
            var _ = channel.eventLoop()
                    .schedule(
                            () -> {
                                retrying = false;
                                advance();
                            },
                            BUDGET_RETRY_MILLIS,
                            MILLISECONDS);
        }
        channel.config().setAutoRead(!frames.hasUnread());
    }

    private boolean read() throws ProtocolException {
        if (!frames.isPartlyRead()) {
            progressNanos = System.nanoTime();
        }
        return frames.fill();
    }

    private boolean mayStart() {
        return (channel.isWritable() || !channel.isActive())
                && (pending.isEmpty()
                        || (frames.isProduce()
                                && pending.element().isProduce
                                && pending.size() < MAX_PIPELINED
                                && pendingBytes < MAX_PIPELINED_BYTES));
    }

    /** A client that is over its token's rate is kept waiting, since most requests have no error that means "slow down". */
    private boolean isItsTurn() {
        long earlyNanos = throttled ? 0 : client.rights().holder().takeTurn();
        if (earlyNanos > 0) {
            throttled = true;
            var _ = channel.eventLoop()
                    .schedule(
                            () -> {
                                throttled = false;
                                advance();
                            },
                            earlyNanos,
                            NANOSECONDS);
        }
        return !throttled;
    }

    /** Returns false if the request has to wait for memory, or for its turn. */
    private boolean tryStart() throws ProtocolException {
        if (!frames.isProduce()) {
            if (!isItsTurn()) {
                return false;
            }
            Frames.Frame frame = frames.take();
            accept(new Pending(decode(frame), false, frame.bytes().capacity(), frame::release));
            return true;
        }
        memory.decoders().acquireUninterruptibly();
        try {
            awaitsQueue = !memory.unanswered().hasRoom();
            if (!awaitsQueue && isItsTurn()) {
                Frames.Frame frame = frames.take();
                Apis.Request request = decode(frame);
                long heldBytes =
                        Math.max(frame.bytes().capacity(), request.call().heldBytes());
                SocketBudget.Hold hold = memory.unanswered().hold(heldBytes, this::evict);
                hold.spareClient();
                frame.release();
                accept(new Pending(request, true, heldBytes, hold::close));
                return true;
            }
            return false;
        } finally {
            memory.decoders().release();
        }
    }

    private Apis.Request decode(Frames.Frame frame) throws ProtocolException {
        try {
            return apis.read(frame.bytes(), client);
        } catch (ProtocolException | RuntimeException | LinkageError failure) {
            frame.release();
            throw failure;
        }
    }

    private void accept(Pending request) {
        pending.add(request);
        pendingBytes += request.heldBytes;
        unstarted.add(request);
    }

    /** Requests that have arrived together cross to the event loop together, which wakes it once. */
    private void startOnLoop() {
        if (!unstarted.isEmpty()) {
            List<Pending> requests = List.copyOf(unstarted);
            unstarted.clear();
            loop.execute(() -> requests.forEach(this::start));
        }
    }

    private void start(Pending started) {
        Promise.attempt(started.request.call().onLoop())
                .onResult(
                        done -> finish(started, done),
                        failure -> finish(started, () -> {
                            throw new IOException(failure.getMessage(), failure);
                        }));
    }

    private void finish(Pending request, DecodedRequest.Reply reply) {
        request.reply = reply;
        wake();
    }

    private void answerInOrder() throws IOException {
        boolean wrote = false;
        while (!pending.isEmpty() && pending.element().reply != null) {
            Pending done = pending.remove();
            pendingBytes -= done.heldBytes;
            done.release.run();
            progressNanos = System.nanoTime();
            wrote |= answer(done.request, requireNonNull(done.reply));
        }
        if (wrote) {
            channel.flush();
        }
    }

    /** Returns whether there was anything to write. */
    private boolean answer(Apis.Request request, DecodedRequest.Reply reply) throws IOException {
        boolean isWriting = false;
        try {
            ApiMessage message = channel.isActive() ? reply.message() : null;
            if (message != null) {
                write(request.encode(message, channel.alloc()), request.key(), reply.afterSending());
                isWriting = true;
            }
            return isWriting;
        } finally {
            reply.release();
            if (!isWriting) {
                reply.afterSending().run();
            }
        }
    }

    /** A fetch has waited for room before it read, and a produce has had its effect, so only other answers are refused. */
    private void write(ByteBuf answer, ApiKeys key, Runnable afterSending) throws IOException {
        int size = answer.readableBytes();
        if (size > SMALL_ANSWER_BYTES
                && key != ApiKeys.FETCH
                && key != ApiKeys.PRODUCE
                && !memory.unsent().hasRoom()) {
            answer.release();
            throw new IOException("the node's memory for answers is in use");
        }
        SocketBudget.Hold hold = memory.unsent().hold(size, this::evict);
        channel.write(answer).addListener(_ -> {
            hold.close();
            afterSending.run();
        });
    }

    private void evict() {
        channel.eventLoop().execute(() -> {
            fail("it has stalled, and others need the memory that it holds");
            advance();
        });
    }

    private void closeIfStalled() {
        Duration quiet = Duration.ofNanos(System.nanoTime() - progressNanos);
        if (pending.isEmpty()
                && !throttled
                && !awaitsQueue
                && (frames.isPartlyRead() || !channel.isWritable())
                && quiet.compareTo(LONGEST_STALL) > 0) {
            fail("it has not finished a request or taken an answer for " + LONGEST_STALL.toSeconds() + " seconds");
        } else if (pending.isEmpty() && quiet.compareTo(LONGEST_IDLE) > 0) {
            var _ = channel.close();
        }
    }

    private void fail(String why) {
        if (!broken) {
            broken = true;
            complain.accept("closing the connection of the Kafka client at " + client.remoteHost() + ": " + why);
        }
        var _ = channel.flush().close();
    }
}
