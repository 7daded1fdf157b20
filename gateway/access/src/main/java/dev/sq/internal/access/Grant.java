package dev.sq.internal.access;

/** A right over every name of one kind that starts with a prefix. */
public record Grant(Right right, Resource resource, String prefix) {
    boolean covers(Right wanted, Resource kind, String name) {
        return resource == kind && (right == wanted || right == Right.ADMIN) && name.startsWith(prefix);
    }

    @Override
    public String toString() {
        return right.word() + " " + resource.word() + ":" + prefix;
    }
}
