package dev.sq.internal.deploy;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.google.cloud.tools.jib.api.CacheDirectoryCreationException;
import com.google.cloud.tools.jib.api.Containerizer;
import com.google.cloud.tools.jib.api.ImageReference;
import com.google.cloud.tools.jib.api.Jib;
import com.google.cloud.tools.jib.api.JibContainerBuilder;
import com.google.cloud.tools.jib.api.RegistryException;
import com.google.cloud.tools.jib.api.TarImage;
import com.google.cloud.tools.jib.api.buildplan.AbsoluteUnixPath;
import com.google.cloud.tools.jib.api.buildplan.FileEntriesLayer;
import com.google.cloud.tools.jib.api.buildplan.FilePermissions;
import com.google.cloud.tools.jib.api.buildplan.ImageFormat;
import com.google.cloud.tools.jib.api.buildplan.Platform;
import com.google.cloud.tools.jib.api.buildplan.Port;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ExecutionException;
import org.apache.commons.compress.archivers.tar.TarArchiveEntry;
import org.apache.commons.compress.archivers.tar.TarFile;

/** An image as one tar file. Its times are fixed and its entries sorted, so the same layers give the same bytes. */
record OciArchive(String digest, List<Blob> layers, JsonNode settings) {
    private static final String OWNER = RuntimeLayer.USER + ":" + RuntimeLayer.USER;

    /** A container's loopback is out of reach, so the listeners take every address. */
    private static final Map<String, String> ENVIRONMENT = Map.of(
            "PATH", Distribution.HOME + "/bin:" + RuntimeLayer.JAVA + "/bin:/bin",
            "JAVA_HOME", RuntimeLayer.JAVA.toString(),
            "LANG", "C.UTF-8",
            "SQ_DATA_DIR", RuntimeLayer.DATA.toString(),
            "SQ_HOST", "0.0.0.0:6060",
            "SQ_HTTP_HOST", "0.0.0.0:6062",
            "SQ_KAFKA_HOST", "0.0.0.0:9092");

    record Blob(String digest, long bytes) {}

    static void write(List<Layer> layers, ImageReference name, Path archive, StepCache steps)
            throws IOException, InterruptedException {
        JibContainerBuilder image = Jib.fromScratch()
                .setFormat(ImageFormat.OCI)
                .setPlatforms(Set.of(platform()))
                .setUser(OWNER)
                .setEntrypoint("sq")
                .setProgramArguments("serve")
                .setEnvironment(new TreeMap<>(ENVIRONMENT))
                .setWorkingDirectory(AbsoluteUnixPath.fromPath(RuntimeLayer.TEMPORARY))
                .setVolumes(AbsoluteUnixPath.fromPath(RuntimeLayer.DATA))
                .setExposedPorts(Port.tcp(6060), Port.tcp(6062), Port.tcp(9092));
        for (Layer layer : layers) {
            image.addFileEntriesLayer(entriesOf(layer));
        }
        // Jib keeps compressed layers by their files' paths, which hold the steps' keys. It never deletes any, so it
        // gets a new folder whenever a large one changes.
        Fingerprint large = new Fingerprint();
        layers.subList(0, layers.size() - 1)
                .forEach(layer -> large.add(layer.folder().toString()));
        Path compressed = steps.scratch("compressed", large);
        Path unfinished = FileTrees.withParents(archive.resolveSibling(archive.getFileName() + ".new"));
        try {
            image.containerize(Containerizer.to(TarImage.at(unfinished).named(name))
                    .setOfflineMode(true)
                    .setApplicationLayersCache(compressed)
                    .setBaseImageLayersCache(compressed));
            Files.move(unfinished, archive, ATOMIC_MOVE);
        } catch (RegistryException | CacheDirectoryCreationException | ExecutionException e) {
            throw new IOException("cannot write " + archive + ": " + e.getMessage(), e);
        } finally {
            Files.deleteIfExists(unfinished);
        }
    }

    private static Platform platform() {
        String processor = System.getProperty("os.arch", "");
        return new Platform(processor.equals("aarch64") ? "arm64" : processor, "linux");
    }

    private static FileEntriesLayer entriesOf(Layer layer) throws IOException {
        FileEntriesLayer.Builder entries = FileEntriesLayer.builder().setName(layer.name());
        for (Path entry : layer.entries()) {
            Path path = layer.inImage(entry);
            entries.addEntry(
                    entry,
                    AbsoluteUnixPath.fromPath(path),
                    FilePermissions.fromPosixFilePermissions(layer.permissions(entry)),
                    FileEntriesLayer.DEFAULT_MODIFICATION_TIME,
                    path.equals(RuntimeLayer.DATA) ? OWNER : "0:0");
        }
        return entries.build();
    }

    static OciArchive read(Path archive) throws IOException {
        try (TarFile tar = new TarFile(archive)) {
            String digest = json(tar, "index.json").at("/manifests/0/digest").asText();
            JsonNode manifest = json(tar, fileOf(digest));
            return new OciArchive(
                    digest,
                    manifest.path("layers")
                            .valueStream()
                            .map(layer -> new Blob(
                                    layer.path("digest").asText(),
                                    layer.path("size").asLong()))
                            .toList(),
                    json(tar, fileOf(manifest.at("/config/digest").asText())).path("config"));
        }
    }

    static String fileOf(String digest) {
        return "blobs/" + digest.replace(':', '/');
    }

    private static JsonNode json(TarFile tar, String name) throws IOException {
        for (TarArchiveEntry entry : tar.getEntries()) {
            if (entry.getName().equals(name)) {
                return new ObjectMapper().readTree(tar.getInputStream(entry));
            }
        }
        throw new IOException("the image has no " + name);
    }
}
