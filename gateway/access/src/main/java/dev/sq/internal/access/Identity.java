package dev.sq.internal.access;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import dev.sq.internal.protocol.Certificates;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.Signature;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A chain of certificates, and the key of the first. */
record Identity(List<X509Certificate> chain, PrivateKey key) {
    private static final Pattern PEM = Pattern.compile("-----BEGIN PRIVATE KEY-----([^-]+)-----END PRIVATE KEY-----");

    static Identity read(Path certificateFile, Path keyFile) throws IOException {
        List<X509Certificate> chain = Certificates.read(certificateFile);
        Matcher pem = PEM.matcher(Files.readString(Certificates.checkReadable(keyFile), ISO_8859_1));
        if (!pem.find()) {
            throw new IOException(keyFile + " does not hold an unencrypted PKCS #8 key in PEM form;"
                    + " 'openssl pkcs8 -topk8 -nocrypt' converts other forms");
        }
        PublicKey certified = chain.getFirst().getPublicKey();
        try {
            PrivateKey key = KeyFactory.getInstance(certified.getAlgorithm())
                    .generatePrivate(
                            new PKCS8EncodedKeySpec(Base64.getMimeDecoder().decode(pem.group(1))));
            if (arePair(key, certified)) {
                return new Identity(chain, key);
            }
        } catch (GeneralSecurityException | IllegalArgumentException ofAnotherKind) {
            // Its message could quote the key.
        }
        throw new IOException(keyFile + " is not the RSA or EC key of the first certificate in " + certificateFile);
    }

    /** Two files are never replaced in one step, so for a moment they may not belong together. */
    private static boolean arePair(PrivateKey key, PublicKey certified) throws GeneralSecurityException {
        Signature signature =
                Signature.getInstance(key.getAlgorithm().equals("EC") ? "SHA256withECDSA" : "SHA256withRSA");
        signature.initSign(key);
        byte[] signed = signature.sign();
        signature.initVerify(certified);
        return signature.verify(signed);
    }

    @Override
    public String toString() {
        return chain.getFirst().getSubjectX500Principal() + ", valid until "
                + chain.getFirst().getNotAfter().toInstant();
    }
}
