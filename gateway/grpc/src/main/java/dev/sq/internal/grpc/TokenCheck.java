package dev.sq.internal.grpc;

import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_NO_LEADER;
import static dev.sq.proto.v1.ErrorReason.ERROR_REASON_UNAUTHENTICATED;

import dev.sq.internal.access.Caller;
import dev.sq.internal.access.Denied;
import dev.sq.internal.access.Gate;
import dev.sq.internal.cluster.base.RequestException;
import dev.sq.internal.protocol.Protocol;
import dev.sq.internal.transport.PeerAuthentication;
import dev.sq.internal.transport.PeerSecretCheck;
import dev.sq.internal.transport.proto.ClusterServiceGrpc;
import io.grpc.Context;
import io.grpc.Contexts;
import io.grpc.ForwardingServerCall.SimpleForwardingServerCall;
import io.grpc.Metadata;
import io.grpc.ServerCall;
import io.grpc.ServerCallHandler;
import io.grpc.ServerInterceptor;
import io.grpc.StatusRuntimeException;
import io.grpc.health.v1.HealthGrpc;
import java.util.concurrent.CompletableFuture;

/** Finds out who makes each call, before any of its requests is read. */
record TokenCheck(Gate gate, PeerAuthentication peers) implements ServerInterceptor {
    private static final Context.Key<Caller> CALLER = Context.keyWithDefault("sq-caller", Caller.nobody());

    private static final Context.Key<ClientKind> KIND =
            Context.keyWithDefault("sq-client-kind", ClientKind.APPLICATION);

    /** Like {@link #caller}. */
    static ClientKind kind() {
        return KIND.get();
    }

    /** For a handler, on the thread on which it is called. */
    static Caller caller() {
        return CALLER.get();
    }

    @Override
    public <Q, R> ServerCall.Listener<Q> interceptCall(
            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
        String service = call.getMethodDescriptor().getServiceName();
        if (HealthGrpc.SERVICE_NAME.equals(service)) {
            return next.startCall(call, headers);
        } else if (ClusterServiceGrpc.SERVICE_NAME.equals(service)) {
            return admitNode(call, headers, next);
        }
        CompletableFuture<Caller> admitted = gate.admitBearer(headers.get(Protocol.AUTHORIZATION));
        if (admitted.state() == CompletableFuture.State.SUCCESS) {
            Caller caller = admitted.resultNow();
            return Contexts.interceptCall(
                    Context.current().withValues(CALLER, caller, KIND, ClientKind.of(caller, headers)),
                    call,
                    headers,
                    next);
        }
        // A transport's thread cannot wait for the registry, so a token that is only moments old costs its client a
        // retry.
        var _ = admitted.whenComplete((_, failure) -> refuse(
                call,
                failure instanceof Denied denied
                        ? Statuses.refusal(denied)
                        : new RequestException(ERROR_REASON_NO_LEADER, "the token is new to this node; try again")));
        return new ServerCall.Listener<>() {};
    }

    private <Q, R> ServerCall.Listener<Q> admitNode(
            ServerCall<Q, R> call, Metadata headers, ServerCallHandler<Q, R> next) {
        if (!peers.isGreeting(headers.get(PeerSecretCheck.SECRET))) {
            refuse(
                    call,
                    new RequestException(
                            ERROR_REASON_UNAUTHENTICATED, "only nodes with the same SQ_ADMIN_TOKEN may call this"));
            return new ServerCall.Listener<>() {};
        }
        return next.startCall(
                new SimpleForwardingServerCall<>(call) {
                    @Override
                    public void sendHeaders(Metadata answer) {
                        peers.reply().ifPresent(reply -> answer.put(PeerSecretCheck.SECRET, reply));
                        super.sendHeaders(answer);
                    }
                },
                headers);
    }

    private static void refuse(ServerCall<?, ?> call, RequestException refusal) {
        StatusRuntimeException status = Statuses.of(refusal);
        call.close(status.getStatus(), status.getTrailers());
    }
}
