package dev.sq.internal.app.cli.apply;

import static java.util.Objects.requireNonNull;

import dev.sq.internal.app.cli.common.ConnectionFlags;
import dev.sq.internal.app.cli.common.Terminal;
import dev.sq.internal.app.cli.lake.SchemaCommand;
import dev.sq.internal.app.cli.text.TextFiles;
import dev.sq.internal.apply.Manifest;
import dev.sq.internal.apply.Plan;
import dev.sq.internal.client.Cluster;
import dev.sq.leader.Candidate;
import dev.sq.leases.RegistryLeaseStore;
import dev.sq.workers.CancellationToken;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "apply",
        description = "Make the cluster match a folder's sq.yaml. Nothing changes unless all of it is valid.",
        footer = {"", "Examples:", "  sq apply . --dry-run", "  sq apply deploy/production --prune"})
public final class ApplyCommand implements Callable<Integer> {
    private static final String FILE = "sq.yaml";
    private static final String LOCK = "_sq/apply/lock";
    private static final Duration LOCK_TTL = Duration.ofSeconds(10);

    private final Terminal terminal;

    @Parameters(paramLabel = "DIR", description = "The folder with sq.yaml, the scripts and the schemas.")
    private Path folder;

    @Option(names = "--dry-run", description = "Only show the difference.")
    private boolean dryRun;

    @Option(
            names = "--prune",
            description = "Also delete the pipelines, derived tables and topics that are no longer declared.")
    private boolean prune;

    @Mixin
    private ConnectionFlags server;

    public ApplyCommand(Terminal terminal) {
        this.terminal = terminal;
    }

    @Override
    public Integer call() throws Exception {
        Path file = Files.isRegularFile(folder) ? folder : folder.resolve(FILE);
        Manifest manifest = new Manifest(file, TextFiles.read(file), SchemaCommand::read);
        try (Cluster cluster = server.cluster()) {
            if (dryRun) {
                carryOut(new Plan(cluster, manifest, prune), new CancellationToken());
            } else {
                applyAlone(cluster, manifest);
            }
        }
        return 0;
    }

    /** Two at once could each tidy away what the other has just stored. */
    private void applyAlone(Cluster cluster, Manifest manifest) throws Exception {
        CancellationToken impatient = new CancellationToken();
        AtomicBoolean done = new AtomicBoolean();
        try (Candidate candidate = Candidate.join(new RegistryLeaseStore(cluster.registry(), LOCK_TTL), LOCK)) {
            CompletableFuture.delayedExecutor(server.timeout().toMillis(), TimeUnit.MILLISECONDS)
                    .execute(() -> {
                        if (candidate.term().isEmpty()) {
                            impatient.cancel();
                        }
                    });
            candidate.doWhileLeader(impatient, (_, token) -> {
                carryOut(new Plan(cluster, manifest, prune), token);
                done.set(true);
                impatient.cancel();
            });
        } catch (ExecutionException failure) {
            throw (Exception) requireNonNull(failure.getCause());
        }
        if (!done.get()) {
            throw new IOException("cannot get the lock; another sq apply may be running");
        }
    }

    private void carryOut(Plan plan, CancellationToken token) throws IOException {
        for (Plan.Change change : plan.changes()) {
            token.throwIfCancelled();
            if (!dryRun) {
                change.action().run();
            }
            terminal.print(change.description());
        }
        if (!dryRun) {
            token.throwIfCancelled();
            plan.finish();
        }
        for (String leftover : plan.leftovers()) {
            terminal.print("no longer declared; --prune deletes it: " + leftover);
        }
        int count = plan.changes().size();
        terminal.print(
                count == 0
                        ? "no changes"
                        : (dryRun ? "would make " : "made ") + count + (count == 1 ? " change" : " changes"));
    }
}
