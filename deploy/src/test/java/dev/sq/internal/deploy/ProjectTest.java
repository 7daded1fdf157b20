package dev.sq.internal.deploy;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ProjectTest {
    @TempDir
    Path root;

    @Test
    void modulesAreFoundThroughNestedPomsAndProfilesOnce() throws IOException {
        TinyProject tiny = TinyProject.create(root);
        tiny.module("extra", "<modules><module>..</module></modules>");
        tiny.replace(
                "pom.xml",
                "</project>",
                "<profiles><profile><modules><module>extra</module></modules></profile></profiles></project>");
        tiny.write(".mvn/jvm.config", "-Xmx1g");

        Project project = Project.discover(root);

        assertThat(names(project.descriptors()))
                .containsExactlyInAnyOrder(
                        "pom.xml",
                        "libs/pom.xml",
                        "libs/words/pom.xml",
                        "app/pom.xml",
                        "app/cli/pom.xml",
                        "unused/pom.xml",
                        "extra/pom.xml",
                        ".mvn/jvm.config");
        assertThat(names(project.sources()))
                .containsExactlyInAnyOrder(
                        "app/src/dist/assembly.xml",
                        "app/src/dist/bin/sq",
                        "app/cli/src/main/java/App.java",
                        "libs/words/src/main/java/Words.java");
    }

    @Test
    void sqShipsItsProductButNotItsTestsOrThisPipeline() throws IOException {
        assertThat(Project.discover(TinyProject.SQ).shipped())
                .map(module -> module.model().getArtifactId())
                .contains("sq-cli", "sq-server", "sq-apply", "sq-proto", "sq-storage", "sq-lake")
                .doesNotContain("sq-deploy", "sq-system-tests", "sq-examples");
    }

    /** Otherwise the stubs would fetch no compiler for them, and the build, which is offline, would fail. */
    @Test
    void theProtosOfEveryModuleOfSqAreKnown() throws IOException {
        Project sq = Project.discover(TinyProject.SQ);

        assertThat(sq.shipped()).anyMatch(module -> Files.exists(module.folder().resolve("src/main/proto")));
        assertThat(sq.shipped())
                .allSatisfy(module -> assertThat(sq.pluginSetting(module, "protobuf-maven-plugin", "sourceDirectories"))
                        .isEqualTo(
                                Files.exists(module.folder().resolve("src/main/proto"))
                                        ? List.of("src/main/proto")
                                        : List.of()));
    }

    @ParameterizedTest
    @CsvSource({
        "<module>unused</module>, <module>gone</module>, gone has no pom.xml",
        "<module>unused</module>, <module>../beside</module>, names a module outside the checkout",
        "</modules>, </module>, cannot read"
    })
    void aBadPomIsNamed(String old, String with, String message) throws IOException {
        TinyProject.create(root).replace("pom.xml", old, with);

        Build build = Build.of(root);

        assertThat(build.status()).isEqualTo(1);
        assertThat(build.err().lines()).singleElement().asString().contains(message, root.toString());
    }

    @Test
    void aWrongCallIsRefusedBeforeAnyWork() throws IOException {
        TinyProject.create(root);

        assertRefused("has no bin/sq", "--dist", root);
        assertRefused("is a folder", "--output", root);
        assertRefused("exists", "--folders", root);
        assertRefused("not both", "--folders", root.resolve("new"), "--output", root.resolve("file"));
        assertRefused("makes no image", "--prepare", "--output", root.resolve("file"));
        assertRefused("Invalid image reference", "--name", "Not A Name");
        assertThat(Files.exists(root.resolve(".build"))).isFalse();
    }

    private void assertRefused(String message, Object... arguments) {
        Build build = Build.of(root, arguments);
        assertThat(build.status()).isEqualTo(2);
        assertThat(build.err()).contains(message);
    }

    private List<String> names(List<Path> files) {
        return files.stream().map(file -> root.relativize(file).toString()).toList();
    }
}
