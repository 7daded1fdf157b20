package dev.sq.internal.kafka;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static java.util.concurrent.TimeUnit.NANOSECONDS;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.sq.internal.io.Promise;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.socket.SocketChannel;
import java.io.IOException;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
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
    private static final long BUDGET_RETRY_MILLIS = 5;
    private static final Duration LONGEST_STALL = Duration.ofSeconds(30);
    private static final Duration LONGEST_IDLE = Duration.ofMinutes(10);

    private static final class Pending {
        final Apis.Request request;
        final boolean isProduce;
        final int frameBytes;

        /** Set on the event loop. */
        volatile Call.@Nullable Reply reply;

        Pending(Apis.Request request, boolean isProduce, int frameBytes) {
            this.request = request;
            this.isProduce = isProduce;
            this.frameBytes = frameBytes;
        }

        long heldBytes() {
            return Math.max(frameBytes, request.call().heldBytes());
        }
    }

    private final SocketChannel channel;
    private final Apis apis;
    private final Frames frames;
    private final Budget responses;
    private final Executor loop;
    private final Consumer<String> complain;
    private final Client client;
    private final Queue<Pending> pending = new ArrayDeque<>();
    private final AtomicBoolean woken = new AtomicBoolean();
    private long pendingBytes;
    private long progressNanos = System.nanoTime();
    private boolean retrying;
    private boolean throttled;
    private boolean broken;

    Connection(
            SocketChannel channel,
            Rights rights,
            Apis apis,
            Frames frames,
            Budget responses,
            Executor loop,
            Consumer<String> complain) {
        this.channel = channel;
        this.apis = apis;
        this.frames = frames;
        this.responses = responses;
        this.loop = loop;
        this.complain = complain;
        client = new Client(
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
            while (!broken && read() && mayStart() && isItsTurn()) {
                start(frames.take());
            }
        } catch (IOException | RuntimeException | LinkageError e) {
            fail(e instanceof IOException ? String.valueOf(e.getMessage()) : e.toString());
            wake();
        }
        if (broken || (!channel.isActive() && pending.isEmpty() && !frames.awaitsBudget() && !throttled)) {
            frames.discard();
        } else if (frames.awaitsBudget() && !retrying) {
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

    private void start(ByteBuffer frame) throws ProtocolException {
        Pending next = null;
        try {
            next = new Pending(apis.read(frame, client), frame.getShort(0) == ApiKeys.PRODUCE.id, frame.capacity());
        } finally {
            if (next == null) {
                frames.release(frame.capacity());
            }
        }
        Pending started = next;
        pending.add(started);
        pendingBytes += started.heldBytes();
        loop.execute(() -> {
            Promise<Call.Reply> reply = Promise.attempt(started.request.call().onLoop());
            reply.onResult(
                    done -> started.reply = done,
                    failure -> started.reply = () -> {
                        throw new IOException(failure.getMessage(), failure);
                    });
            reply.whenDone(this::wake);
        });
    }

    private void answerInOrder() throws IOException {
        boolean wrote = false;
        while (!pending.isEmpty() && pending.element().reply != null) {
            Pending done = pending.remove();
            pendingBytes -= done.heldBytes();
            frames.release(done.frameBytes);
            progressNanos = System.nanoTime();
            ApiMessage message = channel.isActive() ? requireNonNull(done.reply).message() : null;
            if (message != null) {
                ByteBuf bytes = done.request.encode(message, channel.alloc());
                requireNonNull(done.reply).copied();
                int size = bytes.readableBytes();
                responses.take(size);
                channel.write(bytes).addListener(_ -> responses.release(size));
                wrote = true;
            }
        }
        if (wrote) {
            channel.flush();
        }
    }

    private void closeIfStalled() {
        Duration quiet = Duration.ofNanos(System.nanoTime() - progressNanos);
        if (pending.isEmpty()
                && !throttled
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
