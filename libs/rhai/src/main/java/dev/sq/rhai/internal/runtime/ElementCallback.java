package dev.sq.rhai.internal.runtime;

import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.Tagged;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A function that is called for each element of a container. Its number of parameters decides whether it gets the element
 * as {@code this} or as an argument, and whether it gets the position. Some callers pass one argument before these.
 */
public final class ElementCallback {
    private final Frame frame;
    private final FnPtr pointer;
    private final @Nullable Callee callee;
    private final boolean bindsThis;
    private final boolean takesPosition;

    public ElementCallback(Frame frame, FnPtr pointer, int leadingArguments) {
        this.frame = frame;
        this.pointer = pointer;
        Callee found = null;
        int extra = 0;
        while (extra <= 2 && (found = pointer.callee(frame, leadingArguments + extra)) == null) {
            extra++;
        }
        this.callee = found;
        this.bindsThis = extra == 0;
        this.takesPosition = extra == 2;
    }

    /** Calls a function with an element as {@code this}, and returns what the element has become. */
    public static Object update(Frame frame, FnPtr pointer, Object element, long position) {
        boolean takesPosition = pointer.callee(frame, 0) == null && pointer.callee(frame, 1) != null;
        Object[] arguments = takesPosition ? new Object[] {element, position} : new Object[] {element};
        pointer.callMethod(frame, arguments, false, null);
        return arguments[0];
    }

    public boolean accepts(@Nullable Object leading, Object element, int position) {
        return Tagged.strip(call(leading, element, position)) instanceof Boolean accepted && accepted;
    }

    public Object call(@Nullable Object leading, Object element, long position) {
        Container.share(element);
        if (callee == null) {
            return callNative(leading, element, position);
        }
        Object[] slots = callee.newSlots();
        int next = pointer.fillCurried(slots);
        if (leading != null) {
            slots[next++] = leading;
        }
        if (!bindsThis) {
            slots[next++] = element;
        } else if (callee.function().thisSlot() >= 0) {
            slots[callee.function().thisSlot()] = element;
        }
        if (takesPosition) {
            slots[next] = position;
        }
        return callee.invoke(frame.run, slots, null, null);
    }

    private Object callNative(@Nullable Object leading, Object element, long position) {
        Object[] given = leading == null ? new Object[] {element} : new Object[] {leading, element};
        Object[] arguments = pointer.withCurried(frame.run, given, 0);
        if (Native.find(frame.run, pointer.name(), arguments) == null) {
            Object[] withPosition = Arrays.copyOf(arguments, arguments.length + 1);
            withPosition[arguments.length] = position;
            Native function = Native.find(frame.run, pointer.name(), withPosition);
            if (function != null) {
                return function.invoke(frame, withPosition);
            }
        }
        return Native.call(frame, pointer.name(), arguments);
    }
}
