package dev.sq.internal.deploy;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;

/** The bottom layer, made from this machine's JDK, C library and BusyBox: Java, a shell, a user and its folders. */
final class RuntimeLayer {
    static final int USER = 10_001;
    static final Path JAVA = Path.of("/opt/java");
    static final Path DATA = Path.of("/data");
    static final Path TEMPORARY = Path.of("/tmp");

    /** A list and not a search of the jars, which would let a change to the sources change this layer. */
    static final List<String> MODULES = List.of(
            "java.compiler",
            "java.logging",
            "java.naming",
            "java.net.http",
            "java.rmi",
            "java.scripting",
            "java.security.jgss",
            "java.sql",
            "jdk.httpserver",
            "jdk.jcmd",
            "jdk.jfr",
            "jdk.management",
            "jdk.naming.dns",
            "jdk.net",
            "jdk.unsupported",
            "jdk.zipfs");

    /** What the launcher and the health check run, and enough to look around and to copy a data folder. */
    private static final List<String> COMMANDS = List.of(
            "cat",
            "cp",
            "date",
            "df",
            "du",
            "env",
            "find",
            "grep",
            "head",
            "id",
            "ls",
            "mkdir",
            "mv",
            "nproc",
            "ps",
            "readlink",
            "rm",
            "setsid",
            "sh",
            "sleep",
            "tail",
            "tar",
            "wget");

    /** Without a locale, Java garbles every argument and file name that is not ASCII. */
    private static final Path LOCALE = Path.of("/usr/lib/locale/C.utf8");

    private final StepCache steps;

    RuntimeLayer(StepCache steps) {
        this.steps = steps;
    }

    Layer build() throws IOException, InterruptedException {
        Path busybox = Program.onPath("busybox", "busybox").file();
        Set<Path> system = systemFiles(busybox);
        Fingerprint inputs = new Fingerprint()
                .add(Layer.ROOT, system)
                .add(Layer.ROOT, List.of(busybox))
                .add(Program.JDK, FileTrees.filesUnder(Program.JDK.resolve("lib")))
                .add(Program.JDK, FileTrees.filesUnder(Program.JDK.resolve("conf")));
        return new Layer("runtime", steps.step("runtime", inputs, root -> {
            FileTrees.copy(Layer.ROOT, system, root);
            linkJava(root.resolve(Layer.ROOT.relativize(JAVA)));
            addCommands(busybox, root.resolve("bin"));
            addHealthCheck(root);
            addUser(root);
        }));
    }

    private static Set<Path> systemFiles(Path busybox) throws IOException, InterruptedException {
        Set<Path> files = new TreeSet<>(FileTrees.filesUnder(LOCALE));
        if (files.isEmpty()) {
            throw new IOException("building the image needs " + LOCALE + ", which comes with glibc 2.35 or later");
        }
        files.addAll(SharedLibraries.neededBy(busybox));
        // The JDK's other libraries need no more than these do.
        for (String binary : List.of("bin/java", "lib/server/libjvm.so", "lib/libjli.so")) {
            files.addAll(SharedLibraries.neededBy(Program.JDK.resolve(binary)));
        }
        files.removeIf(file -> file.startsWith(Program.JDK));
        return files;
    }

    private static void linkJava(Path home) throws IOException, InterruptedException {
        Path parent = FileTrees.withParents(home).resolveSibling("");
        new Program(Program.JDK.resolve("bin/jlink"))
                .run(
                        parent,
                        List.of(
                                "--add-modules=" + String.join(",", MODULES),
                                "--no-man-pages",
                                "--no-header-files",
                                "--output=" + home));
        // The archive of classes shortens every start. Only G1 writes the same one each time; any collector reads it.
        new Program(home.resolve("bin/java"))
                .run(parent, List.of("-Xshare:dump", "-XX:+UseG1GC", "-Xms128m", "-Xmx128m"));
    }

    /** Jib cannot write links, but BusyBox also takes its command's name from a script that it interprets. */
    private static void addCommands(Path busybox, Path bin) throws IOException {
        Files.copy(busybox, FileTrees.withParents(bin.resolve("busybox")));
        for (String command : COMMANDS) {
            FileTrees.writeScript(bin.resolve(command), "#!/bin/busybox\n");
        }
    }

    private static void addHealthCheck(Path root) throws IOException {
        String probe = TlsProbe.class.getName().replace('.', '/') + ".class";
        try (InputStream code = requireNonNull(TlsProbe.class.getResourceAsStream("/" + probe))) {
            Files.copy(code, FileTrees.withParents(root.resolve("opt/health").resolve(probe)));
        }
        try (InputStream health = requireNonNull(RuntimeLayer.class.getResourceAsStream("sq-health"))) {
            FileTrees.writeScript(root.resolve("bin/sq-health"), new String(health.readAllBytes(), UTF_8));
        }
    }

    private static void addUser(Path root) throws IOException {
        Path etc = Files.createDirectories(root.resolve("etc"));
        Files.writeString(
                etc.resolve("passwd"),
                "root:x:0:0::/:/bin/sh\nsq:x:%1$s:%1$s::%2$s:/bin/sh\n".formatted(USER, TEMPORARY));
        Files.writeString(etc.resolve("group"), "root:x:0:\nsq:x:" + USER + ":\n");
        Files.writeString(etc.resolve("nsswitch.conf"), "passwd: files\ngroup: files\nhosts: files dns\n");
        Files.createDirectory(root.resolve(Layer.ROOT.relativize(DATA)));
        Files.createDirectory(root.resolve(Layer.ROOT.relativize(TEMPORARY)));
    }
}
