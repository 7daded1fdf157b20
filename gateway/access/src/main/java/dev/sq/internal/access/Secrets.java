package dev.sq.internal.access;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.transport.PeerAuthentication;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.security.SecureRandom;
import java.util.Base64;
import java.util.Optional;
import java.util.regex.Pattern;

/** The form of tokens, and how they are made, hashed and kept out of sight. */
public final class Secrets {
    private static final int RANDOM_BYTES = 32;
    private static final Pattern ISSUED = Pattern.compile("sqt_[\\w-]{43}");
    private static final Pattern PASSWORD_IN_URL = Pattern.compile("(?<=://)[^/\\s'\"@]{1,1024}@");
    private static final String HIDDEN = "***";

    private Secrets() {}

    /** Takes out of a text whatever looks like a token of {@code sq token create}, or a URL's password. */
    public static String hide(String text) {
        return PASSWORD_IN_URL.matcher(ISSUED.matcher(text).replaceAll(HIDDEN)).replaceAll(HIDDEN + "@");
    }

    /** The secrets by which nodes that share an admin token know each other. */
    public static PeerAuthentication forPeers(Optional<String> adminToken) {
        return new PeerAuthentication(
                adminToken.map(token -> derive("sq node calls 1", token)),
                adminToken.map(token -> derive("sq node answers 1", token)));
    }

    static String issue() {
        byte[] random = new byte[RANDOM_BYTES];
        new SecureRandom().nextBytes(random);
        return "sqt_" + encode(random);
    }

    static boolean looksIssued(String token) {
        return ISSUED.matcher(token).matches();
    }

    /** A secret for one purpose, from which the admin token cannot be worked out. */
    static String derive(String purpose, String adminToken) {
        return encode(hash(purpose + "\n" + encode(hash(adminToken))));
    }

    /** It compares hashes, so that its time tells neither where two differ nor how long either is. */
    static boolean areEqual(String one, String other) {
        return MessageDigest.isEqual(hash(one), hash(other));
    }

    static byte[] hash(String token) {
        try {
            return MessageDigest.getInstance("SHA-256").digest(token.getBytes(UTF_8));
        } catch (NoSuchAlgorithmException impossible) {
            throw new IllegalStateException(impossible);
        }
    }

    private static String encode(byte[] bytes) {
        return Base64.getUrlEncoder().withoutPadding().encodeToString(bytes);
    }
}
