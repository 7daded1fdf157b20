package dev.sq.internal.access;

/**
 * A right over names of one kind.
 *
 * @param isExact whether it covers {@code name} alone, and not every name that starts with it
 */
public record Grant(Right right, Resource resource, String name, boolean isExact) {
    boolean covers(Right wanted, Resource kind, String asked) {
        return resource == kind
                && (right == wanted || right == Right.ADMIN)
                && (isExact ? asked.equals(name) : asked.startsWith(name));
    }

    @Override
    public String toString() {
        return right.word() + " " + resource.word() + (isExact ? "=" : ":") + name;
    }
}
