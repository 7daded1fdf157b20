package dev.sq.internal.app.cli.registry;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.leader.Term;
import dev.sq.workers.CancellationToken;
import java.io.IOException;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/**
 * Runs a program for one term. A guard process kills it unless it keeps hearing that the lease still holds, which covers this
 * process being killed or paused. The program has its own process group where there is {@code setsid}, so its children go too.
 */
final class LedProgram {
    static final Duration STOP_PATIENCE = Duration.ofSeconds(10);

    private static final Duration HEARTBEAT = Duration.ofMillis(50);

    /** Each line that it reads is how many seconds to wait for the next. Only bash can time a read. */
    private static final String GUARD = """
            trap '' INT TERM HUP
            read -r pid wait || exit 0
            if [ -n "${BASH_VERSION:-}" ]; then
              while read -r -t "$wait" next; do wait=$next; done
            else
              while read -r next; do :; done
            fi
            kill -s KILL -- "-$pid" 2>/dev/null || kill -s KILL "$pid" 2>/dev/null
            """;

    private final Process program;
    private final Writer guard;
    private final Term term;
    /** Half of the time by which the lease outlasts the term. */
    private final Duration grace;

    private LedProgram(Process program, Writer guard, Term term, Duration ttl) {
        this.program = program;
        this.guard = guard;
        this.term = term;
        this.grace = ttl.dividedBy(10);
    }

    /** Returns the exit status, or nothing if the program was stopped. */
    static OptionalInt run(List<String> command, Term term, Duration ttl, CancellationToken token)
            throws IOException, InterruptedException {
        if (find(command.getFirst()).isEmpty()) {
            throw new IOException("cannot run " + command.getFirst() + ": there is no such program");
        }
        List<String> ownGroup = find("setsid").stream().toList();
        ProcessBuilder guarding = new ProcessBuilder(
                Stream.concat(ownGroup.stream(), Stream.of(find("bash").orElse("sh"), "-c", GUARD))
                        .toList());
        guarding.environment().keySet().removeIf(name -> name.startsWith("SQ_"));
        Process guard = guarding.start();
        try (Writer toGuard = guard.outputWriter(UTF_8)) {
            ProcessBuilder builder = new ProcessBuilder(
                            Stream.concat(ownGroup.stream(), command.stream()).toList())
                    .inheritIO();
            builder.environment().remove("SQ_ADMIN_TOKEN");
            builder.environment().put("SQ_FENCING_TOKEN", Long.toString(term.token()));
            return new LedProgram(builder.start(), toGuard, term, ttl).supervise(token);
        } finally {
            guard.waitFor();
        }
    }

    private OptionalInt supervise(CancellationToken token) throws InterruptedException {
        tellGuard(program.pid() + " " + secondsLeft());
        while (!token.isCancelled() && term.isCurrent()) {
            if (hasEnded()) {
                return term.isCurrent() ? OptionalInt.of(program.exitValue()) : OptionalInt.empty();
            }
        }
        List<ProcessHandle> family = Stream.concat(Stream.of(program.toHandle()), program.descendants())
                .toList();
        family.forEach(ProcessHandle::destroy);
        long began = System.nanoTime();
        boolean ended = false;
        while (!ended && term.isCurrent() && System.nanoTime() - began < STOP_PATIENCE.toNanos()) {
            ended = hasEnded();
        }
        program.waitFor(grace.toNanos(), TimeUnit.NANOSECONDS);
        family.forEach(ProcessHandle::destroyForcibly);
        program.waitFor();
        return OptionalInt.empty();
    }

    private boolean hasEnded() throws InterruptedException {
        tellGuard(secondsLeft());
        return program.waitFor(HEARTBEAT.toNanos(), TimeUnit.NANOSECONDS);
    }

    private String secondsLeft() {
        return String.format(Locale.ROOT, "%.3f", term.remaining().plus(grace).toMillis() / 1000.0);
    }

    private void tellGuard(String line) {
        try {
            guard.write(line + "\n");
            guard.flush();
        } catch (IOException gone) {
            // It has fired, or someone has killed it, and nothing may run unguarded.
            program.destroyForcibly();
        }
    }

    private static Optional<String> find(String program) {
        Stream<String> folders = program.contains("/")
                ? Stream.of("")
                : Stream.of(System.getenv().getOrDefault("PATH", "").split(":", -1));
        return folders.map(folder -> Path.of(folder).resolve(program))
                .filter(file -> Files.isExecutable(file) && !Files.isDirectory(file))
                .map(Path::toString)
                .findFirst();
    }
}
