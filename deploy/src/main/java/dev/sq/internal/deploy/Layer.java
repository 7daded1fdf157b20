package dev.sq.internal.deploy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/** A folder whose content goes at the root of the image. */
record Layer(String name, Path folder) {
    static final Path ROOT = Path.of("/");

    /** Files and folders, each after its parent. */
    List<Path> entries() throws IOException {
        try (Stream<Path> entries = Files.walk(folder)) {
            return entries.skip(1).sorted().toList();
        }
    }

    Path inImage(Path entry) {
        return ROOT.resolve(folder.relativize(entry));
    }

    boolean has(Path inImage) {
        return Files.exists(folder.resolve(ROOT.relativize(inImage)));
    }

    /** Whatever the umask of the build is. */
    Set<PosixFilePermission> permissions(Path entry) {
        if (inImage(entry).equals(RuntimeLayer.TEMPORARY)) {
            return PosixFilePermissions.fromString("rwxrwxrwx");
        }
        return PosixFilePermissions.fromString(Files.isExecutable(entry) ? "rwxr-xr-x" : "rw-r--r--");
    }

    void copyTo(Path target) throws IOException {
        Files.createDirectories(target);
        for (Path entry : entries()) {
            Path copy = Files.copy(entry, target.resolve(folder.relativize(entry)));
            Files.setPosixFilePermissions(copy, permissions(entry));
        }
    }
}
