package dev.sq.internal.deploy;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.DigestOutputStream;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Collection;
import java.util.HexFormat;
import java.util.TreeSet;

/** The key of a step: a hash of its inputs' names and content, but not of their times or of where the checkout is. */
final class Fingerprint {
    private final MessageDigest digest;

    Fingerprint() {
        try {
            digest = MessageDigest.getInstance("SHA-256");
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException(e);
        }
    }

    Fingerprint add(String text) {
        digest.update((text.length() + ":" + text).getBytes(UTF_8));
        return this;
    }

    Fingerprint add(Path base, Collection<Path> files) throws IOException {
        for (Path file : new TreeSet<>(files)) {
            add(base.relativize(file) + " " + Files.isExecutable(file) + " " + Files.size(file));
            try (InputStream content = Files.newInputStream(file)) {
                content.transferTo(new DigestOutputStream(OutputStream.nullOutputStream(), digest));
            }
        }
        return this;
    }

    String finish() {
        return HexFormat.of().formatHex(digest.digest(), 0, 12);
    }
}
