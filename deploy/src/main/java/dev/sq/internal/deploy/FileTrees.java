package dev.sq.internal.deploy;

import java.io.IOException;
import java.nio.file.FileVisitOption;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/** Whole folders, listed, copied and deleted. */
final class FileTrees {
    private FileTrees() {}

    /** In order. Nothing if the folder is absent. */
    static List<Path> filesUnder(Path folder) throws IOException {
        if (!Files.exists(folder)) {
            return List.of();
        }
        try (Stream<Path> files = Files.walk(folder, FileVisitOption.FOLLOW_LINKS)) {
            return files.filter(Files::isRegularFile).sorted().toList();
        }
    }

    static void copy(Path base, Collection<Path> files, Path target) throws IOException {
        for (Path file : files) {
            Files.copy(file, withParents(target.resolve(base.relativize(file))));
        }
    }

    static void writeScript(Path file, String text) throws IOException {
        Files.writeString(withParents(file), text);
        Files.setPosixFilePermissions(file, PosixFilePermissions.fromString("rwxr-xr-x"));
    }

    static Path withParents(Path file) throws IOException {
        Files.createDirectories(file.resolveSibling(""));
        return file;
    }

    static void delete(Path folder) throws IOException {
        if (Files.exists(folder)) {
            try (Stream<Path> files = Files.walk(folder)) {
                for (Path file : files.sorted(Comparator.reverseOrder()).toList()) {
                    Files.delete(file);
                }
            }
        }
    }
}
