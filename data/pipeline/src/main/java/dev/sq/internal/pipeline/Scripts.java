package dev.sq.internal.pipeline;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.client.Registry;
import dev.sq.internal.pipeline.proto.TransformDefinition;
import dev.sq.rhai.Ast;
import dev.sq.rhai.Engine;
import dev.sq.rhai.Limits;
import dev.sq.rhai.RhaiException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.stream.Stream;

/**
 * A transform's script, with the modules that it may import, by their paths in the folder that was applied.
 *
 * @param main a key of {@code texts}
 */
public record Scripts(String main, Map<String, String> texts) {
    private static final String EXTENSION = ".rhai";
    private static final int MAX_BYTES = 256 * 1024;
    private static final int MAX_FILES = 256;

    /** Reads and compiles a script and all that it imports. If it computes a path, that is every script in the folder. */
    public static Scripts read(Path folder, String script) {
        String main = normalized(script).orElseThrow(() -> new PipelineException(script + " is outside the folder"));
        Engine engine = Engine.builder().limits(Limits.sandbox()).build();
        Map<String, String> texts = new TreeMap<>();
        Deque<String> unread = new ArrayDeque<>(List.of(main));
        while (!unread.isEmpty()) {
            String name = unread.remove();
            if (texts.containsKey(name)) {
                continue;
            } else if (texts.size() == MAX_FILES) {
                throw new PipelineException(script + " needs more than " + MAX_FILES + " files");
            }
            Ast compiled = compile(engine, folder, name);
            texts.put(name, compiled.text());
            for (Ast.Import each : compiled.imports()) {
                if (each.path().isEmpty()) {
                    unread.addAll(everyScript(folder));
                } else {
                    unread.add(
                            locate(main, each.path().get(), candidate -> Files.isRegularFile(folder.resolve(candidate)))
                                    .orElseThrow(
                                            () -> new PipelineException(each.position() + ": the folder has no module "
                                                    + each.path().get())));
                }
            }
        }
        return new Scripts(main, texts);
    }

    static Scripts load(Registry registry, TransformDefinition transform) {
        Map<String, String> texts = new TreeMap<>();
        transform
                .getFilesMap()
                .forEach((name, hash) -> texts.put(
                        name,
                        registry.get(Layout.SCRIPTS + hash)
                                .orElseThrow(() ->
                                        new PipelineException("the registry has lost " + name + "; run sq apply again"))
                                .getValue()
                                .toStringUtf8()));
        return new Scripts(transform.getScript(), texts);
    }

    /** An import is sought beside the main script, and then at the top of the folder. */
    static Optional<String> locate(String main, String path, Predicate<String> exists) {
        String file = path.endsWith(EXTENSION) ? path : path + EXTENSION;
        return Stream.of(main.substring(0, main.lastIndexOf('/') + 1) + file, file)
                .flatMap(candidate -> normalized(candidate).stream())
                .filter(exists)
                .findFirst();
    }

    static String hash(String text) {
        try {
            return HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(text.getBytes(UTF_8)));
        } catch (NoSuchAlgorithmException impossible) {
            throw new IllegalStateException(impossible);
        }
    }

    /** By path. */
    public Map<String, String> hashes() {
        Map<String, String> hashes = new TreeMap<>();
        texts.forEach((name, text) -> hashes.put(name, hash(text)));
        return hashes;
    }

    private static Optional<String> normalized(String name) {
        try {
            Path path = Path.of(name).normalize();
            return path.isAbsolute() || path.startsWith("..") ? Optional.empty() : Optional.of(path.toString());
        } catch (InvalidPathException malformed) {
            return Optional.empty();
        }
    }

    private static Ast compile(Engine engine, Path folder, String name) {
        Path file = folder.resolve(name).normalize();
        try {
            if (!file.toRealPath().startsWith(folder.toRealPath())) {
                throw new PipelineException(file + " is a link that leads out of the folder");
            }
            Ast compiled = engine.compile(file);
            if (compiled.text().getBytes(UTF_8).length > MAX_BYTES) {
                throw new PipelineException(file + " has more than " + MAX_BYTES + " bytes");
            }
            return compiled;
        } catch (NoSuchFileException missing) {
            throw new PipelineException("there is no file " + file, missing);
        } catch (IOException failure) {
            throw new PipelineException("cannot read " + file + ": " + failure.getMessage(), failure);
        } catch (RhaiException failure) {
            throw new PipelineException(failure.report(), failure);
        }
    }

    private static List<String> everyScript(Path folder) {
        try (Stream<Path> files = Files.walk(folder, 8)) {
            return files.filter(file -> file.toString().endsWith(EXTENSION) && Files.isRegularFile(file))
                    .limit(MAX_FILES + 1L)
                    .map(file -> folder.relativize(file).toString())
                    .toList();
        } catch (IOException | UncheckedIOException failure) {
            throw new PipelineException("cannot list " + folder + ": " + failure.getMessage(), failure);
        }
    }
}
