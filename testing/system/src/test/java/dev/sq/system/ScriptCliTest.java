package dev.sq.system;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ScriptCliTest {
    @TempDir
    Path folder;

    private String file(String name, String text) throws IOException {
        return Files.writeString(folder.resolve(name), text).toString();
    }

    private static Run sq(String input, String... arguments) {
        return Run.sq(Map.of(), input.getBytes(UTF_8), arguments);
    }

    @Test
    void runPrintsOutputAndTheResultWithImportsFromBesideTheFile() throws IOException {
        file("lib.rhai", "fn twice(x) { x * 2 }");
        assertThat(sq("", "script", "run", file("main.rhai", "import \"lib\" as l; print(\"é\"); l::twice(21)"))
                        .succeeded())
                .isEqualTo("é\n42\n");
    }

    @Test
    void jsonGivesALineForEachFileAndGoesOnAfterAFailure() throws IOException {
        Run run = sq(
                "",
                "script",
                "run",
                "--json",
                file("bad.rhai", "print(1);\n[][0]"),
                folder + "/missing.rhai",
                file("good.rhai", "\"a\""));
        assertThat(run.status()).isEqualTo(1);
        assertThat(run.out().lines())
                .satisfiesExactly(
                        bad -> assertThat(bad).contains("\"output\":[\"1\"],\"error\":\"ArrayBounds\",\"line\":2"),
                        missing -> assertThat(missing).contains("\"error\":\"System\"", "there is no such file"),
                        good -> assertThat(good)
                                .endsWith("\"output\":[],\"value\":\"\\\"a\\\"\",\"type\":\"string\"}"));
    }

    @Test
    void checkCompilesWithoutRunning() throws IOException {
        Run run = sq("", "script", "check", file("bad.rhai", "let x = 1;\nlet = 2;"), file("good.rhai", "loop {}"));
        assertThat(run.status()).isEqualTo(1);
        assertThat(run.err()).contains("bad.rhai:2:5: Expected the name of a variable, but found '='", "2 | let = 2;");
        assertThat(run.out()).endsWith("good.rhai: ok\n");
    }

    @Test
    void optionsChooseTheLimitsAndTheDialect() throws IOException {
        assertThat(sq("", "script", "run", "--sandbox", file("spin.rhai", "loop {}"))
                        .err())
                .contains("more than 1000000 operations");
        assertThat(sq("", "script", "run", "--classic", file("old.rhai", "fn f() { x += 1; } let x = 1; f!(); x"))
                        .succeeded())
                .isEqualTo("1\n");
    }

    @Test
    void theReplKeepsDefinitionsAndReadsOnUntilAStatementEnds() {
        Run run = sq("let x = 20;\nfn f(n) {\n n + 1\n}\nnope\nf(x) * 2\n\"a\"\n[1,", "script", "repl");
        assertThat(run.out()).isEqualTo("42\n\"a\"\n");
        assertThat(run.err()).contains("Variable not found: nope", "found the end of the script");
        assertThat(run.status()).isEqualTo(1);
    }

    @Test
    void aScriptThatFillsTheHeapFailsAlone() throws Exception {
        Run run = Run.program(
                Map.of("SQ_JAVA_OPTS", "-Xmx128m"),
                Fixtures.ROOT.resolve("app/target/dist/sq/bin/sq"),
                "script",
                "run",
                file("hog.rhai", "let all = []; loop { all.push(blob(1000000)); }"),
                file("next.rhai", "1"));
        assertThat(run.err()).contains("The script ran out of memory");
        assertThat(run.out()).isEqualTo("1\n");
    }
}
