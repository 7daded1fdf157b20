package dev.sq.internal.app.cli.registry;

import static java.util.Objects.requireNonNull;

import dev.sq.client.Credentials;
import dev.sq.client.Registry;
import dev.sq.internal.app.cli.common.ConnectionFlags;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.app.node.LogFormat;
import dev.sq.internal.app.settings.UnitReaders;
import dev.sq.leader.Candidate;
import dev.sq.leader.LeaseStore;
import dev.sq.leader.Term;
import dev.sq.leader.nats.NatsLeaseStore;
import dev.sq.leases.RegistryLeaseStore;
import dev.sq.workers.CancellationToken;
import dev.sq.workers.Component;
import dev.sq.workers.Lifecycle;
import dev.sq.workers.LifecycleException;
import io.nats.client.Connection;
import io.nats.client.ErrorListener;
import io.nats.client.Nats;
import io.nats.client.Options;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.UUID;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.logging.Level;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

@Command(
        name = "lead",
        description = {
            "Run a program only while this process leads the key, and end with its exit status.",
            "It is stopped before the lease can expire, and started again in the next term. It finds the term's fencing token in SQ_FENCING_TOKEN."
        },
        footer = {
            "",
            "Examples:",
            "  sq lead nightly -- ./report.sh",
            "  sq lead nightly --nats nats://127.0.0.1:4222 -- ./report.sh"
        })
public final class LeadCommand implements Callable<Integer> {
    private static final String REGISTRY_PREFIX = "leaders/";

    private final Terminal terminal;

    @Parameters(index = "0", paramLabel = "KEY", description = "What the candidates compete for.")
    private String key;

    @Parameters(
            index = "1..*",
            arity = "1..*",
            paramLabel = "COMMAND",
            description = "The program and its arguments, after --.")
    private List<String> command;

    @Option(
            names = "--ttl",
            paramLabel = "TIME",
            defaultValue = "10s",
            converter = UnitReaders.PositiveTime.class,
            description = "How long a dead leader's lease lasts.")
    private Duration ttl;

    @Option(names = "--id", paramLabel = "ID", description = "What others see as the leader. Default: a random one.")
    private String id = UUID.randomUUID().toString();

    @Option(names = "--nats", paramLabel = "URL", description = "Keep the lease in NATS JetStream, not in SQ.")
    private @Nullable String natsUrl;

    @Option(names = "--bucket", paramLabel = "NAME", defaultValue = "leaders", description = "The bucket in NATS.")
    private String bucket;

    @Mixin
    private ConnectionFlags server;

    @Spec
    private CommandSpec spec;

    private volatile int status;

    public LeadCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Override
    public Integer call() throws Exception {
        LogFormat.SHORT.install(Level.WARNING, false);
        try {
            connectAndLead();
        } catch (IllegalArgumentException | LifecycleException failure) {
            if (failure instanceof LifecycleException && !(failure.getCause() instanceof IllegalArgumentException)) {
                throw failure;
            }
            throw new ParameterException(
                    spec.commandLine(),
                    Objects.requireNonNullElse(failure.getCause(), failure).getMessage(),
                    failure);
        }
        return status;
    }

    private void connectAndLead() throws Exception {
        if (natsUrl == null) {
            Credentials credentials = server.credentials();
            try (Registry registry = server.connect(patience -> Registry.connect(
                    server.addresses(), credentials, patience, ttl.dividedBy(4).plusMillis(1)))) {
                lead(new RegistryLeaseStore(registry, ttl), REGISTRY_PREFIX + key);
            }
        } else {
            Options options = Options.builder()
                    .server(natsUrl)
                    .maxReconnects(-1)
                    .reconnectWait(Duration.ofMillis(250))
                    .errorListener(new ErrorListener() {})
                    .build();
            try (Connection nats = Nats.connect(options)) {
                lead(NatsLeaseStore.open(nats, bucket, ttl), key);
            }
        }
    }

    private void lead(LeaseStore store, String storedKey) throws Exception {
        new Lifecycle()
                .add("sq lead", new Component() {
                    @Override
                    public void run(CancellationToken stop) throws Exception {
                        terminal.note("sq: " + id + " is a candidate for " + key);
                        try (Candidate candidate = Candidate.join(store, storedKey, id)) {
                            candidate.doWhileLeader(stop, LeadCommand.this::runProgram);
                        } catch (ExecutionException failure) {
                            throw (Exception) requireNonNull(failure.getCause());
                        }
                    }
                })
                .stopWithin(LedProgram.STOP_PATIENCE.multipliedBy(2))
                .runUntilSignal();
    }

    private void runProgram(Term term, CancellationToken token) throws IOException, InterruptedException {
        terminal.note("sq: leading " + key + " with the token " + term.token());
        status = LedProgram.run(command, term, ttl, token).orElse(0);
        if (!term.isCurrent()) {
            terminal.note("sq: no longer leading " + key);
        }
    }
}
