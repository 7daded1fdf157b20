package dev.sq.internal.kafka;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.sq.internal.access.Denied;
import dev.sq.internal.access.Gate;
import dev.sq.internal.kafka.wire.BoundedReader;
import dev.sq.internal.kafka.wire.ResponseFrame;
import dev.sq.internal.kafka.wire.Rights;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelFutureListener;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.ByteToMessageDecoder;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.ProtocolException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.Future;
import java.util.function.Consumer;
import java.util.function.Function;
import org.apache.kafka.common.message.RequestHeaderData;
import org.apache.kafka.common.message.SaslAuthenticateRequestData;
import org.apache.kafka.common.message.SaslAuthenticateResponseData;
import org.apache.kafka.common.message.SaslHandshakeRequestData;
import org.apache.kafka.common.message.SaslHandshakeResponseData;
import org.apache.kafka.common.protocol.ApiKeys;
import org.apache.kafka.common.protocol.ApiMessage;
import org.apache.kafka.common.protocol.Errors;
import org.apache.kafka.common.protocol.Readable;
import org.jspecify.annotations.Nullable;

/**
 * SASL/PLAIN, with a token as the password and any user name. It has a connection to itself until that succeeds, and only
 * then makes the handler that can reach the broker. As in Kafka, any other request closes the connection.
 */
final class Login extends ByteToMessageDecoder {
    static final int LAST_HANDSHAKE_VERSION = 1;
    static final int LAST_AUTHENTICATE_VERSION = 2;

    private static final String PLAIN = "PLAIN";
    private static final int SHORTEST_REQUEST_BYTES = 8;
    private static final int MAX_REQUEST_BYTES = 8 * 1024;
    private static final int MAX_REQUESTS = 8;
    private static final int DEADLINE_SECONDS = 10;

    private enum Step {
        HANDSHAKE,
        /** After version 0 of the handshake, the password comes without a request around it. */
        BARE_PASSWORD,
        PASSWORD,
        VERDICT
    }

    private final Gate gate;
    private final Apis apis;
    private final Function<Rights, ChannelHandler> connection;
    private final Consumer<String> complain;
    private Step step = Step.HANDSHAKE;
    private int requests;
    private @Nullable Future<?> deadline;

    Login(Gate gate, Apis apis, Function<Rights, ChannelHandler> connection, Consumer<String> complain) {
        this.gate = gate;
        this.apis = apis;
        this.connection = connection;
        this.complain = complain;
    }

    @Override
    public void handlerAdded(ChannelHandlerContext context) {
        deadline = context.executor()
                .schedule(
                        () -> fail(context, "it has not logged in within " + DEADLINE_SECONDS + " seconds"),
                        DEADLINE_SECONDS,
                        SECONDS);
    }

    @Override
    protected void handlerRemoved0(ChannelHandlerContext context) {
        if (deadline != null) {
            deadline.cancel(false);
        }
    }

    @Override
    protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out) throws ProtocolException {
        if (step == Step.VERDICT || in.readableBytes() < Integer.BYTES) {
            if (in.readableBytes() > MAX_REQUEST_BYTES) {
                throw new ProtocolException("it does not wait for its login to be answered");
            }
            return;
        }
        int size = in.getInt(in.readerIndex());
        if (size < 0 || size > MAX_REQUEST_BYTES || requests == MAX_REQUESTS) {
            throw new ProtocolException(
                    "it sends too much before it has logged in, or uses TLS where this port does not");
        } else if (in.readableBytes() >= Integer.BYTES + size) {
            byte[] frame = new byte[size];
            in.skipBytes(Integer.BYTES).readBytes(frame);
            requests++;
            if (step == Step.BARE_PASSWORD) {
                judge(context, frame, null);
            } else {
                answer(context, ByteBuffer.wrap(frame));
            }
        }
    }

    private void answer(ChannelHandlerContext context, ByteBuffer frame) throws ProtocolException {
        if (frame.remaining() < SHORTEST_REQUEST_BYTES) {
            throw new ProtocolException("its request is malformed");
        }
        short id = frame.getShort(0);
        short version = frame.getShort(Short.BYTES);
        if (id == ApiKeys.API_VERSIONS.id) {
            var _ = context.writeAndFlush(apis.answerVersions(frame, context.alloc()));
        } else if (id == ApiKeys.SASL_HANDSHAKE.id && step == Step.HANDSHAKE) {
            Readable in = new BoundedReader(frame);
            Address to = Address.read(ApiKeys.SASL_HANDSHAKE, version, LAST_HANDSHAKE_VERSION, in);
            boolean isPlain =
                    new SaslHandshakeRequestData(in, version).mechanism().equals(PLAIN);
            step = !isPlain ? Step.HANDSHAKE : version == 0 ? Step.BARE_PASSWORD : Step.PASSWORD;
            var _ = context.writeAndFlush(to.encode(
                    new SaslHandshakeResponseData()
                            .setErrorCode((isPlain ? Errors.NONE : Errors.UNSUPPORTED_SASL_MECHANISM).code())
                            .setMechanisms(List.of(PLAIN)),
                    context));
        } else if (id == ApiKeys.SASL_AUTHENTICATE.id && step == Step.PASSWORD) {
            Readable in = new BoundedReader(frame);
            Address to = Address.read(ApiKeys.SASL_AUTHENTICATE, version, LAST_AUTHENTICATE_VERSION, in);
            judge(context, new SaslAuthenticateRequestData(in, version).authBytes(), to);
        } else {
            throw new ProtocolException("it has not logged in; it needs SASL/PLAIN, with a token as the password");
        }
    }

    /** The message is whom to act for, the user and the password, with a zero between each. */
    private void judge(ChannelHandlerContext context, byte[] message, @Nullable Address to) {
        step = Step.VERDICT;
        String[] parts = new String(message, UTF_8).split("\0", -1);
        var _ = gate.admit(parts.length == 3 ? parts[2] : "")
                .whenCompleteAsync(
                        (holder, failure) -> {
                            try {
                                if (failure instanceof Denied denied) {
                                    refuse(context, denied, to);
                                } else if (context.channel().isActive()) {
                                    welcome(context, new Rights(holder), to);
                                }
                            } catch (ProtocolException unanswerable) {
                                exceptionCaught(context, unanswerable);
                            }
                        },
                        context.executor());
    }

    private void welcome(ChannelHandlerContext context, Rights rights, @Nullable Address to) throws ProtocolException {
        var _ = context.writeAndFlush(
                to == null
                        ? context.alloc().buffer(Integer.BYTES).writeInt(0)
                        : to.encode(new SaslAuthenticateResponseData().setErrorMessage(null), context));
        context.pipeline().addLast(connection.apply(rights)).remove(this);
    }

    /** A client gives up for good when it is told that its password is wrong, and only tries again after a bare close. */
    private void refuse(ChannelHandlerContext context, Denied denied, @Nullable Address to) throws ProtocolException {
        if (to != null && denied.reason() == Denied.Reason.UNAUTHENTICATED) {
            context.write(to.encode(
                            new SaslAuthenticateResponseData()
                                    .setErrorCode(Errors.SASL_AUTHENTICATION_FAILED.code())
                                    .setErrorMessage(denied.getMessage()),
                            context))
                    .addListener(ChannelFutureListener.CLOSE);
        }
        fail(context, String.valueOf(denied.getMessage()));
    }

    /** Other messages are left out, since one could quote the bytes of a password. */
    @Override
    public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
        step = Step.VERDICT;
        if (cause instanceof IOException) {
            var _ = context.close();
        } else if (cause.getCause() instanceof ProtocolException refused) {
            fail(context, String.valueOf(refused.getMessage()));
        } else {
            fail(context, "its login is malformed, or its TLS is not this port's");
        }
    }

    private void fail(ChannelHandlerContext context, String why) {
        if (context.channel().isActive() && context.channel().remoteAddress() instanceof InetSocketAddress client) {
            complain.accept("closing the connection of the Kafka client at "
                    + client.getAddress().getHostAddress() + ": " + why);
        }
        var _ = context.flush().close();
    }

    /** Which request an answer is for. */
    private record Address(ApiKeys key, short version, int correlationId) {
        static Address read(ApiKeys key, short version, int lastVersion, Readable in) throws ProtocolException {
            if (version < 0 || version > lastVersion) {
                throw new ProtocolException("SQ does not serve " + key.name + " in version " + version);
            }
            return new Address(
                    key, version, new RequestHeaderData(in, key.requestHeaderVersion(version)).correlationId());
        }

        ByteBuf encode(ApiMessage message, ChannelHandlerContext context) throws ProtocolException {
            return ResponseFrame.encode(key, version, correlationId, message, context.alloc());
        }
    }
}
