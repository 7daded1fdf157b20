package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_BUSY;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.MessageLite;
import dev.sq.internal.access.GatewayMemory;
import dev.sq.internal.access.SocketBudget;
import dev.sq.internal.cluster.base.RequestException;
import io.grpc.Context;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Counts what one call keeps in network buffers. gRPC reads every request that has begun to its end, and takes a window
 * of bytes from a stream that nobody reads, so a call for which there is no memory cannot wait and has to be refused.
 */
final class CallMemory<Q, R> extends SimpleForwardingServerCall<Q, R> {
    /** So that calls which renew leases or commit offsets always get through. */
    private static final int UNCOUNTED_REQUEST_BYTES = 4 * 1024;

    static final int UNCOUNTED_ANSWER_BYTES = 64 * 1024;

    /** These change nothing, so they can be refused when their answer is known. */
    private static final Pattern LOOKUP = Pattern.compile("(List|Describe|Get).*");

    private final GatewayMemory.Pool pool;
    private final int windowBytes;
    private final Context.CancellableContext context;
    private volatile Consumer<StatusRuntimeException> onRefusal =
            status -> close(status.getStatus(), requireNonNull(status.getTrailers()));
    private volatile boolean refused;
    private SocketBudget.@Nullable Hold arriving;
    private SocketBudget.@Nullable Hold unread;
    private SocketBudget.@Nullable Hold answer;
    private volatile @Nullable AnswerStream stream;
    private long demand;
    private boolean closed;
    private boolean ended;

    CallMemory(ServerCall<Q, R> call, Context.CancellableContext context, GatewayMemory.Pool pool, int windowBytes) {
        super(call);
        this.context = context;
        this.pool = pool;
        this.windowBytes = windowBytes;
    }

    static RequestException busy() {
        return new RequestException(
                ERROR_REASON_BUSY, "the node's memory for requests and answers is in use; try again");
    }

    GatewayMemory.Pool pool() {
        return pool;
    }

    /** For a handler that other threads use too, and that must therefore end the call itself. */
    void onRefusal(Consumer<StatusRuntimeException> handler) {
        onRefusal = handler;
    }

    boolean isRefused() {
        return refused;
    }

    /** Resets the stream. Closing it would free nothing, as a status waits behind the bytes that the client leaves unread. */
    void evict() {
        // gRPC resets a stream for this cause alone.
        context.cancel(new TimeoutException("the call is cut off"));
    }

    /** Counts the request that is arriving, and returns whether there is room for it. */
    boolean admits(long requestBytes) {
        if (requestBytes > UNCOUNTED_REQUEST_BYTES && !refused && !holdRequest(requestBytes)) {
            refuse();
            // After the status, or the client would keep the rest of its request for a window that never opens.
            evict();
        }
        return !refused;
    }

    private synchronized boolean holdRequest(long bytes) {
        if (arriving != null) {
            return arriving.tryGrowTo(bytes);
        } else if (!ended) {
            arriving = pool.arriving().tryHold(bytes, this::evict).orElse(null);
        }
        return arriving != null;
    }

    /** Whether the handler may stop asking for requests, which lets a window of them gather. */
    synchronized boolean mayPause() {
        if (unread == null && !ended) {
            unread = pool.arriving().tryHold(windowBytes, this::evict).orElse(null);
        }
        return unread != null;
    }

    /** Called when the handler has had a request. */
    void handled() {
        boolean isPaused;
        synchronized (this) {
            arriving = released(arriving);
            isPaused = --demand == 0 && !closed;
        }
        if (isPaused && !mayPause()) {
            evict();
        }
    }

    /** Called when the stream is gone, and its buffers with it. */
    synchronized void ended() {
        ended = true;
        arriving = released(arriving);
        unread = released(unread);
        answer = released(answer);
        if (stream != null) {
            stream.close();
        }
    }

    @Override
    public void request(int count) {
        synchronized (this) {
            demand += count;
            unread = released(unread);
        }
        super.request(count);
    }

    @Override
    public void sendMessage(R message) {
        if (message instanceof MessageLite encodable
                && encodable.getSerializedSize() > UNCOUNTED_ANSWER_BYTES
                && getMethodDescriptor().getType().serverSendsOneMessage()
                && !holdAnswer(encodable.getSerializedSize())) {
            refuse();
        } else {
            super.sendMessage(message);
        }
    }

    /** Makes this a stream of answers. {@code onRoom} hears when another may fit, and must not block. */
    synchronized AnswerStream streamAnswers(Runnable onRoom) {
        stream = new AnswerStream(this, pool.streams().open(onRoom, this::evict));
        if (ended) {
            stream.close();
        }
        return stream;
    }

    /** Called when gRPC has sent some of what it holds. */
    void drained() {
        AnswerStream answers = stream;
        if (answers != null) {
            answers.drained();
        }
    }

    private synchronized boolean holdAnswer(long bytes) {
        if (ended) {
            return true;
        }
        answer = LOOKUP.matcher(String.valueOf(getMethodDescriptor().getBareMethodName()))
                        .matches()
                ? pool.unsent().tryHold(bytes, this::evict).orElse(null)
                : pool.unsent().hold(bytes, this::evict);
        return answer != null;
    }

    /** A handler does not know of a refusal, and goes on to close the call. */
    @Override
    public void close(Status status, Metadata trailers) {
        synchronized (this) {
            if (closed) {
                return;
            }
            closed = true;
        }
        super.close(status, trailers);
    }

    private void refuse() {
        refused = true;
        onRefusal.accept(Statuses.of(busy()));
    }

    private static SocketBudget.@Nullable Hold released(SocketBudget.@Nullable Hold hold) {
        if (hold != null) {
            hold.close();
        }
        return null;
    }
}
