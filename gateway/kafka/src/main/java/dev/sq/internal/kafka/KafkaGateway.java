package dev.sq.internal.kafka;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.SECONDS;

import dev.sq.internal.access.Access;
import dev.sq.internal.access.Gate;
import dev.sq.internal.broker.Broker;
import dev.sq.internal.broker.BrokerSettings;
import dev.sq.internal.io.Io;
import dev.sq.internal.io.ThrottledLog;
import dev.sq.internal.kafka.wire.Rights;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Component;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.channel.ChannelFactory;
import io.netty.channel.ChannelHandler;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.ServerChannel;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.SocketChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.handler.ssl.SslHandler;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.net.InetSocketAddress;
import java.net.StandardSocketOptions;
import java.nio.channels.ServerSocketChannel;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import javax.net.ssl.SSLEngine;
import org.jspecify.annotations.Nullable;

/**
 * The Kafka listener. It takes its port at the start, but loads Netty and Kafka's classes only once the broker is there,
 * and then beside it, so that they do not delay the node's being ready. Until then clients wait in the port's backlog.
 */
public final class KafkaGateway implements Component {
    private static final System.Logger LOG = System.getLogger(KafkaGateway.class.getName());
    private static final int BACKLOG = 1024;
    private static final int MAX_THREADS = 8;
    private static final int CONNECTIONS_PER_SUBSCRIPTION = 4;

    private final InetSocketAddress address;
    private final Io io;
    private final Access access;
    private final CompletableFuture<Optional<Broker>> broker = new CompletableFuture<>();
    private @Nullable ServerSocketChannel listener;
    private @Nullable EventLoopGroup threads;

    public KafkaGateway(InetSocketAddress address, Io io, Access access) {
        this.access = access;
        this.address = address;
        this.io = io;
    }

    @Override
    public void start() throws IOException {
        ServerSocketChannel opened = ServerSocketChannel.open();
        try {
            listener =
                    opened.setOption(StandardSocketOptions.SO_REUSEADDR, true).bind(address, BACKLOG);
        } catch (IOException e) {
            opened.close();
            throw new IOException(
                    "cannot listen on " + address.getHostString() + ":" + address.getPort() + " (SQ_KAFKA_HOST): "
                            + e.getMessage(),
                    e);
        }
    }

    public int port() {
        return requireNonNull(listener).socket().getLocalPort();
    }

    public void serve(Broker ready) {
        broker.complete(Optional.of(ready));
    }

    @Override
    public void run(CancellationToken token) throws Exception {
        token.onCancel(() -> broker.complete(Optional.empty()));
        Optional<Broker> ready = broker.get();
        if (ready.isPresent()) {
            accept(ready.get());
            token.await();
        }
    }

    private void accept(Broker ready) throws InterruptedException {
        BrokerSettings settings = ready.settings();
        ConnectionMemory memory = ConnectionMemory.of(access.memory(), settings);
        Supplier<Apis> apis = Apis.lazily(
                ready, access.memory(), memory.decoders(), access.gate().needsTokens());
        Semaphore places = new Semaphore(
                Math.min(access.maxConnections(), CONNECTIONS_PER_SUBSCRIPTION * settings.maxSubscriptions()));
        ThrottledLog problems = new ThrottledLog(LOG, io.clock());
        Consumer<String> complain = problem -> io.loop().execute(() -> problems.log(Level.WARNING, problem));
        threads = new MultiThreadIoEventLoopGroup(
                Math.min(MAX_THREADS, Runtime.getRuntime().availableProcessors()),
                new DefaultThreadFactory("sq-kafka", true),
                NioIoHandler.newFactory());
        ChannelFactory<ServerChannel> bound = () -> new NioServerSocketChannel(requireNonNull(listener));
        new ServerBootstrap()
                .group(threads)
                .channelFactory(bound)
                .childOption(ChannelOption.TCP_NODELAY, true)
                .childOption(ChannelOption.SO_KEEPALIVE, true)
                .childHandler(new ChannelInitializer<SocketChannel>() {
                    @Override
                    protected void initChannel(SocketChannel channel) {
                        if (!places.tryAcquire()) {
                            complain.accept(
                                    "refusing a Kafka client, as this node has as many as SQ_MAX_CONNECTIONS or its heap allows");
                            var _ = channel.close();
                            return;
                        }
                        channel.closeFuture().addListener(_ -> places.release());
                        Function<Rights, ChannelHandler> connection = rights -> new Connection(
                                channel, rights, apis.get(), settings.maxBatchBytes(), memory, io.loop(), complain);
                        access.tls().ifPresent(tls -> {
                            SSLEngine engine = tls.context().createSSLEngine();
                            engine.setUseClientMode(false);
                            channel.pipeline().addLast(new SslHandler(engine));
                        });
                        Gate gate = access.gate();
                        channel.pipeline()
                                .addLast(
                                        gate.needsTokens()
                                                ? new Login(gate, apis.get(), connection, complain)
                                                : connection.apply(new Rights(
                                                        gate.admit("").join())));
                    }
                })
                .register()
                .sync();
    }

    @Override
    public void stop() throws IOException, InterruptedException {
        if (threads != null) {
            threads.shutdownGracefully(0, 1, SECONDS).await();
        }
        requireNonNull(listener).close();
    }
}
