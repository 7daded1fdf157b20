package dev.sq.internal.client;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What needs a heap that really runs out is in the system tests. */
class PoisonGuardTest {
    private static final Path GOLDEN = Path.of(System.getProperty("sq.root"), "client/java/golden/set-aside-v1");

    @TempDir
    Path folder;

    private final PoisonGuard guard = PoisonGuard.inMemory();

    @Test
    void workThatThrowsAnErrorIsNotRunAgainButItsNeighboursAre() throws Exception {
        abort(guard, "orders", 7, new StackOverflowError("ada@example.com"));

        assertThatThrownBy(() -> guard.run("orders", 7, () -> "ran"))
                .isInstanceOf(PoisonGuard.SetAside.class)
                .hasMessageContaining("StackOverflowError")
                .hasMessageNotContaining("ada");
        assertThat(guard.run("orders", 8, () -> "ran")).isEqualTo("ran");
        assertThat(guard.run("payments", 7, () -> "ran")).isEqualTo("ran");
    }

    @Test
    void exceptionsPassThrough() throws Exception {
        IOException failure = new IOException();

        assertThatThrownBy(() -> guard.run("orders", 7, () -> {
                    throw failure;
                }))
                .isSameAs(failure);
        assertThat(guard.run("orders", 7, () -> "ran")).isEqualTo("ran");
    }

    @Test
    void faultsOfTheProcessAreNotBlamedOnTheWork() throws Exception {
        for (int round = 0; round < 3; round++) {
            abort(guard, "orders", 7, new UnsatisfiedLinkError("no zstd"));
            abort(guard, "orders", 7, new OutOfMemoryError("unable to create native thread"));
        }
        assertThat(guard.run("orders", 7, () -> "ran")).isEqualTo("ran");
    }

    @Test
    void aJobIsNotBlamedForOneOfItsMessages() throws Exception {
        assertThatThrownBy(() -> guard.run(
                        "job",
                        0,
                        () -> guard.run("orders", 7, () -> {
                            throw new AssertionError();
                        })))
                .isInstanceOf(PoisonGuard.Aborted.class);

        assertThat(guard.run("job", 0, () -> "ran")).isEqualTo("ran");
        assertThatThrownBy(() -> guard.run("orders", 7, () -> "ran")).isInstanceOf(PoisonGuard.SetAside.class);
    }

    @Test
    void aVerdictOutlastsTheProcessButNotTheRelease() throws Exception {
        Optional<Path> file = Optional.of(folder.resolve("verdicts"));
        abort(new PoisonGuard(file, "1.0"), "two words\nand a line", 7, new AssertionError());

        assertThatThrownBy(() -> new PoisonGuard(file, "1.0").run("two words\nand a line", 7, () -> "ran"))
                .isInstanceOf(PoisonGuard.SetAside.class);
        assertThat(new PoisonGuard(file, "1.1").run("two words\nand a line", 7, () -> "ran"))
                .isEqualTo("ran");
    }

    @Test
    void theGoldenFileBindsHeapsUpToItsOwn() throws IOException {
        Verdict verdict = Verdict.parse(Files.readString(GOLDEN).strip()).orElseThrow();

        assertThat(verdict.line() + "\n").isEqualTo(Files.readString(GOLDEN));
        assertThat(new Verdicts(Optional.of(GOLDEN), 256 << 20, "0.1.0").on("the pipeline tidy/2", 41))
                .isEqualTo(verdict);
        assertThat(new Verdicts(Optional.of(GOLDEN), 257 << 20, "0.1.0").on("the pipeline tidy/2", 41))
                .isNull();
    }

    @Test
    void damagedLinesAreSkipped() throws IOException {
        Path file = folder.resolve("verdicts");
        Files.writeString(file, "1 x\n\0\0\n1 1 1 a %z 1 E\n2 of a later format\n" + Files.readString(GOLDEN));

        assertThat(new Verdicts(Optional.of(file), 1, "0.1.0").on("the pipeline tidy/2", 41))
                .isNotNull();
    }

    private static void abort(PoisonGuard guard, String name, long position, Error error) {
        assertThatThrownBy(() -> guard.run(name, position, () -> {
                    throw error;
                }))
                .isInstanceOf(PoisonGuard.Aborted.class);
    }
}
