package dev.sq.internal.transport;

import io.grpc.CallOptions;
import io.grpc.Channel;
import io.grpc.ClientCall;
import io.grpc.ClientInterceptor;
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall;
import io.grpc.ForwardingClientCallListener.SimpleForwardingClientCallListener;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;

/** The calling node's half of the check between nodes. It takes no answer from one that does not show its own secret. */
public record PeerSecretCheck(PeerAuthentication peers) implements ClientInterceptor {
    public static final Metadata.Key<String> SECRET =
            Metadata.Key.of("sq-node-secret", Metadata.ASCII_STRING_MARSHALLER);

    @Override
    public <Q, R> ClientCall<Q, R> interceptCall(MethodDescriptor<Q, R> method, CallOptions options, Channel next) {
        return new SimpleForwardingClientCall<>(next.newCall(method, options)) {
            @Override
            public void start(Listener<R> listener, Metadata headers) {
                peers.greeting().ifPresent(greeting -> headers.put(SECRET, greeting));
                super.start(new Answers<>(listener, peers), headers);
            }
        };
    }

    private static final class Answers<R> extends SimpleForwardingClientCallListener<R> {
        private final PeerAuthentication peers;
        private boolean isStranger;

        Answers(ClientCall.Listener<R> listener, PeerAuthentication peers) {
            super(listener);
            this.peers = peers;
        }

        @Override
        public void onHeaders(Metadata headers) {
            isStranger = !peers.isReply(headers.get(SECRET));
            if (isStranger) {
                // Only the event loop may touch the call, and gRPC cancels one whose listener throws.
                throw Status.UNAUTHENTICATED.asRuntimeException();
            }
        }

        @Override
        public void onMessage(R answer) {
            if (!isStranger) {
                super.onMessage(answer);
            }
        }

        @Override
        public void onClose(Status status, Metadata trailers) {
            super.onClose(isStranger ? Status.UNAUTHENTICATED : status, trailers);
        }
    }
}
