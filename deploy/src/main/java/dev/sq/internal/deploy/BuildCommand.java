package dev.sq.internal.deploy;

import com.google.cloud.tools.jib.api.ImageReference;
import java.io.IOException;
import java.io.PrintWriter;
import java.net.URISyntaxException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.Spec;

/** {@code deploy/build}. */
@Command(
        name = "deploy/build",
        description = "Builds SQ's container image, and prints its digests.",
        sortOptions = false)
public final class BuildCommand implements Callable<Integer> {
    @Option(names = "--output", paramLabel = "FILE", description = "The OCI archive. Default: .build/sq-image.tar.")
    private @Nullable Path output;

    @Option(
            names = "--name",
            paramLabel = "NAME",
            defaultValue = "localhost/sq:latest",
            description = "The image's name. Default: ${DEFAULT-VALUE}.")
    private ImageReference name;

    @Option(names = "--cache", paramLabel = "FOLDER", description = "Where steps are kept. Default: .build/image.")
    private @Nullable Path cache;

    @Option(
            names = "--maven-settings",
            paramLabel = "FILE",
            description = "Maven's settings.xml, for a mirror. Default: Maven's own.")
    private @Nullable Path settings;

    @Option(names = "--dist", paramLabel = "FOLDER", description = "Pack this built distribution, and run no Maven.")
    private @Nullable Path dist;

    @Option(names = "--prepare", description = "Run only the steps that need no sources.")
    private boolean prepare;

    @Option(names = "--folders", paramLabel = "FOLDER", description = "Write the layers to this new folder instead.")
    private @Nullable Path folders;

    @Option(
            names = {"-h", "--help"},
            usageHelp = true,
            description = "Show this.")
    boolean help;

    @Spec
    private CommandSpec spec;

    private final Path root;

    private BuildCommand(Path root) {
        this.root = root;
    }

    public static void main(String[] arguments) {
        System.exit(of(Path.of(System.getProperty("sq.root", "."))).execute(arguments));
    }

    static CommandLine of(Path root) {
        return new CommandLine(new BuildCommand(root.toAbsolutePath().normalize()))
                .registerConverter(ImageReference.class, ImageReference::parse)
                .registerConverter(Path.class, path -> Path.of(path).toAbsolutePath())
                .setExecutionExceptionHandler((failure, command, _) -> {
                    if (!(failure instanceof IOException)) {
                        throw failure;
                    }
                    // The message of a file system's failure may be no more than a path.
                    command.getErr()
                            .println("deploy/build: "
                                    + (failure instanceof FileSystemException ? failure : failure.getMessage()));
                    return 1;
                });
    }

    @Override
    public Integer call() throws IOException, InterruptedException, URISyntaxException {
        checkOptions();
        Project project = Project.discover(root);
        Path folder = cache == null ? root.resolve(".build/image") : cache;
        try (StepCache steps =
                StepCache.open(folder, ownVersion(), spec.commandLine().getErr())) {
            MavenSteps maven = new MavenSteps(project, steps, settings);
            RuntimeLayer runtime = new RuntimeLayer(steps);
            // First, since it fails at once on a machine that lacks something.
            Layer base = runtime.build();
            if (prepare) {
                maven.dependencies();
                return 0;
            }
            Distribution distribution = new Distribution(dist == null ? maven.distribution() : dist, project, steps);
            List<Layer> layers = List.of(base, distribution.dependencyLayer(base), distribution.applicationLayer());
            if (folders == null) {
                pack(layers, steps);
            } else {
                for (Layer layer : layers) {
                    layer.copyTo(folders.resolve(layer.name()));
                }
            }
        }
        return 0;
    }

    private void checkOptions() {
        if (prepare && (dist != null || folders != null || output != null)) {
            throw wrongCall("--prepare makes no image, so it takes no --dist, --folders or --output");
        }
        if (folders != null && output != null) {
            throw wrongCall("give --folders or --output, not both");
        }
        if (folders != null && Files.exists(folders)) {
            throw wrongCall(folders + " exists; give --folders a new one");
        }
        if (output != null && Files.isDirectory(output)) {
            throw wrongCall(output + " is a folder; give --output a file");
        }
        if (dist != null && !Files.isRegularFile(dist.resolve("bin/sq"))) {
            throw wrongCall(dist + " has no bin/sq; give --dist a folder like " + MavenSteps.DISTRIBUTION);
        }
    }

    private ParameterException wrongCall(String message) {
        return new ParameterException(spec.commandLine(), message);
    }

    private void pack(List<Layer> layers, StepCache steps) throws IOException, InterruptedException {
        Path archive = output == null ? root.resolve(".build/sq-image.tar") : output;
        OciArchive.write(layers, name, archive, steps);
        OciArchive image = OciArchive.read(archive);
        PrintWriter out = spec.commandLine().getOut();
        for (int index = 0; index < layers.size(); index++) {
            OciArchive.Blob blob = image.layers().get(index);
            out.printf("%-12s %s %6.1f MB%n", layers.get(index).name(), blob.digest(), blob.bytes() / 1e6);
        }
        out.printf("%-12s %s %s%n", "image", image.digest(), archive);
    }

    /** What the pipeline's code makes is out of date when that code changes. */
    private static String ownVersion() throws IOException, URISyntaxException {
        Path code = Path.of(BuildCommand.class
                .getProtectionDomain()
                .getCodeSource()
                .getLocation()
                .toURI());
        return new Fingerprint().add(code, FileTrees.filesUnder(code)).finish();
    }
}
