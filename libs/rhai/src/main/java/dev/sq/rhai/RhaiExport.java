package dev.sq.rhai;

import java.lang.annotation.Documented;
import java.lang.annotation.ElementType;
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;
import java.lang.annotation.Target;

/**
 * Puts a member of a class into the module that {@link RhaiModule#of} makes of it: a method as a function, a field as a
 * constant, and a nested class as a sub-module.
 */
@Documented
@Retention(RetentionPolicy.RUNTIME)
@Target({ElementType.METHOD, ElementType.FIELD, ElementType.TYPE})
public @interface RhaiExport {
    /** What a member is to scripts. A method of any kind but the first takes its object as its first parameter, and is global. */
    enum Kind {
        PLAIN,
        GETTER,
        SETTER,
        INDEX_GETTER,
        INDEX_SETTER,
        /** The method returns an {@link Iterable}. */
        ITERATOR,
        /** The nested class is a type of the module, under its own name, and not a sub-module. */
        TYPE
    }

    /** By default a field or type keeps its name, and a method or sub-module has its name in snake case. */
    String name() default "";

    Kind kind() default Kind.PLAIN;

    /** See {@link HostFunction#global}. */
    boolean global() default false;

    String description() default "";
}
