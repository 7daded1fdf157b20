package dev.sq.rhai.internal.value;

/** What arrays and blobs have in common. */
public abstract sealed class Sequence extends Container permits ArrayValue, BlobValue {
    int size;

    @Override
    public final int size() {
        return size;
    }

    public abstract Object get(int index);

    public abstract void set(int index, Object element);

    /** A new sequence of the same kind. */
    public abstract Sequence slice(int from, int to);

    /** Replaces a part with room for {@code length} elements, which the caller then sets. */
    public abstract void resize(int from, int to, int length);

    /** Replaces a part with the elements of another sequence of the same kind. */
    public abstract void replace(int from, int to, Sequence other);

    @Override
    public final Sequence copy() {
        Sequence copy = slice(0, size);
        copy.tag = tag;
        return copy;
    }

    static int grown(int capacity, int needed) {
        return Math.max(needed, capacity + (capacity >> 1) + 4);
    }
}
