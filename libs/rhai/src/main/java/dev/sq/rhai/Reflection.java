package dev.sq.rhai;

import java.lang.invoke.MethodType;
import java.lang.reflect.Constructor;
import java.lang.reflect.GenericArrayType;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.ParameterizedType;
import java.lang.reflect.RecordComponent;
import java.lang.reflect.Type;
import java.lang.reflect.TypeVariable;
import java.lang.reflect.WildcardType;
import java.util.Arrays;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;

/** The little reflection that conversions and annotated classes need. A script never chooses what it is used on. */
final class Reflection {
    private Reflection() {}

    static Class<?> boxed(Class<?> type) {
        return type.isPrimitive() ? MethodType.methodType(type).wrap().returnType() : type;
    }

    static Class<?> erased(Type type) {
        return switch (type) {
            case Class<?> plain -> plain;
            case ParameterizedType generic -> erased(generic.getRawType());
            case WildcardType wildcard -> erased(wildcard.getUpperBounds()[0]);
            case TypeVariable<?> variable -> erased(variable.getBounds()[0]);
            case GenericArrayType array ->
                erased(array.getGenericComponentType()).arrayType();
            default -> Object.class;
        };
    }

    /** A type argument, such as {@code String} of {@code List<String>}, or {@code Object} if there is none. */
    static Type argument(Type type, int index) {
        return type instanceof ParameterizedType generic && index < generic.getActualTypeArguments().length
                ? generic.getActualTypeArguments()[index]
                : Object.class;
    }

    static @Nullable Object call(Method method, @Nullable Object target, @Nullable Object... arguments) {
        return Reflection.<@Nullable Object>asHost(() -> {
            method.trySetAccessible();
            return method.invoke(target, arguments);
        });
    }

    static Object newRecord(Class<?> type, @Nullable Object[] arguments) {
        return asHost(() -> {
            Constructor<?> canonical = type.getDeclaredConstructor(Arrays.stream(type.getRecordComponents())
                    .map(RecordComponent::getType)
                    .toArray(Class<?>[]::new));
            canonical.trySetAccessible();
            return canonical.newInstance(arguments);
        });
    }

    private static <T extends @Nullable Object> T asHost(Callable<T> reflective) {
        return Boundary.<T>callHost(() -> {
            try {
                return reflective.call();
            } catch (InvocationTargetException wrapped) {
                if (wrapped.getCause() instanceof Error error) {
                    throw error;
                }
                throw wrapped.getCause() instanceof Exception cause ? cause : wrapped;
            }
        });
    }
}
