package dev.sq.internal.deploy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The two runs of Maven: one that may download but sees no sources, and one that sees them but is offline. */
final class MavenSteps {
    static final String DISTRIBUTION = Project.APP + "/target/dist/sq";

    private static final String RESOLVE = "resolve";

    private final Project project;
    private final StepCache steps;
    private final @Nullable Path settings;

    MavenSteps(Project project, StepCache steps, @Nullable Path settings) {
        this.project = project;
        this.steps = steps;
        this.settings = settings;
    }

    /**
     * Returns a Maven repository with all that the build needs. It builds the POMs with stubs for sources, because
     * {@code dependency:go-offline} misses what a plugin fetches only when it runs, such as protoc.
     */
    Path dependencies() throws IOException, InterruptedException {
        Path result = steps.step(RESOLVE, descriptors(), folder -> {
            Path repository = folder.resolve("repository");
            seed(repository);
            Path skeleton = workspace(folder);
            for (MavenModule module : project.shipped()) {
                writeStubs(module, skeleton.resolve(project.root().relativize(module.folder())));
            }
            maven(skeleton, repository);
            FileTrees.delete(skeleton);
        });
        return result.resolve("repository");
    }

    /** Returns the distribution. It is built in a new copy of the sources, so nothing stale can get in. */
    Path distribution() throws IOException, InterruptedException {
        Path repository = dependencies();
        List<Path> sources = project.sources();
        Path result = steps.step("compile", descriptors().add(project.root(), sources), folder -> {
            Path workspace = workspace(folder);
            FileTrees.copy(project.root(), sources, workspace);
            maven(workspace, repository, "--offline");
            Files.move(workspace.resolve(DISTRIBUTION), folder.resolve("dist"));
            FileTrees.delete(workspace);
        });
        return result.resolve("dist");
    }

    /** Maven's version chooses its default plugins, and the JDK's the profiles and the class files. */
    private Fingerprint descriptors() throws IOException {
        Path maven = mvn().file().toRealPath();
        Path libraries = maven.resolveSibling("../lib").normalize();
        return new Fingerprint()
                .add(project.root(), project.descriptors())
                .add(Runtime.version().toString())
                .add(
                        libraries,
                        FileTrees.filesUnder(libraries).stream()
                                .filter(jar -> jar.getFileName().toString().startsWith("maven-core"))
                                .toList());
    }

    /** A released artifact never changes, so after a change to a POM only the new ones need downloading. */
    private void seed(Path repository) throws IOException {
        Optional<Path> earlier = steps.latest(RESOLVE).map(result -> result.resolve("repository"));
        if (earlier.isEmpty()) {
            return;
        }
        for (Path file : FileTrees.filesUnder(earlier.get())) {
            Path name = earlier.get().relativize(file);
            if (!name.toString().matches(".*(-SNAPSHOT.*|\\.lastUpdated)")) {
                Files.createLink(FileTrees.withParents(repository.resolve(name)), file);
            }
        }
    }

    private Path workspace(Path folder) throws IOException {
        Path workspace = folder.resolve("workspace");
        // Without this folder, Maven would take the root of the project to be further up.
        Files.createDirectories(workspace.resolve(".mvn"));
        FileTrees.copy(project.root(), project.descriptors(), workspace);
        return workspace;
    }

    /** Each plugin gets just enough to make it fetch what it would for the real sources. */
    private void writeStubs(MavenModule module, Path folder) throws IOException {
        writeStub(folder, "src/main/java/Stub.java", "class Stub {}");
        for (String protos : project.pluginSetting(module, "protobuf-maven-plugin", "sourceDirectories")) {
            writeStub(folder, protos + "/empty.proto", "syntax = \"proto3\";");
        }
        for (String descriptor : project.pluginSetting(module, "maven-assembly-plugin", "descriptors")) {
            writeStub(
                    folder,
                    descriptor,
                    "<assembly><id>stub</id><dependencySets><dependencySet/></dependencySets></assembly>");
        }
    }

    private static void writeStub(Path module, String name, String text) throws IOException {
        Path file = module.resolve(name).normalize();
        if (!file.startsWith(module)) {
            throw new IOException("the POM of " + module.getFileName() + " names " + name + ", outside the module");
        }
        Files.writeString(FileTrees.withParents(file), text);
    }

    private void maven(Path workspace, Path repository, String... options) throws IOException, InterruptedException {
        List<String> arguments = new ArrayList<>(List.of(
                "--batch-mode", "--quiet", "--strict-checksums", "-Dstyle.color=never", "-Dmaven.test.skip=true"));
        if (settings != null) {
            arguments.addAll(List.of("--settings", settings.toString()));
        }
        arguments.addAll(
                List.of("-Dmaven.repo.local=" + repository, "--projects", Project.APP, "--also-make", "package"));
        arguments.addAll(List.of(options));
        mvn().run(workspace, arguments);
    }

    private static Program mvn() throws IOException {
        return Program.onPath("mvn", "maven");
    }
}
