package dev.sq.system;

import static dev.sq.system.Fixtures.await;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.leader.Candidate;
import dev.sq.leader.LeaseStore;
import dev.sq.leader.Status;
import dev.sq.leader.Term;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What leader election promises, whichever real server keeps the leases. */
abstract class LeaseContract {
    static final Duration TTL = Duration.ofSeconds(2);

    @TempDir
    Path folder;

    private final List<Process> leaders = new ArrayList<>();

    /** Opens the store anew, as another process would. */
    abstract LeaseStore store() throws Exception;

    abstract long serverPid();

    /** Kills the server, and starts it again with its data. */
    abstract void restartServer() throws Exception;

    /** Points {@code sq lead} at the server. */
    abstract List<String> leadOptions();

    @AfterEach
    void killLeaders() {
        leaders.forEach(process -> process.destroyForcibly().onExit().join());
    }

    private static void signal(String name, long pid) throws Exception {
        Run.program(Map.of(), "sh", "-c", "kill -" + name + " " + pid).succeeded();
    }

    private static Term awaitTerm(Candidate... candidates) {
        return await().until(
                        () -> {
                            List<Term> terms = Stream.of(candidates)
                                    .flatMap(each -> each.term().stream())
                                    .toList();
                            assertThat(terms.stream().filter(Term::isCurrent)).hasSizeLessThan(2);
                            return terms;
                        },
                        terms -> !terms.isEmpty())
                .getLast();
    }

    @Test
    void aKeyHasOneHolderUntilItIsReleasedOrExpires() throws Exception {
        LeaseStore store = store();
        LeaseStore.Lease first = store.tryAcquire("key", "same").orElseThrow();
        assertThat(store().tryAcquire("key", "same")).isEmpty();
        assertThat(store.tryAcquire("other", "same")).isPresent();
        assertThat(first.renew()).isTrue();
        first.release();

        long began = System.nanoTime();
        LeaseStore.Lease second = store.tryAcquire("key", "same").orElseThrow();
        first.release();
        assertThat(first.renew()).isFalse();
        LeaseStore.Lease third = await().until(() -> store.tryAcquire("key", "same"), Optional::isPresent)
                .orElseThrow();
        assertThat(Duration.ofNanos(System.nanoTime() - began)).isBetween(TTL, TTL.plusSeconds(2));
        assertThat(second.renew()).isFalse();
        assertThat(List.of(first.token(), second.token(), third.token()))
                .isSorted()
                .doesNotHaveDuplicates();
    }

    @Test
    void leadersThatStopHandOverWithoutWaitingForExpiry() throws Exception {
        List<Candidate> candidates = new ArrayList<>(List.of(
                Candidate.join(store(), "key"), Candidate.join(store(), "key"), Candidate.join(store(), "key")));
        long token = 0;
        while (!candidates.isEmpty()) {
            Term term = awaitTerm(candidates.toArray(Candidate[]::new));
            assertThat(term.token()).isGreaterThan(token);
            token = term.token();
            Candidate leader = candidates.stream()
                    .filter(each -> each.status() == Status.LEADER)
                    .findAny()
                    .orElseThrow();
            leader.close();
            candidates.remove(leader);
        }
        assertThat(store().tryAcquire("key", "last")).isPresent();
    }

    @Test
    void aFrozenOrRestartedServerNeverGivesTwoLeadersOrASmallerToken() throws Exception {
        try (Candidate one = Candidate.join(store(), "key");
                Candidate two = Candidate.join(store(), "key")) {
            Term first = awaitTerm(one, two);
            signal("STOP", serverPid());
            await().until(() -> !first.isCurrent());
            assertThat(List.of(one.status(), two.status())).containsOnly(Status.CANDIDATE);
            restartServer();
            assertThat(awaitTerm(one, two).token()).isGreaterThan(first.token());
        }
    }

    @Test
    void aProgramRunsOnlyWhileItsProcessLeads() throws Exception {
        Path beats = Files.createFile(folder.resolve("beats"));
        Callable<String> last = () -> Files.readAllLines(beats).stream().reduce("", (_, line) -> line);
        Process paused = lead("paused", beats);
        await().until(() -> last.call().endsWith("paused"));
        Process killed = lead("killed", beats);

        signal("STOP", paused.pid());
        await().until(() -> last.call().endsWith("killed"));
        signal("CONT", paused.pid());
        killed.destroyForcibly();
        await().until(() -> last.call().endsWith("paused"));
        lead("last", beats);
        paused.destroy();
        assertThat(paused.waitFor()).isZero();
        await().until(() -> last.call().endsWith("last"));

        List<Long> tokens = Files.readAllLines(beats).stream()
                .map(line -> Long.parseLong(line.replaceAll(" .*", "")))
                .toList();
        assertThat(tokens).isSorted();
        assertThat(Set.copyOf(tokens)).hasSizeGreaterThanOrEqualTo(4);
    }

    @Test
    void leadEndsWithItsProgramsStatus() throws Exception {
        assertThat(Run.program(Map.of(), command("sh", "-c", "echo out; exit 7").toArray()))
                .extracting(Run::status, Run::out)
                .containsExactly(7, "out\n");
        assertThat(Run.program(Map.of(), command("no-such-program").toArray()).err())
                .contains("there is no such program");
        assertThat(store().ttl()).isEqualTo(TTL);
    }

    /** The beats come from a grandchild that ignores SIGTERM. */
    private Process lead(String name, Path beats) throws IOException {
        String script = "(trap '' TERM; while :; do echo \"$SQ_FENCING_TOKEN $0\" >>\"$1\"; sleep 0.02; done) & wait";
        leaders.add(Run.builder(
                        Map.of("SQ_JAVA_OPTS", "-XX:TieredStopAtLevel=1"),
                        command("sh", "-c", script, name, beats.toString()))
                .redirectErrorStream(true)
                .redirectOutput(folder.resolve(name + ".log").toFile())
                .start());
        return leaders.getLast();
    }

    private List<String> command(String... program) {
        return Stream.of(
                        List.of(Fixtures.LAUNCHER.toString(), "lead", "job", "--ttl", TTL.toSeconds() + "s"),
                        leadOptions(),
                        List.of("--"),
                        List.of(program))
                .flatMap(List::stream)
                .toList();
    }
}
