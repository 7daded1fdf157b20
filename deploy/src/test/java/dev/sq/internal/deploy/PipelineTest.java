package dev.sq.internal.deploy;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import java.util.zip.GZIPInputStream;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarArchiveInputStream;
import org.apache.commons.compress.archivers.tar.TarFile;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** The whole pipeline with the real Maven, jlink and BusyBox. Each test changes its own copy of one built project. */
@Tag("interop")
class PipelineTest {
    private static final String WORDS = "libs/words/src/main/java/Words.java";

    @TempDir
    static Path shared;

    private static Mirror mirror;
    private static Path first;

    @TempDir
    Path folder;

    @BeforeAll
    static void buildCold() throws IOException {
        mirror = new Mirror();
        mirror.add("greeting");
        mirror.add("farewell");
        Files.writeString(shared.resolve("settings.xml"), mirror.settings());
        TinyProject project = TinyProject.create(shared.resolve("first"));
        Build cold = build(project, shared.resolve("cache"));
        assertThat(cold.status()).as(cold.err()).isZero();
        assertThat(mirror.takeRequests()).contains("outside/greeting/1/greeting-1.jar");
        first = archiveOf(project);
    }

    @AfterAll
    static void stop() {
        mirror.close();
    }

    @Test
    void eachLayerHasItsOwnFilesAndOnlyTheDataBelongsToTheUser() throws IOException {
        List<Map<String, String>> layers = listLayers(first);

        assertThat(layers).hasSize(3);
        assertThat(layers.get(0))
                .containsEntry("opt/java/bin/java", "755 0")
                .containsEntry("opt/java/lib/security/cacerts", "644 0")
                .containsEntry("bin/sh", "755 0")
                .containsEntry("tmp/", "777 0")
                .containsEntry("data/", "755 10001");
        assertThat(filesIn(layers.get(1))).containsExactly("opt/sq/lib/greeting-1.jar");
        assertThat(filesIn(layers.get(2)))
                .containsExactly("opt/sq/bin/sq", "opt/sq/lib/cli-1.jar", "opt/sq/lib/words-1.jar");
        assertThat(layers.get(2)).containsEntry("opt/sq/bin/sq", "755 0");
        assertThat(OciArchive.read(first).settings().path("User").asText()).isEqualTo("10001:10001");
    }

    @Test
    void theDockerfileGivesTheSameSettings() throws IOException {
        JsonNode settings = OciArchive.read(first).settings();
        String lastStage =
                Files.readString(TinyProject.SQ.resolve("Dockerfile")).split("FROM scratch", -1)[1];

        assertThat(Stream.of(lastStage.split("\\s+", -1)).filter(word -> word.matches("[A-Z_]+=.*")))
                .containsExactlyInAnyOrderElementsOf(
                        settings.path("Env").valueStream().map(JsonNode::asText).toList());
        assertThat(lastStage.lines())
                .contains(
                        "USER " + settings.path("User").asText(),
                        "WORKDIR " + settings.path("WorkingDir").asText(),
                        "VOLUME " + settings.path("Volumes").fieldNames().next(),
                        "ENTRYPOINT " + settings.path("Entrypoint"),
                        "CMD " + settings.path("Cmd"));
    }

    @Test
    void anotherFolderWithAnEmptyCacheGivesTheSameBytes() throws IOException {
        TinyProject project = TinyProject.create(folder.resolve("some where"));

        Build build = build(project, folder.resolve("cache"));

        assertThat(build.stepsRun()).as(build.err()).contains("runtime", "resolve", "compile");
        assertThat(Files.mismatch(archiveOf(project), first)).isEqualTo(-1);
    }

    @Test
    void whatIsNotShippedRunsNoStep() throws IOException {
        TinyProject project = TinyProject.create(folder);
        project.write("unused/src/main/java/Unused.java", "class Unused {}");
        project.write("app/cli/src/test/java/AppTest.java", "class AppTest {}");
        project.write("app/cli/target/classes/Stale.class", "stale");

        assertThat(buildWarm(project).stepsRun()).isEmpty();
        assertThat(Files.mismatch(archiveOf(project), first)).isEqualTo(-1);
    }

    @Test
    void aSourceChangeDownloadsNothingAndChangesOnlyTheApplicationLayer() throws IOException {
        TinyProject project = TinyProject.create(folder);
        project.replace(WORDS, "one", "two");

        assertThat(buildWarm(project).stepsRun()).containsExactly("compile", "application");
        assertThat(mirror.takeRequests()).isEmpty();
        assertThat(changedLayers(project)).containsExactly(2);
    }

    @Test
    void aPomChangeResolvesAgainButDownloadsOnlyWhatIsNew() throws IOException {
        TinyProject project = TinyProject.create(folder);
        project.module(
                "libs/more", "<dependencies>" + TinyProject.dependency("outside", "farewell") + "</dependencies>");
        project.replace("libs/pom.xml", "</modules>", "<module>more</module></modules>");
        project.replace("app/pom.xml", "</dependencies>", TinyProject.dependency("tiny", "more") + "</dependencies>");

        assertThat(buildWarm(project).stepsRun()).contains("resolve").doesNotContain("runtime");
        assertThat(mirror.takeRequests()).isNotEmpty().allMatch(path -> path.startsWith("outside/farewell/"));
        assertThat(changedLayers(project)).containsExactly(1, 2);
        assertThat(listLayers(archiveOf(project)).get(1)).containsKey("opt/sq/lib/farewell-1.jar");
        assertThat(listLayers(archiveOf(project)).get(2)).containsKey("opt/sq/lib/more-1.jar");
    }

    @Test
    void aCompileErrorIsShownAndMakesNoImage() throws IOException {
        TinyProject project = TinyProject.create(folder);
        project.replace(WORDS, "String", "Strung");

        Build build = build(project, warmCache());

        assertThat(build.status()).isEqualTo(1);
        assertThat(build.err()).contains("mvn failed", "Words.java", "Strung");
        assertThat(archiveOf(project)).doesNotExist();
    }

    /** The Dockerfile's two runs: the first has only the POMs. */
    @Test
    void preparingNeedsNoSourcesAndTheFoldersHoldWhatTheLayersDo() throws IOException {
        TinyProject project = TinyProject.create(folder.resolve("whole"));
        Path poms = folder.resolve("poms");
        FileTrees.copy(project.root(), Project.discover(project.root()).descriptors(), poms);
        Path cache = warmCache();

        Build prepare = build(new TinyProject(poms), cache, "--prepare");
        assertThat(prepare.err()).contains("resolve: cached").doesNotContain("compile");
        assertThat(build(project, cache, "--folders=" + folder.resolve("layers"))
                        .status())
                .isZero();

        List<String> names = List.of("runtime", "dependencies", "application");
        List<Map<String, String>> layers = listLayers(first);
        for (int index = 0; index < names.size(); index++) {
            Path layer = folder.resolve("layers").resolve(names.get(index));
            assertThat(FileTrees.filesUnder(layer).stream()
                            .map(file -> layer.relativize(file).toString()))
                    .containsExactlyInAnyOrderElementsOf(filesIn(layers.get(index)));
        }
    }

    private static Build buildWarm(TinyProject project) throws IOException {
        mirror.takeRequests();
        Build build = build(project, warmCache());
        assertThat(build.status()).as(build.err()).isZero();
        return build;
    }

    /** Makes the first project's steps the last used, whatever the test before has added. */
    private static Path warmCache() throws IOException {
        Path cache = shared.resolve("cache");
        Path folders = Files.createTempDirectory(shared, "layers").resolve("new");
        assertThat(build(new TinyProject(shared.resolve("first")), cache, "--folders=" + folders)
                        .stepsRun())
                .isEmpty();
        FileTrees.delete(folders);
        return cache;
    }

    private static Build build(TinyProject project, Path cache, String... more) {
        List<Object> arguments =
                new ArrayList<>(List.of("--cache", cache, "--maven-settings", shared.resolve("settings.xml")));
        arguments.addAll(List.of(more));
        return Build.of(project.root(), arguments.toArray());
    }

    private static Path archiveOf(TinyProject project) {
        return project.root().resolve(".build/sq-image.tar");
    }

    private static List<Integer> changedLayers(TinyProject project) throws IOException {
        List<OciArchive.Blob> before = OciArchive.read(first).layers();
        List<OciArchive.Blob> after = OciArchive.read(archiveOf(project)).layers();
        return List.of(0, 1, 2).stream()
                .filter(index -> !before.get(index).equals(after.get(index)))
                .toList();
    }

    private static List<String> filesIn(Map<String, String> layer) {
        return layer.keySet().stream().filter(name -> !name.endsWith("/")).toList();
    }

    /** Each entry's mode and owner, by its name. */
    private static List<Map<String, String>> listLayers(Path archive) throws IOException {
        List<Map<String, String>> layers = new ArrayList<>();
        try (TarFile tar = new TarFile(archive)) {
            for (OciArchive.Blob blob : OciArchive.read(archive).layers()) {
                TarArchiveEntry file = tar.getEntries().stream()
                        .filter(entry -> entry.getName().equals(OciArchive.fileOf(blob.digest())))
                        .findFirst()
                        .orElseThrow();
                Map<String, String> entries = new TreeMap<>();
                try (var layer = new TarArchiveInputStream(new GZIPInputStream(tar.getInputStream(file), 65_536))) {
                    for (TarArchiveEntry entry = layer.getNextEntry(); entry != null; entry = layer.getNextEntry()) {
                        entries.put(entry.getName(), "%o %d".formatted(entry.getMode() & 0777, entry.getLongUserId()));
                    }
                }
                layers.add(entries);
            }
        }
        return layers;
    }
}
