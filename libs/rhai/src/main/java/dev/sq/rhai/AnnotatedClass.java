package dev.sq.rhai;

import dev.sq.rhai.internal.runtime.Native;
import java.lang.reflect.Field;
import java.lang.reflect.Member;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.lang.reflect.Parameter;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Makes a module of the members of a class that are marked {@link RhaiExport}. */
final class AnnotatedClass {
    private AnnotatedClass() {}

    static RhaiModule read(Class<?> type, @Nullable Object instance) {
        RhaiModule.Builder module = RhaiModule.builder();
        Method[] methods = type.getDeclaredMethods();
        Arrays.sort(methods, Comparator.comparing(Method::toString));
        for (Method method : methods) {
            RhaiExport export = method.getAnnotation(RhaiExport.class);
            if (export != null && !method.isBridge()) {
                module.function(function(method, export, target(method, instance)));
            }
        }
        for (Field field : type.getDeclaredFields()) {
            RhaiExport export = field.getAnnotation(RhaiExport.class);
            if (export != null) {
                module.constant(name(export, field.getName()), value(field, target(field, instance)));
            }
        }
        for (Class<?> nested : type.getDeclaredClasses()) {
            RhaiExport export = nested.getAnnotation(RhaiExport.class);
            if (export != null && export.kind() == RhaiExport.Kind.TYPE) {
                module.nameType(nested, name(export, nested.getSimpleName()));
            } else if (export != null) {
                module.submodule(name(export, snakeCase(nested.getSimpleName())), read(nested, null));
            }
        }
        return module.build();
    }

    private static HostFunction function(Method method, RhaiExport export, @Nullable Object target) {
        String name = name(export, snakeCase(method.getName()));
        String registered = switch (export.kind()) {
            case PLAIN -> name;
            case GETTER -> taking(1, method, Native.GETTER + name);
            case SETTER -> taking(2, method, Native.SETTER + name);
            case INDEX_GETTER -> taking(2, method, Native.INDEX_GETTER);
            case INDEX_SETTER -> taking(3, method, Native.INDEX_SETTER);
            case ITERATOR -> taking(1, method, Native.ITERATOR);
            case TYPE ->
                throw new IllegalArgumentException(method + " is a method, so it cannot be exported as a type");
        };
        HostFunction function = HostFunction.ofList(
                        registered,
                        List.of(method.getGenericParameterTypes()),
                        arguments -> Reflection.call(method, target, arguments.toArray()))
                .describedAs(
                        export.description(),
                        Arrays.stream(method.getParameters())
                                .map(Parameter::getName)
                                .toArray(String[]::new));
        return export.global() || export.kind() != RhaiExport.Kind.PLAIN ? function.global() : function;
    }

    private static String taking(int parameters, Method method, String name) {
        if (method.getParameterCount() != parameters) {
            throw new IllegalArgumentException(
                    method + " needs " + parameters + " parameters for its kind, with the object first");
        }
        return name;
    }

    private static @Nullable Object target(Member member, @Nullable Object instance) {
        if (instance == null && !Modifier.isStatic(member.getModifiers())) {
            throw new IllegalArgumentException(member + " is not static; use RhaiModule.ofInstance");
        }
        return instance;
    }

    private static @Nullable Object value(Field field, @Nullable Object target) {
        try {
            field.trySetAccessible();
            return field.get(target);
        } catch (IllegalAccessException closed) {
            throw new IllegalArgumentException(field + " cannot be read; make it public, or open its package", closed);
        }
    }

    private static String name(RhaiExport export, String otherwise) {
        return export.name().isEmpty() ? otherwise : export.name();
    }

    private static String snakeCase(String name) {
        return name.replaceAll("(?<=[a-z0-9])(?=[A-Z])", "_").toLowerCase(Locale.ROOT);
    }
}
