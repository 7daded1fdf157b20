package dev.sq.rhai.internal.value;

import java.util.Arrays;

/** An array. */
public final class ArrayValue extends Sequence {
    private static final Object[] NONE = {};

    private Object[] elements;

    public ArrayValue() {
        this(NONE);
    }

    /** Takes over the Java array and its elements. */
    public ArrayValue(Object[] elements) {
        this.elements = elements;
        this.size = elements.length;
    }

    @Override
    public Object get(int index) {
        return elements[index];
    }

    @Override
    public void set(int index, Object element) {
        elements[index] = element;
    }

    public void add(Object element) {
        if (size == elements.length) {
            elements = Arrays.copyOf(elements, grown(size, size + 1));
        }
        elements[size++] = element;
    }

    @Override
    public ArrayValue slice(int from, int to) {
        Object[] part = Arrays.copyOfRange(elements, from, to);
        for (Object element : part) {
            share(element);
        }
        return new ArrayValue(part);
    }

    @Override
    public void resize(int from, int to, int length) {
        int newSize = size - (to - from) + length;
        if (newSize > elements.length) {
            elements = Arrays.copyOf(elements, grown(elements.length, newSize));
        }
        System.arraycopy(elements, to, elements, from + length, size - to);
        if (newSize < size) {
            Arrays.fill(elements, newSize, size, Unit.UNIT);
        }
        size = newSize;
    }

    @Override
    public void replace(int from, int to, Sequence other) {
        resize(from, to, other.size);
        for (int index = 0; index < other.size; index++) {
            elements[from + index] = share(other.get(index));
        }
    }
}
