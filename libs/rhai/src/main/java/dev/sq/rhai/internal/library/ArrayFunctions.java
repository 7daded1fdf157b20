package dev.sq.rhai.internal.library;

import static dev.sq.rhai.internal.library.Type.ANY;
import static dev.sq.rhai.internal.library.Type.ARRAY;
import static dev.sq.rhai.internal.library.Type.FN;
import static dev.sq.rhai.internal.library.Type.FN_OR_NAME;
import static dev.sq.rhai.internal.library.Type.INT;
import static dev.sq.rhai.internal.value.Unit.UNIT;

import dev.sq.rhai.internal.runtime.Comparisons;
import dev.sq.rhai.internal.runtime.ElementCallback;
import dev.sq.rhai.internal.runtime.FnPtr;
import dev.sq.rhai.internal.runtime.Frame;
import dev.sq.rhai.internal.value.ArrayValue;
import dev.sq.rhai.internal.value.Container;
import dev.sq.rhai.internal.value.Span;
import java.util.function.BiPredicate;
import org.jspecify.annotations.Nullable;

/** The functions that search an array, or call a function for its elements. */
final class ArrayFunctions {
    private ArrayFunctions() {}

    static void addTo(Definitions library) {
        library.add("contains", ARRAY, ANY, (frame, array, sought) -> indexOfValue(frame, array, sought, 0) >= 0);
        library.add("index_of", ARRAY, ANY, (frame, array, sought) -> indexOfValue(frame, array, sought, 0));
        library.add("index_of", ARRAY, ANY, INT, ArrayFunctions::indexOfValue);
        addSearch(library, "index_of", (frame, array, test, start) -> (long) first(frame, array, test, start, true));
        addSearch(library, "find", (frame, array, test, start) -> {
            int position = first(frame, array, test, start, true);
            return position < 0 || position >= array.size() ? UNIT : array.get(position);
        });
        addSearch(library, "find_map", ArrayFunctions::findMap);
        library.add("some", ARRAY, FN_OR_NAME, (frame, array, test) -> first(frame, array, test, 0, true) >= 0);
        library.add("all", ARRAY, FN_OR_NAME, (frame, array, test) -> first(frame, array, test, 0, false) < 0);
        library.add("map", ARRAY, FN_OR_NAME, ArrayFunctions::map);
        library.add("filter", ARRAY, FN_OR_NAME, (frame, array, test) -> select(frame, array, test, null));
        library.add("zip", ARRAY, ARRAY, FN, ArrayFunctions::zip);
        for (boolean reversed : new boolean[] {false, true}) {
            String name = reversed ? "reduce_rev" : "reduce";
            library.add(name, ARRAY, FN_OR_NAME, (frame, array, step) -> reduce(frame, array, step, UNIT, reversed));
            library.add(
                    name,
                    ARRAY,
                    FN_OR_NAME,
                    ANY,
                    (frame, array, step, initial) -> reduce(frame, array, step, initial, reversed));
        }

        Definitions mutating = library.mutating();
        mutating.add("for_each", ARRAY, FN, ArrayFunctions::forEach);
        mutating.add("drain", ARRAY, FN_OR_NAME, (frame, array, test) -> remove(frame, array, test, true));
        mutating.add("retain", ARRAY, FN_OR_NAME, (frame, array, test) -> remove(frame, array, test, false));
        mutating.add(
                "dedup",
                ARRAY,
                (frame, array) -> dedup(frame, array, (kept, next) -> Comparisons.equal(frame, kept, next)));
        mutating.add(
                "dedup",
                ARRAY,
                FN_OR_NAME,
                (frame, array, same) -> dedup(
                        frame,
                        array,
                        (kept, next) -> Sorting.callWith(frame, same, kept, next) instanceof Boolean truth && truth));
    }

    private static void addSearch(Definitions library, String name, Definitions.Of3<ArrayValue, FnPtr, Long> search) {
        library.add(name, ARRAY, FN, (frame, array, test) -> search.call(frame, array, test, 0L));
        library.add(name, ARRAY, FN, INT, search);
    }

    private static long indexOfValue(Frame frame, ArrayValue array, Object sought, long start) {
        for (int index = Span.position(array.size(), start); index < array.size(); index++) {
            frame.run.charge(1);
            if (Comparisons.equal(frame, array.get(index), sought)) {
                return index;
            }
        }
        return -1;
    }

    private static int first(Frame frame, ArrayValue array, FnPtr test, long start, boolean wanted) {
        ElementCallback callback = new ElementCallback(frame, test, 0);
        for (int index = Span.position(array.size(), start); index < array.size(); index++) {
            if (callback.accepts(null, array.get(index), index) == wanted) {
                return index;
            }
        }
        return -1;
    }

    private static Object findMap(Frame frame, ArrayValue array, FnPtr function, long start) {
        ElementCallback callback = new ElementCallback(frame, function, 0);
        Object found = UNIT;
        for (int index = Span.position(array.size(), start); index < array.size() && found == UNIT; index++) {
            found = callback.call(null, array.get(index), index);
        }
        return found;
    }

    private static ArrayValue map(Frame frame, ArrayValue array, FnPtr function) {
        ElementCallback callback = new ElementCallback(frame, function, 0);
        frame.run.makeElements(array, array.size());
        ArrayValue results = new ArrayValue(new Object[array.size()]);
        int index = 0;
        for (; index < Math.min(array.size(), results.size()); index++) {
            results.set(index, callback.call(null, array.get(index), index));
        }
        // The callback may have shortened the array through a variable that it captured.
        results.resize(index, results.size(), 0);
        return results;
    }

    /** The elements that pass. The others go into {@code rest}, if there is one. */
    private static ArrayValue select(Frame frame, ArrayValue array, FnPtr test, @Nullable ArrayValue rest) {
        ElementCallback callback = new ElementCallback(frame, test, 0);
        ArrayValue selected = new ArrayValue();
        for (int index = 0; index < array.size(); index++) {
            Object element = array.get(index);
            if (callback.accepts(null, element, index)) {
                frame.run.memory.addElements(1);
                selected.add(element);
            } else if (rest != null) {
                frame.run.memory.addElements(1);
                rest.add(element);
            }
        }
        return selected;
    }

    private static ArrayValue remove(Frame frame, ArrayValue array, FnPtr test, boolean removesPassing) {
        ArrayValue failing = new ArrayValue();
        ArrayValue passing = select(frame, array, test, failing);
        array.replace(0, array.size(), removesPassing ? failing : passing);
        return removesPassing ? passing : failing;
    }

    private static ArrayValue zip(Frame frame, ArrayValue left, ArrayValue right, FnPtr function) {
        ElementCallback callback = new ElementCallback(frame, function, 1);
        ArrayValue results = new ArrayValue();
        for (int index = 0; index < Math.min(left.size(), right.size()); index++) {
            frame.run.memory.addElements(1);
            results.add(callback.call(Container.share(left.get(index)), right.get(index), index));
        }
        return results;
    }

    private static Object reduce(Frame frame, ArrayValue array, FnPtr step, Object initial, boolean reversed) {
        ElementCallback callback = new ElementCallback(frame, step, 1);
        Object result = initial;
        for (int count = 0; count < array.size(); count++) {
            int index = reversed ? array.size() - 1 - count : count;
            result = callback.call(result, array.get(index), index);
        }
        return result;
    }

    private static Object forEach(Frame frame, ArrayValue array, FnPtr action) {
        for (int index = 0; index < array.size(); index++) {
            array.set(index, ElementCallback.update(frame, action, array.get(index), index));
        }
        return UNIT;
    }

    private static Object dedup(Frame frame, ArrayValue array, BiPredicate<Object, Object> isSame) {
        frame.run.charge(array.size());
        ArrayValue kept = new ArrayValue();
        for (int index = 0; index < array.size(); index++) {
            if (index == 0 || !isSame.test(kept.get(kept.size() - 1), array.get(index))) {
                kept.add(array.get(index));
            }
        }
        array.replace(0, array.size(), kept);
        return UNIT;
    }
}
