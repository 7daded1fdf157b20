package dev.sq.internal.lake.mask;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.sq.internal.schema.Mask;
import dev.sq.internal.schema.Type.Scalar;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.time.Instant;
import java.time.LocalDate;
import java.time.temporal.ChronoUnit;
import java.util.Base64;
import java.util.HexFormat;
import javax.crypto.Mac;

/** Turns clear values into hashes and tokens. Equal values give equal results, so tables still join. One thread at a time. */
public final class Masks {
    private static final HexFormat HEX = HexFormat.of();
    private static final String TOKEN_PREFIX = "tok_";
    private static final int TOKEN_BYTES = 16;

    private final MessageDigest sha256;
    private final Mac hashes;
    private final Mac tokens;

    public Masks(LakeKey key) {
        hashes = key.mac("hash");
        tokens = key.mac("token");
        try {
            sha256 = MessageDigest.getInstance("SHA-256");
        } catch (NoSuchAlgorithmException impossible) {
            throw new IllegalStateException(impossible);
        }
    }

    /** What is masked is the text that JSON has for a value. */
    public static String textOf(Scalar type, Object value) {
        return switch (type) {
            case BYTES -> Base64.getEncoder().encodeToString((byte[]) value);
            case DATE -> LocalDate.ofEpochDay((Integer) value).toString();
            case TIMESTAMP ->
                Instant.EPOCH.plus((Long) value, ChronoUnit.MICROS).toString();
            default -> value.toString();
        };
    }

    public String apply(Mask mask, String clear) {
        return switch (mask) {
            case NONE -> clear;
            case SHA256 -> HEX.formatHex(sha256.digest(clear.getBytes(UTF_8)));
            case HMAC -> HEX.formatHex(hashes.doFinal(sha256.digest(clear.getBytes(UTF_8))));
            case TOKENIZE -> TOKEN_PREFIX + HEX.formatHex(tokens.doFinal(clear.getBytes(UTF_8)), 0, TOKEN_BYTES);
            case DROP -> throw new IllegalArgumentException("a dropped value has no column");
        };
    }

    /** The keyed hash is taken of the plain one, so that a table can move from that to this without the clear values. */
    public String change(Mask from, Mask to, String stored) {
        if (from == to) {
            return stored;
        } else if (from == Mask.NONE) {
            return apply(to, stored);
        } else if (from == Mask.SHA256 && to == Mask.HMAC) {
            return HEX.formatHex(hashes.doFinal(HEX.parseHex(stored)));
        }
        throw new IllegalArgumentException(from + " cannot become " + to);
    }
}
