package dev.sq.internal.access;

import dev.sq.client.Credentials;
import dev.sq.client.Registry;
import dev.sq.client.RegistryWatch;
import dev.sq.client.SqException;
import dev.sq.internal.protocol.Protocol;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Component;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;

/** Keeps what a gate knows of tokens and transforms the same as the registry. */
public final class TokenWatch implements Component {
    private static final System.Logger LOG = System.getLogger(TokenWatch.class.getName());
    private static final Duration TIMEOUT = Duration.ofSeconds(3);
    private static final Duration RETRY_PAUSE = Duration.ofMillis(200);

    /** However many wrong tokens come, they cause one read of the registry in this time. */
    private static final Duration ROUND = Duration.ofMillis(50);

    private final Gate gate;
    private final CompletableFuture<String> servers;
    private final Credentials credentials;
    private String lastProblem = "";

    /** It starts once {@code servers} says where the cluster is. */
    public TokenWatch(Gate gate, CompletableFuture<String> servers, Credentials credentials) {
        this.gate = gate;
        this.servers = servers;
        this.credentials = credentials;
    }

    @Override
    public void run(CancellationToken token) throws InterruptedException {
        token.onCancel(() -> servers.complete(""));
        String addresses = servers.join();
        while (!token.isCancelled()) {
            try (Registry registry = Registry.connect(addresses, credentials, TIMEOUT, TIMEOUT)) {
                follow(registry, token);
            } catch (SqException failure) {
                if (!token.isCancelled() && !lastProblem.equals(failure.getMessage())) {
                    LOG.log(
                            System.Logger.Level.WARNING,
                            "cannot read the tokens, and refuses all but the admin token "
                                    + AccessContext.TRUSTED_FOR.toSeconds() + " seconds after it last could: "
                                    + failure.getMessage());
                }
                lastProblem = String.valueOf(failure.getMessage());
            } finally {
                gate.loseTouch();
                gate.endLapsed();
            }
            token.await(RETRY_PAUSE);
        }
    }

    /** The watches only say when to read. Taking changes from them too would let an older state overwrite a newer one. */
    private void follow(Registry registry, CancellationToken token) {
        try (RegistryWatch watch = registry.watch(Tokens.PREFIX);
                RegistryWatch transforms = registry.watch(Protocol.PIPELINE_DEFINITIONS)) {
            boolean isDue = true;
            while (!token.isCancelled()) {
                if (isDue) {
                    gate.refresh(() -> new Gate.Reading(new Tokens(registry).list(), DeadLetterTopics.read(registry)));
                    lastProblem = "";
                }
                gate.endLapsed();
                isDue = watch.poll(ROUND).isPresent()
                        || transforms.poll(Duration.ZERO).isPresent()
                        || gate.wantsReading();
            }
        }
    }
}
