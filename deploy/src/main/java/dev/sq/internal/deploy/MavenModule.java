package dev.sq.internal.deploy;

import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.apache.maven.model.Dependency;
import org.apache.maven.model.Model;
import org.apache.maven.model.PluginContainer;
import org.apache.maven.model.io.xpp3.MavenXpp3Reader;
import org.codehaus.plexus.util.xml.Xpp3Dom;
import org.codehaus.plexus.util.xml.pull.XmlPullParserException;
import org.jspecify.annotations.Nullable;

/** One POM as it is written. What any of its profiles adds counts too, since Maven may turn that profile on. */
record MavenModule(Path folder, Model model) {
    static MavenModule read(Path folder) throws IOException {
        Path pom = folder.resolve("pom.xml");
        if (!Files.isRegularFile(pom)) {
            throw new IOException("the module " + folder + " has no pom.xml");
        }
        try (InputStream text = Files.newInputStream(pom)) {
            return new MavenModule(folder, new MavenXpp3Reader().read(text));
        } catch (XmlPullParserException | IOException e) {
            throw new IOException("cannot read " + pom + ": " + e.getMessage(), e);
        }
    }

    Path pom() {
        return folder.resolve("pom.xml");
    }

    boolean hasCode() {
        return !model.getPackaging().equals("pom");
    }

    String jarName() {
        String inherited = model.getParent() == null ? "" : model.getParent().getVersion();
        return model.getArtifactId() + "-" + requireNonNullElse(model.getVersion(), inherited) + ".jar";
    }

    List<Path> children() {
        return Stream.concat(
                        model.getModules().stream(),
                        model.getProfiles().stream().flatMap(profile -> profile.getModules().stream()))
                .map(name -> folder.resolve(name).normalize())
                .toList();
    }

    /** Compares artifact ids alone, as a group may be a property. A wrong yes costs only a rebuild. */
    boolean needs(MavenModule other) {
        Stream<String> dependencies = Stream.concat(
                        model.getDependencies().stream(),
                        model.getProfiles().stream().flatMap(profile -> profile.getDependencies().stream()))
                .map(Dependency::getArtifactId);
        Stream<String> parent = Stream.ofNullable(model.getParent()).map(each -> each.getArtifactId());
        return Stream.concat(dependencies, parent).anyMatch(other.model.getArtifactId()::equals);
    }

    /** The values of a list in a plugin's configuration. */
    List<String> pluginSetting(String plugin, String list) {
        return setting(model.getBuild(), plugin, list);
    }

    /** The same for a plugin that it configures for its children. */
    List<String> managedSetting(String plugin, String list) {
        return setting(model.getBuild() == null ? null : model.getBuild().getPluginManagement(), plugin, list);
    }

    boolean uses(String plugin) {
        return model.getBuild() != null
                && model.getBuild().getPlugins().stream()
                        .anyMatch(each -> each.getArtifactId().equals(plugin));
    }

    private static List<String> setting(@Nullable PluginContainer plugins, String plugin, String list) {
        if (plugins == null) {
            return List.of();
        }
        return plugins.getPlugins().stream()
                .filter(each -> each.getArtifactId().equals(plugin))
                .flatMap(each -> Stream.ofNullable((Xpp3Dom) each.getConfiguration()))
                .flatMap(configuration -> Stream.ofNullable(configuration.getChild(list)))
                .flatMap(values -> Stream.of(values.getChildren()))
                .map(Xpp3Dom::getValue)
                .toList();
    }

    /** All of {@code src} but the tests. */
    List<Path> sources() throws IOException {
        List<Path> files = new ArrayList<>(FileTrees.filesUnder(folder.resolve("src")));
        files.removeIf(file -> file.startsWith(folder.resolve("src/test")));
        return files;
    }
}
