package dev.sq.internal.deploy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** A checkout's modules, found by following the POMs, so that a new one needs no word here. */
record Project(Path root, List<MavenModule> modules) {
    /** The module that packs the distribution. */
    static final String APP = "app";

    static Project discover(Path root) throws IOException {
        List<MavenModule> modules = new ArrayList<>(List.of(MavenModule.read(root)));
        for (int next = 0; next < modules.size(); next++) {
            for (Path child : modules.get(next).children()) {
                if (!child.startsWith(root)) {
                    throw new IOException(modules.get(next).pom() + " names a module outside the checkout: " + child);
                }
                if (modules.stream().noneMatch(known -> known.folder().equals(child))) {
                    modules.add(MavenModule.read(child));
                }
            }
        }
        return new Project(root, List.copyOf(modules));
    }

    /** Everything that says what to download: the POMs and Maven's own settings. */
    List<Path> descriptors() {
        Stream<Path> settings = Stream.of("jvm.config", "maven.config", "extensions.xml")
                .map(root.resolve(".mvn")::resolve)
                .filter(Files::exists);
        return Stream.concat(modules.stream().map(MavenModule::pom), settings).toList();
    }

    /** The app, and the modules with code that it needs, directly or not. */
    List<MavenModule> shipped() throws IOException {
        List<MavenModule> needed = new ArrayList<>();
        needed.add(modules.stream()
                .filter(module -> module.folder().equals(root.resolve(APP)))
                .findFirst()
                .orElseThrow(() -> new IOException(root.resolve("pom.xml") + " has no module " + APP)));
        for (int next = 0; next < needed.size(); next++) {
            for (MavenModule module : modules) {
                if (needed.get(next).needs(module) && !needed.contains(module)) {
                    needed.add(module);
                }
            }
        }
        return needed.stream()
                .filter(module -> module.hasCode() || module.equals(needed.getFirst()))
                .toList();
    }

    /** The values of a list in the configuration of a plugin that a module uses, which the root may manage for it. */
    List<String> pluginSetting(MavenModule module, String plugin, String list) {
        List<String> own = module.pluginSetting(plugin, list);
        return own.isEmpty() && module.uses(plugin) ? modules.getFirst().managedSetting(plugin, list) : own;
    }

    /** What the app is built from, apart from the descriptors. */
    List<Path> sources() throws IOException {
        List<Path> files = new ArrayList<>(FileTrees.filesUnder(root.resolve("LICENSE")));
        for (MavenModule module : shipped()) {
            files.addAll(module.sources());
        }
        return files;
    }
}
