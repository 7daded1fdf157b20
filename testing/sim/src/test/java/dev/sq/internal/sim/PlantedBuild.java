package dev.sq.internal.sim;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.IOException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import javax.tools.JavaCompiler;
import javax.tools.StandardJavaFileManager;
import javax.tools.StandardLocation;
import javax.tools.ToolProvider;

/** Builds SQ with a bug in it, by compiling an edited copy of one source, so the product has no switch for any bug. */
final class PlantedBuild implements AutoCloseable {
    /** Each depends only on those before it. */
    private static final List<String> LAYERS = List.of("storage", "cluster", "coordinator", "broker", "sim");

    private final JavaCompiler compiler = ToolProvider.getSystemJavaCompiler();

    /** Kept from one bug to the next, since opening the class path takes longer than compiling a file. */
    private final StandardJavaFileManager files = compiler.getStandardFileManager(null, null, null);

    /** Gives a loader for SQ with the bug, which keeps its classes in {@code folder}. */
    URLClassLoader with(PlantedBug bug, Path folder) throws IOException {
        Path copy = plant(bug, folder);
        files.setLocationFromPaths(StandardLocation.CLASS_OUTPUT, List.of(folder));
        List<String> options = List.of("-proc:none", "-implicit:none");
        assertThat(compiler.getTask(null, files, null, options, null, files.getJavaFileObjects(copy))
                        .call())
                .as("whether " + bug + " compiles")
                .isTrue();

        List<URL> classPath = new ArrayList<>(List.of(folder.toUri().toURL()));
        for (String entry : System.getProperty("java.class.path").split(File.pathSeparator, -1)) {
            classPath.add(Path.of(entry).toUri().toURL());
        }
        return new LayerLoader(classPath, LAYERS.subList(LAYERS.indexOf(bug.module()), LAYERS.size()));
    }

    private static Path plant(PlantedBug bug, Path folder) throws IOException {
        Path source = Path.of(
                System.getProperty("sq.root"),
                "core",
                bug.module(),
                "src/main/java/dev/sq/internal",
                bug.type + ".java");
        // The formatter may break a line anywhere between tokens.
        Pattern sound = Pattern.compile(Pattern.compile("\\w+|\\S")
                .matcher(bug.sound)
                .results()
                .map(token -> Pattern.quote(token.group()))
                .collect(Collectors.joining("\\s*")));
        String text = Files.readString(source);
        assertThat(sound.matcher(text).results())
                .as("places for the bug in " + source)
                .hasSize(1);
        return Files.writeString(
                folder.resolve(source.getFileName()),
                sound.matcher(text).replaceFirst(Matcher.quoteReplacement(bug.broken)));
    }

    @Override
    public void close() throws IOException {
        files.close();
    }

    /** Loads the bug's layer and those above it afresh, and shares the rest, which is warm already and may be native. */
    private static final class LayerLoader extends URLClassLoader {
        private final List<String> prefixes;

        LayerLoader(List<URL> classPath, List<String> layers) {
            super(classPath.toArray(URL[]::new), PlantedBuild.class.getClassLoader());
            prefixes = layers.stream()
                    .map(layer -> "dev.sq.internal." + layer + ".")
                    .toList();
        }

        @Override
        protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            if (prefixes.stream().noneMatch(name::startsWith)) {
                return super.loadClass(name, resolve);
            }
            Class<?> loaded = findLoadedClass(name);
            return loaded == null ? findClass(name) : loaded;
        }
    }
}
