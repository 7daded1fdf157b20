package dev.sq.internal.deploy;

import static java.util.stream.Collectors.toSet;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;

/** Splits the built product into other people's jars, which seldom change, and the rest. */
final class Distribution {
    static final Path HOME = Path.of("/opt/sq");

    /** A start cache suits only the Java and the jars that it was made from. */
    private static final Set<String> LEFT_OUT = Set.of("docs", "README.md", "start.aot");

    private final Path folder;
    private final StepCache steps;
    private final List<Path> dependencies = new ArrayList<>();
    private final List<Path> own = new ArrayList<>();

    Distribution(Path folder, Project project, StepCache steps) throws IOException {
        this.folder = folder;
        this.steps = steps;
        Set<String> ownJars =
                project.modules().stream().map(MavenModule::jarName).collect(toSet());
        for (Path file : FileTrees.filesUnder(folder)) {
            Path name = folder.relativize(file);
            if (name.startsWith("lib") && !ownJars.contains(name.getFileName().toString())) {
                dependencies.add(file);
            } else if (!LEFT_OUT.contains(name.getName(0).toString())) {
                own.add(file);
            }
        }
    }

    /** It also has the system libraries that the jars' native code needs and the runtime lacks. */
    Layer dependencyLayer(Layer runtime) throws IOException, InterruptedException {
        // The libraries are known only after the work, so the list of them is a step, and their content keys the next.
        Path trimmed = steps.step("trim", new Fingerprint().add(folder, dependencies), result -> {
            Set<Path> needed = new TreeSet<>();
            for (Path jar : dependencies) {
                Path copy = FileTrees.withParents(result.resolve("jars").resolve(folder.relativize(jar)));
                needed.addAll(NativeCode.copyForThisPlatform(jar, copy));
            }
            Files.write(
                    result.resolve("needed"),
                    needed.stream().map(Path::toString).toList());
        });
        List<Path> libraries = Files.readAllLines(trimmed.resolve("needed")).stream()
                .map(Path::of)
                .filter(library -> !runtime.has(library))
                .toList();
        Path jars = trimmed.resolve("jars");
        Fingerprint inputs =
                new Fingerprint().add(trimmed.getFileName().toString()).add(Layer.ROOT, libraries);
        return new Layer("dependencies", steps.step("dependencies", inputs, root -> {
            FileTrees.copy(jars, FileTrees.filesUnder(jars), home(root));
            FileTrees.copy(Layer.ROOT, libraries, root);
        }));
    }

    Layer applicationLayer() throws IOException, InterruptedException {
        return new Layer(
                "application",
                steps.step(
                        "application",
                        new Fingerprint().add(folder, own),
                        root -> FileTrees.copy(folder, own, home(root))));
    }

    private static Path home(Path root) {
        return root.resolve(Layer.ROOT.relativize(HOME));
    }
}
