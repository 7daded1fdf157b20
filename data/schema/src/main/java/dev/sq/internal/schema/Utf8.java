package dev.sq.internal.schema;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;

/** Decodes text from a binary event. */
final class Utf8 {
    private Utf8() {}

    static String decode(byte[] bytes, int start, int length) throws Mismatch {
        String text = new String(bytes, start, length, UTF_8);
        // The quick decoder puts U+FFFD in place of bad bytes, so only text with one needs the strict decoder.
        if (text.indexOf('\uFFFD') >= 0) {
            try {
                return UTF_8.newDecoder()
                        .decode(ByteBuffer.wrap(bytes, start, length))
                        .toString();
            } catch (CharacterCodingException _) {
                throw Mismatch.expected("text in UTF-8");
            }
        }
        return text;
    }
}
