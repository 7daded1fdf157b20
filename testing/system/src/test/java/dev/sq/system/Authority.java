package dev.sq.system;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.stream.Stream;

/** A certificate authority, made with openssl as an operator would. */
record Authority(Path folder) {
    private static final String NEW = "openssl req -x509 -newkey %s -nodes -days 2";

    static Authority in(Path folder) throws IOException, InterruptedException {
        Authority authority = new Authority(Files.createDirectories(folder));
        run(
                NEW.formatted("ec -pkeyopt ec_paramgen_curve:P-256") + " -subj /CN=authority",
                "-keyout",
                folder.resolve("ca.key"),
                "-out",
                authority.certificate());
        return authority;
    }

    Path certificate() {
        return folder.resolve("ca.pem");
    }

    /** Puts a new certificate and key in a node's files, and returns the settings that name them. */
    Map<String, String> issue(String node, String commonName, String names, boolean isRsa)
            throws IOException, InterruptedException {
        run(
                NEW.formatted(isRsa ? "rsa:2048" : "ec -pkeyopt ec_paramgen_curve:P-256") + " -subj /CN=" + commonName
                        + " -addext basicConstraints=CA:FALSE -addext subjectAltName=" + names,
                "-CA",
                certificate(),
                "-CAkey",
                folder.resolve("ca.key"),
                "-keyout",
                folder.resolve("new.key"),
                "-out",
                folder.resolve("new.pem"));
        return Map.of(
                "SQ_TLS_CERT",
                        Files.move(folder.resolve("new.pem"), folder.resolve(node + ".pem"), ATOMIC_MOVE)
                                .toString(),
                "SQ_TLS_KEY",
                        Files.move(folder.resolve("new.key"), folder.resolve(node + ".key"), ATOMIC_MOVE)
                                .toString(),
                "SQ_TLS_CA", certificate().toString());
    }

    private static void run(String words, Object... more) throws IOException, InterruptedException {
        Run.program(
                        Map.of(),
                        Stream.concat(Stream.of(words.split(" ")), Stream.of(more))
                                .toArray())
                .succeeded();
    }
}
