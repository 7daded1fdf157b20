package dev.sq.system;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.sq.client.Registry;
import dev.sq.testkit.EmbeddedSq;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.io.TempDir;

class ApplyTest {
    private static final String MANIFEST = """
            topics:
              - {name: orders, partitions: 3}
              - name: big-orders
            transforms:
              - name: big
                from: orders
                to: big-orders
                script: scripts/big.rhai
            """;
    private static final String SCRIPT =
            "import \"limits\" as limits;\nfn transform(msg) { if msg.value.cents > limits::BIG { msg } }";

    @RegisterExtension
    final EmbeddedSq sq = new EmbeddedSq().with("SQ_ROLES", "broker");

    @TempDir
    Path folder;

    private Project project;

    @BeforeEach
    void write() throws IOException {
        project = new Project(folder, sq.address())
                .write("sq.yaml", MANIFEST)
                .write("scripts/big.rhai", SCRIPT)
                .write("limits.rhai", "export const BIG = 100;");
    }

    private String topics(String... options) {
        return project.sq(Stream.concat(Stream.of("topic", "list"), Stream.of(options))
                        .toArray(String[]::new))
                .succeeded();
    }

    @Test
    void itShowsTheDifferenceAndASecondRunHasNone() throws IOException {
        String difference =
                "+ topic orders: 3 partitions\n+ topic big-orders\n+ topic big.dead-letters\n+ transform big: orders -> big-orders\n";
        assertThat(project.apply("--dry-run").succeeded()).isEqualTo(difference + "would make 4 changes\n");
        assertThat(topics("--all")).hasLineCount(1);
        assertThat(project.apply().succeeded()).isEqualTo(difference + "made 4 changes\n");
        assertThat(project.apply().succeeded()).isEqualTo("no changes\n");
        assertThat(topics()).hasLineCount(4);
        assertThat(project.sq("pipeline", "list").succeeded()).contains("big", "no worker");

        project.write("limits.rhai", "export const BIG = 200;")
                .write("sq.yaml", MANIFEST.replace("partitions: 3", "partitions: 4, retention: 7d"));
        assertThat(project.apply().succeeded())
                .isEqualTo(
                        "~ topic orders: partitions 3 -> 4, retention unlimited -> 7d\n~ transform big, version 2: limits.rhai changed\nmade 2 changes\n");
        assertThat(project.write("sq.yaml", MANIFEST).apply().failed(1))
                .contains("sq.yaml:2: orders has 4 partitions, and cannot have fewer");
    }

    @Test
    void filesFromWindowsMakeNoDifference() throws IOException {
        project.apply().succeeded();
        for (Charset charset : List.of(UTF_8, StandardCharsets.UTF_16LE, StandardCharsets.UTF_16BE)) {
            Files.write(folder.resolve("sq.yaml"), ("\uFEFF" + MANIFEST.replace("\n", "\r\n")).getBytes(charset));
            Files.write(
                    folder.resolve("scripts/big.rhai"), ("\uFEFF" + SCRIPT.replace("\n", "\r\n")).getBytes(charset));
            assertThat(project.apply().succeeded()).isEqualTo("no changes\n");
        }
    }

    @Test
    void onlyPruneDeletesAndOnlyWhatWasDeclared() throws IOException {
        project.sq("topic", "create", "by-hand").succeeded();
        project.apply().succeeded();
        project.write("sq.yaml", "topics: [{name: orders}]");
        assertThat(project.apply().succeeded())
                .contains("--prune deletes it: transform big", "--prune deletes it: topic big-orders", "no changes");
        assertThat(project.apply("--prune", "--dry-run").succeeded()).contains("would make 2 changes");
        assertThat(project.apply("--prune").succeeded())
                .isEqualTo("- transform big\n- topic big-orders, with its messages\nmade 2 changes\n");
        assertThat(topics("--all"))
                .contains("orders", "by-hand", "big.dead-letters")
                .hasLineCount(4);
        try (Registry registry = Registry.connect(sq.address())) {
            assertThat(registry.list("_sq/pipelines/")).isEmpty();
        }
    }

    @Test
    void anErrorNamesFileAndLineAndChangesNothing() throws IOException {
        Files.createSymbolicLink(folder.resolve("link.rhai"), Fixtures.LAUNCHER);
        project.write("broken.rhai", "fn transform(msg) {\n  let = 1;\n}")
                .write("none.rhai", "fn transfrom(msg) {}")
                .write("lost.rhai", "fn transform(msg) {\n import \"gone\" as g; }")
                .write("throws.rhai", "\n\nthrow 1;");
        Map<String, String> errors = Map.ofEntries(
                Map.entry(MANIFEST.replace("partitions", "partitons"), "sq.yaml:2: a topic has no key 'partitons'"),
                Map.entry(MANIFEST.replace("transforms", "transform"), "sq.yaml:4: the file has no key 'transform'"),
                Map.entry(MANIFEST.replace(": 3", ": three"), "sq.yaml:2: wrong value for 'partitions'"),
                Map.entry(MANIFEST.replace("partitions: 3", "retention: 7"), "sq.yaml:2: wrong value for 'retention'"),
                Map.entry(
                        MANIFEST.replace("name: big-orders", "name: Orders"),
                        "sq.yaml:3: the name Orders is declared twice"),
                Map.entry(MANIFEST.replace("name: big-orders", "name: ../x"), "sq.yaml:3: a topic's name"),
                Map.entry(MANIFEST.replace("from: orders", "from: order"), "sq.yaml:6: there is no topic order"),
                Map.entry(
                        MANIFEST.replace("to: big-orders", "to: orders"),
                        "sq.yaml:6: a transform cannot write to orders"),
                Map.entry(MANIFEST.replace("    to: big-orders\n", ""), "sq.yaml:5: 'to' is missing"),
                Map.entry(MANIFEST + "    to: x\n", "sq.yaml:9: the key 'to' appears twice"),
                Map.entry(MANIFEST.replace("    from", "\tfrom"), "sq.yaml:6: this is not valid YAML"),
                Map.entry("topics: " + "[".repeat(50_000), "sq.yaml:1: it is nested more than 16 deep"),
                Map.entry("# nothing\n", "the file is empty"),
                Map.entry(
                        MANIFEST.replace("scripts/big", "broken"), "broken.rhai:2:7: Expected the name of a variable"),
                Map.entry(MANIFEST.replace("scripts/big", "none"), "must define fn transform(msg)"),
                Map.entry(MANIFEST.replace("scripts/big", "lost"), "lost.rhai:2:9: the folder has no module gone"),
                Map.entry(MANIFEST.replace("scripts/big", "throws"), "throws.rhai:3:1: Runtime error: 1"),
                Map.entry(MANIFEST.replace("scripts/big", "missing"), "sq.yaml:8: there is no file"),
                Map.entry(MANIFEST.replace("scripts/big", "../big"), "is outside the folder"),
                Map.entry(MANIFEST.replace("scripts/big", "link"), "leads out of the folder"));
        for (Map.Entry<String, String> each : errors.entrySet()) {
            Run run = project.write("sq.yaml", each.getKey()).apply();
            assertThat(run.err()).contains(each.getValue());
            assertThat(run.status()).isEqualTo(1);
        }
        assertThat(topics("--all")).hasLineCount(1);
    }

    @Test
    void theExampleWorks() {
        Project example = new Project(Fixtures.ROOT.resolve("examples/pipeline"), sq.address());
        assertThat(example.apply().succeeded()).contains("made 4 changes");
        assertThat(example.sq("pipeline", "test", example.folder() + "/big.rhai", example.folder() + "/orders.jsonl")
                        .succeeded())
                .isEqualTo("{\"euros\":480.0,\"order\":2}\n{\"euros\":109.95,\"order\":3}\n");
    }

    @Test
    void aScriptIsTriedOnASampleWithNoServer() throws IOException {
        project.write("sample.jsonl", "{\"cents\": 500}\n\n{\"cents\": 5}\nnot json\n");
        Run run = Run.sq(
                Map.of("SQ_SERVER", Fixtures.freeAddress()),
                new byte[0],
                "pipeline",
                "test",
                folder + "/scripts/big.rhai",
                folder + "/sample.jsonl");
        assertThat(run.out()).isEqualTo("{\"cents\": 500}\n");
        assertThat(run.err()).contains("line 4 would be a dead letter: scripts/big.rhai:2:");
        assertThat(run.status()).isEqualTo(1);
    }
}
