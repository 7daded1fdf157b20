package dev.sq.internal.access;

import dev.sq.client.Credentials;
import dev.sq.client.Registry;
import dev.sq.client.RegistryWatch;
import dev.sq.client.SqException;
import dev.sq.internal.protocol.Protocol;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Component;
import dev.sq.workers.Worker;
import dev.sq.workers.Workers;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;

/** Keeps what a gate knows of tokens and transforms the same as the registry. */
public final class TokenWatch implements Component {
    private static final System.Logger LOG = System.getLogger(TokenWatch.class.getName());
    private static final Duration TIMEOUT = Duration.ofSeconds(3);
    private static final Duration RETRY_PAUSE = Duration.ofMillis(200);

    /** However many wrong tokens come, they cause one read of the registry in this time. */
    private static final Duration ROUND = Duration.ofMillis(50);

    /** A stream on which nothing flows ends at most about this long after its token has expired. */
    private static final Duration LAPSE_CHECK = Duration.ofSeconds(1);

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
    private void follow(Registry registry, CancellationToken token) throws InterruptedException {
        try (Workers workers = Workers.unlimited().cancelOn(token)) {
            for (String prefix : List.of(Tokens.PREFIX, Protocol.PIPELINE_DEFINITIONS)) {
                workers.add(Worker.interruptible(stop -> announceChanges(registry, prefix, stop)));
            }
            workers.add(Worker.interruptible(stop -> keepReading(registry, stop)));
            workers.await();
        } catch (ExecutionException failed) {
            throw failed.getCause() instanceof SqException failure ? failure : new IllegalStateException(failed);
        }
    }

    private void announceChanges(Registry registry, String prefix, CancellationToken stop) {
        try (RegistryWatch watch = registry.watch(prefix)) {
            while (!stop.isCancelled()) {
                watch.poll(Duration.ofHours(1)).ifPresent(_ -> gate.askForReading());
            }
        }
    }

    private void keepReading(Registry registry, CancellationToken stop) throws InterruptedException {
        do {
            gate.refresh(() -> new Gate.Reading(new Tokens(registry).list(), DeadLetterTopics.read(registry)));
            lastProblem = "";
            stop.await(ROUND);
            do {
                gate.endLapsed();
            } while (!gate.wantsReadingWithin(LAPSE_CHECK));
        } while (!stop.isCancelled());
    }
}
