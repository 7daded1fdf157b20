package dev.sq.internal.schema;

/**
 * A named part of a struct.
 *
 * @param isSubject whether it says whom the event is about. Such a field is text or an integer, or a list of them.
 * @param mask applies to every scalar that the field holds, however deep, and never to the keys of a map
 */
public record Field(String name, Type type, boolean required, boolean isSubject, Mask mask) {}
