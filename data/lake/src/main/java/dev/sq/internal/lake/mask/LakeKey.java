package dev.sq.internal.lake.mask;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.GeneralSecurityException;
import java.security.SecureRandom;
import java.util.HexFormat;
import javax.crypto.Mac;
import javax.crypto.spec.SecretKeySpec;

/** The lake's one secret. Each use has a key of its own, which is the HMAC-SHA-256 of the use's name. */
public final class LakeKey {
    public static final int MIN_LENGTH = 32;

    private static final String HMAC = "HmacSHA256";
    private static final int FINGERPRINT_BYTES = 8;

    private final String secret;

    public LakeKey(String secret) {
        this.secret = secret;
    }

    public static LakeKey random() {
        byte[] bytes = new byte[32];
        new SecureRandom().nextBytes(bytes);
        return new LakeKey(HexFormat.of().formatHex(bytes));
    }

    public String secret() {
        return secret;
    }

    public String fingerprint() {
        return HexFormat.of().formatHex(derive("fingerprint"), 0, FINGERPRINT_BYTES);
    }

    Mac mac(String use) {
        return macWith(derive(use));
    }

    byte[] derive(String use) {
        return macWith(secret.getBytes(UTF_8)).doFinal(use.getBytes(UTF_8));
    }

    private static Mac macWith(byte[] key) {
        try {
            Mac mac = Mac.getInstance(HMAC);
            mac.init(new SecretKeySpec(key, HMAC));
            return mac;
        } catch (GeneralSecurityException impossible) {
            throw new IllegalStateException(impossible);
        }
    }
}
