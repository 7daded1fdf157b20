package dev.sq.rhai.internal.value;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Arrays;

/** An array of bytes, which a script reads and writes as integers from 0 to 255. */
public final class BlobValue extends Sequence {
    private byte[] bytes;

    /** Takes over the Java array. */
    public BlobValue(byte[] bytes) {
        this.bytes = bytes;
        this.size = bytes.length;
    }

    public static BlobValue of(String text) {
        return new BlobValue(text.getBytes(UTF_8));
    }

    @Override
    public Long get(int index) {
        return bytes[index] & 0xffL;
    }

    @Override
    public void set(int index, Object element) {
        bytes[index] = ((Number) element).byteValue();
    }

    @Override
    public BlobValue slice(int from, int to) {
        return new BlobValue(Arrays.copyOfRange(bytes, from, to));
    }

    @Override
    public void resize(int from, int to, int length) {
        int newSize = size - (to - from) + length;
        if (newSize > bytes.length) {
            bytes = Arrays.copyOf(bytes, grown(bytes.length, newSize));
        }
        System.arraycopy(bytes, to, bytes, from + length, size - to);
        size = newSize;
    }

    @Override
    public void replace(int from, int to, Sequence other) {
        resize(from, to, other.size);
        System.arraycopy(((BlobValue) other).bytes, 0, bytes, from, other.size);
    }

    public boolean hasBytesOf(BlobValue other) {
        return Arrays.equals(bytes, 0, size, other.bytes, 0, other.size);
    }

    public byte[] toBytes() {
        return Arrays.copyOf(bytes, size);
    }

    /** The bytes as UTF-8, with U+FFFD for what is not. */
    public String toText() {
        return new String(bytes, 0, size, UTF_8);
    }
}
