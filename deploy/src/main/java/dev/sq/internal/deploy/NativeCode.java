package dev.sq.internal.deploy;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Pattern;
import org.apache.commons.compress.archivers.zip.ZipArchiveEntry;
import org.apache.commons.compress.archivers.zip.ZipArchiveOutputStream;
import org.apache.commons.compress.archivers.zip.ZipFile;

/** The native libraries inside jars, which come for many platforms. */
final class NativeCode {
    /** DuckDB puts the platform after the extension. */
    private static final Pattern LIBRARY = Pattern.compile(".*\\.(so|dll|dylib|jnilib)(_\\w+)?");

    /** These have the same kind of file as Linux with glibc. */
    private static final Pattern OTHER_SYSTEM = Pattern.compile("(?i).*(bsd|sunos|solaris|android|musl).*");

    private static final Pattern SIGNATURE = Pattern.compile("META-INF/[^/]+\\.SF");

    // An ELF file begins with its magic, word size and byte order, and names its processor in bytes 18 and 19.
    private static final int FORMAT_END = 6;
    private static final int PROCESSOR = 18;
    private static final int HEADER_BYTES = 20;

    private NativeCode() {}

    /**
     * Copies a jar without the libraries that this machine cannot load, unless it is signed. Returns the system
     * libraries that the others need.
     */
    static Set<Path> copyForThisPlatform(Path jar, Path target) throws IOException, InterruptedException {
        Set<Path> needed = new TreeSet<>();
        try (ZipFile zip = ZipFile.builder().setPath(jar).get()) {
            List<ZipArchiveEntry> entries = Collections.list(zip.getEntries());
            Set<String> foreign = new HashSet<>();
            for (ZipArchiveEntry entry : entries) {
                if (!LIBRARY.matcher(entry.getName()).matches()) {
                    continue;
                }
                if (loadsHere(zip, entry)) {
                    needed.addAll(neededBy(zip, entry, target.resolveSibling(target.getFileName() + ".so")));
                } else {
                    foreign.add(entry.getName());
                }
            }
            if (foreign.isEmpty()
                    || entries.stream()
                            .anyMatch(
                                    entry -> SIGNATURE.matcher(entry.getName()).matches())) {
                Files.copy(jar, target);
            } else {
                try (ZipArchiveOutputStream copy = new ZipArchiveOutputStream(target)) {
                    zip.copyRawEntries(copy, entry -> !foreign.contains(entry.getName()));
                }
            }
        }
        return needed;
    }

    private static boolean loadsHere(ZipFile zip, ZipArchiveEntry entry) throws IOException {
        try (InputStream library = zip.getInputStream(entry);
                InputStream java = Files.newInputStream(Program.JDK.resolve("bin/java"))) {
            byte[] theirs = Arrays.copyOf(library.readNBytes(HEADER_BYTES), HEADER_BYTES);
            byte[] ours = java.readNBytes(HEADER_BYTES);
            return !OTHER_SYSTEM.matcher(entry.getName()).matches()
                    && Arrays.equals(theirs, 0, FORMAT_END, ours, 0, FORMAT_END)
                    && Arrays.equals(theirs, PROCESSOR, HEADER_BYTES, ours, PROCESSOR, HEADER_BYTES);
        }
    }

    private static Set<Path> neededBy(ZipFile zip, ZipArchiveEntry entry, Path scratch)
            throws IOException, InterruptedException {
        try (InputStream library = zip.getInputStream(entry)) {
            Files.copy(library, scratch);
            return SharedLibraries.neededBy(scratch);
        } finally {
            Files.deleteIfExists(scratch);
        }
    }
}
