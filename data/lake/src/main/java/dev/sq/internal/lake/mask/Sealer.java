package dev.sq.internal.lake.mask;

import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.SecureRandom;
import javax.crypto.Cipher;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.SecretKeySpec;

/**
 * Encrypts what only admins may read, with AES-256-GCM. One thread at a time may use it.
 *
 * <pre>
 * version (1) | nonce (12) | ciphertext | tag (16)
 * </pre>
 */
public final class Sealer {
    private static final byte VERSION = 1;
    private static final int NONCE_BYTES = 12;
    private static final int TAG_BYTES = 16;
    private static final int HEAD_BYTES = 1 + NONCE_BYTES;

    private final SecretKeySpec key;
    private final Cipher cipher;
    /** It counts up from a random start, which is cheaper than drawing each and no more likely to repeat. */
    private final ByteBuffer nonce = ByteBuffer.allocate(NONCE_BYTES);

    public Sealer(LakeKey lakeKey) {
        key = new SecretKeySpec(lakeKey.derive("seal"), "AES");
        new SecureRandom().nextBytes(nonce.array());
        try {
            cipher = Cipher.getInstance("AES/GCM/NoPadding");
        } catch (GeneralSecurityException impossible) {
            throw new IllegalStateException(impossible);
        }
    }

    public ByteBuffer seal(byte[] clear) {
        nonce.putLong(Integer.BYTES, nonce.getLong(Integer.BYTES) + 1);
        ByteBuffer sealed = ByteBuffer.allocate(HEAD_BYTES + clear.length + TAG_BYTES);
        sealed.put(0, VERSION).put(1, nonce.array());
        try {
            cipher.init(Cipher.ENCRYPT_MODE, key, new GCMParameterSpec(TAG_BYTES * Byte.SIZE, nonce.array()));
            cipher.doFinal(clear, 0, clear.length, sealed.array(), HEAD_BYTES);
            return sealed;
        } catch (GeneralSecurityException impossible) {
            throw new IllegalStateException(impossible);
        }
    }

    public byte[] open(ByteBuffer stored) {
        byte[] sealed = new byte[stored.remaining()];
        stored.duplicate().get(sealed);
        if (sealed.length < HEAD_BYTES + TAG_BYTES || sealed[0] != VERSION) {
            throw new IllegalStateException("an encrypted value of the lake is damaged, or from a later version");
        }
        try {
            cipher.init(Cipher.DECRYPT_MODE, key, new GCMParameterSpec(TAG_BYTES * Byte.SIZE, sealed, 1, NONCE_BYTES));
            return cipher.doFinal(sealed, HEAD_BYTES, sealed.length - HEAD_BYTES);
        } catch (GeneralSecurityException damaged) {
            throw new IllegalStateException("an encrypted value of the lake is damaged", damaged);
        }
    }
}
