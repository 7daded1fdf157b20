package dev.sq.rhai.internal.value;

/**
 * An array, blob or map. These are values, and copying them is put off until one is changed.
 *
 * <p>Whoever gives a container a second owner marks it as shared. A shared container is never changed again: a writer
 * changes a copy, and stores that where the original was. The mark covers everything inside, and is passed down as elements
 * are reached. So shared containers are safe between threads, and no container can hold itself.
 */
public abstract sealed class Container permits Sequence, MapValue {
    int tag;
    private boolean shared;

    /** Prepares any value for a second owner. */
    public static Object share(Object value) {
        if (value instanceof Container container) {
            container.shared = true;
        }
        return value;
    }

    public final boolean isShared() {
        return shared;
    }

    /** Passes this container's mark down to one of its elements. */
    public final Object lend(Object element) {
        return shared ? share(element) : element;
    }

    public abstract int size();

    /** A copy that is not shared. */
    public abstract Container copy();
}
