package dev.sq.internal.deploy;

import static java.util.stream.Collectors.joining;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** A project of SQ's shape that builds in seconds: an app that only packs, the modules that it uses, and one that it does not. */
record TinyProject(Path root) {
    static final Path SQ = Path.of(System.getProperty("sq.root"));

    static TinyProject create(Path root) throws IOException {
        TinyProject project = new TinyProject(root);
        project.write("pom.xml", """
                <project>
                  <modelVersion>4.0.0</modelVersion>
                  <groupId>tiny</groupId><artifactId>parent</artifactId><version>1</version><packaging>pom</packaging>
                  <modules><module>libs</module><module>app/cli</module><module>app</module><module>unused</module></modules>
                  <properties>
                    <project.build.outputTimestamp>2026-01-01T00:00:00Z</project.build.outputTimestamp>
                    <maven.compiler.release>25</maven.compiler.release>
                  </properties>
                  <build><pluginManagement><plugins>%s</plugins></pluginManagement></build>
                </project>""".formatted(pluginsOfSq()));
        project.module("libs", "<packaging>pom</packaging><modules><module>words</module></modules>");
        project.module("libs/words", "<dependencies>" + dependency("outside", "greeting") + "</dependencies>");
        project.module("unused", "");
        project.module("app/cli", "<dependencies>" + dependency("tiny", "words") + "</dependencies>");
        project.module("app", """
                <packaging>pom</packaging>
                <dependencies>%s</dependencies>
                <build><plugins><plugin>
                  <artifactId>maven-assembly-plugin</artifactId>
                  <executions><execution><phase>package</phase><goals><goal>single</goal></goals></execution></executions>
                  <configuration>
                    <descriptors><descriptor>src/dist/assembly.xml</descriptor></descriptors>
                    <formats><format>dir</format></formats>
                    <finalName>dist</finalName><appendAssemblyId>false</appendAssemblyId><attach>false</attach>
                  </configuration>
                </plugin></plugins></build>""".formatted(dependency("tiny", "cli")));
        project.write("app/src/dist/assembly.xml", Files.readString(SQ.resolve("app/src/dist/assembly.xml")));
        project.write("app/src/dist/bin/sq", "#!/bin/sh\n");
        project.write("app/cli/src/main/java/App.java", "class App { String word = Words.FIRST; }");
        project.write("libs/words/src/main/java/Words.java", "class Words { static final String FIRST = \"one\"; }");
        return project;
    }

    /** At these versions, they are already in the local repository. */
    private static String pluginsOfSq() throws IOException {
        return MavenModule.read(SQ).model().getBuild().getPluginManagement().getPlugins().stream()
                .filter(plugin -> plugin.getArtifactId().startsWith("maven-"))
                .map(plugin -> "<plugin><artifactId>%s</artifactId><version>%s</version></plugin>"
                        .formatted(plugin.getArtifactId(), plugin.getVersion()))
                .collect(joining());
    }

    static String dependency(String group, String artifact) {
        return "<dependency><groupId>%s</groupId><artifactId>%s</artifactId><version>1</version></dependency>"
                .formatted(group, artifact);
    }

    void module(String folder, String body) throws IOException {
        Path module = root.resolve(folder);
        write(folder + "/pom.xml", """
                <project>
                  <modelVersion>4.0.0</modelVersion>
                  <parent>
                    <groupId>tiny</groupId><artifactId>parent</artifactId><version>1</version>
                    <relativePath>%s</relativePath>
                  </parent>
                  <artifactId>%s</artifactId>%s
                </project>""".formatted(module.relativize(root), module.getFileName(), body));
    }

    void write(String name, String text) throws IOException {
        Files.writeString(FileTrees.withParents(root.resolve(name)), text);
    }

    void replace(String name, String old, String with) throws IOException {
        write(name, Files.readString(root.resolve(name)).replace(old, with));
    }
}
