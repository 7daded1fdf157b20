package dev.sq.rhai.internal.value;

/** A value with a tag other than 0. Containers hold their own tags, so they are never wrapped. */
public record Tagged(Object value, int tag) {
    public static Object strip(Object value) {
        return value instanceof Tagged tagged ? tagged.value : value;
    }

    public static int tagOf(Object value) {
        return value instanceof Tagged tagged ? tagged.tag : value instanceof Container container ? container.tag : 0;
    }

    /** Sets a tag. A container is changed in place, so it must not be shared. */
    public static Object with(Object value, int tag) {
        if (value instanceof Container container) {
            container.tag = tag;
            return container;
        }
        return tag == 0 ? strip(value) : new Tagged(strip(value), tag);
    }
}
