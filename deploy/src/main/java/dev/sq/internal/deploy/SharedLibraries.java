package dev.sq.internal.deploy;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Asks this machine's loader what a program or a library needs. */
final class SharedLibraries {
    private static final Pattern FOUND = Pattern.compile("(?m)^\\s*(?:\\S+ => )?(/.*) \\(0x\\p{XDigit}+\\)$");
    private static final Pattern MISSING = Pattern.compile("(?m)^\\s*(\\S+) => not found$");

    private SharedLibraries() {}

    /** The paths at which the loader looks for them, and the loader itself. */
    static Set<Path> neededBy(Path binary) throws IOException, InterruptedException {
        String listing = Program.onPath("ldd", "libc-bin").run(binary.resolveSibling(""), List.of(binary.toString()));
        Matcher missing = MISSING.matcher(listing);
        if (missing.find()) {
            throw new IOException(binary.getFileName() + " needs " + missing.group(1) + ", which this machine lacks");
        }
        Set<Path> libraries = new TreeSet<>();
        FOUND.matcher(listing)
                .results()
                .forEach(found -> libraries.add(Path.of(found.group(1)).normalize()));
        return libraries;
    }
}
